"""Attaches to a service: waits for a good signal, has the cues shown, and has it all recorded."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from msgspec import structs

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import Connected, Cue, Mark, Source
from bci_online.coaching.breaks import Refitting, Screening
from bci_online.coaching.countdown import ADVICE
from bci_online.coaching.monitor import Monitor
from bci_online.coaching.places import is_unplaced, of_all_inputs
from bci_online.coaching.protocol import Kind, Protocol
from bci_online.coaching.requests import Give, Left, Next, Place, Proceed, Request, Shown
from bci_online.coaching.runner import CueRunner
from bci_online.coaching.trials import Trials
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import REST
from bci_online.eeg.electrodes import canonical
from bci_online.eeg.recording import DEFAULT_TASK
from bci_online.errors import InputError
from bci_online.recordings.about import About
from bci_online.service.files import Recorder
from bci_online.service.message import Message, State
from bci_online.service.output import Output
from bci_online.service.service import Service
from bci_online.training.choosing import BEST

SHOWN_CUES = 8
UNWATCHED_SECONDS = 1.0  # without a sign from the display of the cues
UNWATCHED = "The cues are not on show. Open the console's Cue view."


class Coach(Output):
    """Records in `path`. Unless it is given a protocol to `follow`, another program gives the cues.

    Other threads may call `frame`, `obey` and `break_off`. The rest runs in the `service`'s loop.
    """

    needed: Sequence[str] = ()  # channels that the source must have
    asks_places = False  # if the source cannot know them
    duration = math.inf  # seconds of recording

    def __init__(
        self, source: Source, max_gap: float, path: Path, about: About, overwrite: bool = False
    ) -> None:
        self._monitor = Monitor(max_gap, source.real_time)
        self.service = service = Service(source, self._monitor)
        self.path, self._about, self._overwrite = path, about, overwrite
        self.recording: Connected | None = None  # its source, once it has begun
        self.runner: CueRunner | None = None
        self.broken_off, self.done = False, 0
        self._refitting: Refitting | Screening | None = None
        self._model: ModelData | None = None
        self._places: tuple[str, ...] | None = None
        self._is_placed = False
        self._watched = self._imagine_until = -math.inf
        self._status: dict[str, Any] = {}
        self._arrived: tuple[tuple[int, str, str], ...] = ()  # another program's latest cues
        self._trials = Trials(service)
        service.attach(self), service.attach(self._trials)

    def follow(
        self,
        protocol: Protocol,
        refitting: Refitting | Screening | None = None,
        model: ModelData | None = None,
        settling: float = 0.0,
    ) -> None:
        """With feedback from `model` or `refitting`, after a countdown of `settling` seconds."""
        self._protocol, self._refitting, self._model = protocol, refitting, model
        self.runner = CueRunner(protocol, self._show, self._spoil, settling=settling)

    @property
    def tasks(self) -> str | None:
        """What to train on, as --tasks takes it."""
        if not self.runner:
            return None
        return BEST if self._protocol.screening else self.runner.single

    @property
    def names(self) -> tuple[str, ...] | None:
        """The places that were given, as --names takes them."""
        inputs = self.service.inputs
        return of_all_inputs(inputs, self._places) if inputs and self._places else None

    def frame(self, view: str = "") -> dict[str, Any]:
        return self._status or self._describe(now())

    def obey(self, request: Request | Left, tab: object = None) -> None:
        self.service.soon(self._hear, request)

    def break_off(self) -> None:
        self.broken_off = True
        self.service.end()

    def connect(self, source: Connected) -> None:
        there, began = set(map(canonical, source.channels)), self.recording
        if not self._inputs and (missing := [n for n in self.needed if canonical(n) not in there]):
            raise InputError(
                f"{source.name} lacks channels of the earlier recordings: {', '.join(missing)}. "
                "Give the same --channels and --names as then."
            )
        if began and (began.rate, began.channels) != (source.rate, source.channels):
            raise InputError(
                f"{source.name} came back with other channels or another rate, so the recording "
                "ends here. Set it up as before, and calibrate into a new file."
            )
        if not (self.runner or began):
            self._begin()

    def cue(self, cue: Cue) -> None:
        if not self.runner:
            self.done += cue.label != REST
            number = self._arrived[-1][0] + 1 if self._arrived else 1
            self._arrived = (*self._arrived, (number, cue.label, cue.marker))[-SHOWN_CUES:]
        if not cue.waiting:
            self.service.imagining = cue.label
            self._imagine_until = cue.time + (cue.seconds or DEFAULT_TASK)

    def publish(self, message: Message) -> None:
        service, runner = self.service, self.runner
        if self.recording and runner:
            self._advance(runner, message)
        if message.time >= self._imagine_until:
            service.imagining = REST
        is_over = self.recording and message.time >= self._began + self.duration
        if is_over or (runner and runner.finished) or service.failed:
            service.end()
        self._status = self._describe(message.time)

    def close(self) -> None:
        if self._refitting:
            self._refitting.background.close()

    @property
    def _inputs(self) -> Connected | None:
        """The source, while its places may be given."""
        source = self.service.inputs
        asks = self.asks_places and not self.needed and not self.recording
        return source if asks and source and is_unplaced(source) else None

    def _begin(self) -> None:
        """Record from now on: the time spent fitting electrodes would pass for rest."""
        about = self._about
        if about.reading and self.names:
            about = structs.replace(about, reading=structs.replace(about.reading, names=self.names))
        self.recording, self._began, self._watched = self._monitor.source, now(), now()
        self.service.attach(Recorder(self.path, self._overwrite, about=about)).connect(
            self.recording
        )

    def _hear(self, request: Request | Left) -> None:
        runner, monitor = self.runner, self._monitor
        advice = self._refitting.advice if self._refitting else None
        match request:
            case Next("cue"):
                self._watched = now()
            case Shown(number, time) if runner and self.recording:
                runner.shown(number, min(max(time, now() - UNWATCHED_SECONDS), now()))
            case Give(order) if self.recording:
                monitor.obey(order)
            case Proceed("cues") if runner and self.service.snapshot.contact:
                if monitor.faults() or not self.recording:  # also to go on despite a fault
                    monitor.accept()
                if not self.recording:
                    self._begin()
            case Place(names) if self._inputs and (names is None or self._inputs.placed(names)):
                self._places, self._is_placed = names, True
                self.service.place(names)
            case Proceed("next run") if runner:
                runner.end_break()
            case Proceed("one task") if runner and advice and advice.single:
                runner.go_on_with(advice.single)
                runner.end_break()
            case Proceed("training") if self.recording:
                self.service.end()

    def _advance(self, runner: CueRunner, message: Message) -> None:
        monitor, trouble, noise = self._monitor, message.reason, None
        if message.state is State.BAD_SIGNAL and monitor.check.only_noise():
            trouble, noise = None, trouble
        if message.time - self._watched > UNWATCHED_SECONDS:
            trouble = trouble or UNWATCHED
        runner.update(message.time, "Paused." if message.paused_by else trouble, noise)
        self.done = runner.done
        model = self._refitting.follow(runner) if self._refitting else self._model
        if model and model is not monitor.feedback.model:
            monitor.use(model)
        self._trials.wait(not runner.finished and (not runner.step or runner.in_break))
        if not runner.step:
            self._imagine_until = message.time

    def _show(self, cue: Cue) -> None:
        self._trials.begin(cue)
        if cue.label != REST and self._protocol.feedback and self._monitor.feedback.model:
            self.service.announce(Mark(cue.time, "feedback"))

    def _spoil(self, time: float) -> None:
        self._trials.end(time, whole=False)

    def _describe(self, time: float) -> dict[str, Any]:
        monitor, runner, inputs = self._monitor, self.runner, self._inputs
        frame: dict[str, Any] = {
            "phase": "markers" if not runner else "cues" if self.recording else "check",
            "silence": monitor.silence(time)
            if self.service.inputs
            else self.service.trouble or "Connecting to the source.",
            "faulty": bool(monitor.faults()),
            "steady": monitor.steady,
            "cues": self.done,
            "unplaced": bool(inputs) and not self._is_placed,
            "stops": monitor.stops.count,
        }
        if inputs:
            frame |= {"inputs": inputs.numbers, "placed": self._places}
        if not runner:
            return frame | {"arrived": self._arrived}
        protocol, step = self._protocol, runner.step if self.recording else None
        if step and protocol.feedback:
            frame["feedback"] = monitor.feedback.shown(step.label)
        advice = self._refitting and self._refitting.advice
        return frame | {
            "word": advice and advice._asdict(),
            "instructions": [(task, protocol.introduction(task)) for task in runner.tasks],
            "trials": runner.trials,
            "done": runner.done,
            "repeated": runner.repeated,
            "seconds_left": runner.seconds_left(time),
            "paused": bool(monitor.stops.hardest),
            "held": runner.held,
            "step": step
            and {
                "number": runner.number,
                "kind": step.kind,
                "label": step.label,
                "instruction": ADVICE
                if step.kind is Kind.SETTLE
                else protocol.instruction(step.label),
                "seconds_left": max(0.0, step.seconds - runner.elapsed(time)),
            },
        }
