"""Attaches to a service: waits for a good signal, has the cues shown, and has it all recorded."""

import math
from collections.abc import Sequence
from pathlib import Path
from random import Random
from typing import Any, cast

from msgspec import Struct, structs

from bci_online.acquisition.source import Connected, Cue, Mark
from bci_online.coaching.breaks import Refitting, Screening
from bci_online.coaching.monitor import Monitor
from bci_online.coaching.placement import OFFERED, is_unplaced, of_all_inputs, positions_of
from bci_online.coaching.protocol import Kind, Protocol, Step
from bci_online.coaching.requests import (
    Give,
    Next,
    PlaceElectrodes,
    Proceed,
    Request,
    Shown,
    Tab,
    TabClosed,
)
from bci_online.coaching.runner import CueRunner
from bci_online.coaching.screening import BreakAdvice
from bci_online.coaching.trials import Trials
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import EYES, REST
from bci_online.eeg.electrodes import canonical
from bci_online.eeg.recording import DEFAULT_TASK
from bci_online.errors import InputError
from bci_online.language.words import BoardWords
from bci_online.recordings.about import About, MadeWith
from bci_online.service.files import Recorder
from bci_online.service.message import Message, State
from bci_online.service.output import Output
from bci_online.service.service import Service
from bci_online.training.task_selection import BEST

SHOWN_CUES = 8
END_TONE = 880  # Hz, after every trial alike
SPOKEN = {Kind.REST: "cue_rest", Kind.BREAK: "cue_break"}  # the keys of their words
UNWATCHED_SECONDS = 1.0  # without a sign from the display of the cues
UNWATCHED = "The cues are not on show. Open the console's Cue view."


class StepFrame(Struct):
    number: int
    kind: Kind
    label: str
    instruction: str
    seconds_left: float
    name: str = ""  # of the task, in the person's words


class CueSound(Struct, frozen=True):
    """What is heard as a step begins. A task has none, since EEG would show the sound."""

    number: int = 0
    hertz: float = 0.0
    words: str = ""
    always: bool = False  # whether the tone comes even with the sound off


class CueFrame(Struct, kw_only=True):
    """What a display shows of a calibration or a practice."""

    phase: str  # check, cues, or markers for another program's
    run: str = ""  # as in the messages
    silence: str | None  # why no samples come
    faulty: bool
    steady: bool
    done: int  # trials
    stops: int
    unplaced: bool
    inputs: Sequence[int] = ()  # the source's, while their places may be given
    placed: Sequence[str] | None = None
    offered: Sequence[tuple[str, list[float]]] = ()  # the places, and where to draw them
    arrived: Sequence[tuple[int, str, str]] = ()  # another program's cues: number, task, marker
    instructions: Sequence[tuple[str, str, str]] | None = None  # task, its name, what to do
    language: str = "en"
    words: dict[str, str] = {}
    offered_task: str = ""  # the name of that which `advice` offers
    trials: int = 0
    repeated: int = 0
    seconds_left: float = 0.0
    paused: bool = False
    held: str | None = None
    step: StepFrame | None = None
    feedback: dict[str, Any] | None = None
    advice: BreakAdvice | None = None
    sound: CueSound = CueSound()


class Coach(Output):
    """Records cued trials. Unless it is given a protocol to `follow`, another program cues them.

    Other threads may call `frame` and `handle`. The rest runs in the loop of `service`.

    Parameters
    ----------
    service
        Whose processor is a `Monitor`.
    path, about, overwrite
        The recording to write, what it says of itself, and whether it may replace a file.
    needed
        Channels that the source must have.
    asks_places
        Whether to ask where the electrodes are, if the source cannot know.
    duration
        Seconds of recording.
    words
        Those of the cues.
    made_with
        What the recording says of the program and its options.
    """

    def __init__(
        self,
        service: Service,
        path: Path,
        about: About,
        overwrite: bool = False,
        needed: Sequence[str] = (),
        asks_places: bool = False,
        duration: float = math.inf,
        words: BoardWords | None = None,
        made_with: MadeWith | None = None,
    ) -> None:
        self._made_with = made_with
        self.words = words or BoardWords()
        self.service, self._monitor = service, cast(Monitor, service.processor)
        self.path, self._about, self._overwrite = path, about, overwrite
        self._needed, self._asks_places, self._duration = needed, asks_places, duration
        self.recording: Connected | None = None  # its source, once it has begun
        self.runner: CueRunner | None = None
        self.done, self.sound = 0, CueSound()
        self._sounded: tuple[int, Step | None] = -1, None  # the step, after its number
        self._refitting: Refitting | Screening | None = None
        self._model: ModelData | None = None
        self._places: tuple[str, ...] | None = None
        self._is_placed = False
        self._watched = self._imagine_until = -math.inf
        self._frame: CueFrame | None = None
        self._arrived: tuple[tuple[int, str, str], ...] = ()  # another program's latest cues
        self._trials = Trials(service)
        service.attach(self)
        service.attach(self._trials)

    def follow(
        self,
        protocol: Protocol,
        random: Random,
        refitting: Refitting | Screening | None = None,
        model: ModelData | None = None,
        settling: float = 0.0,
    ) -> None:
        """With feedback from `model` or `refitting`, after a countdown of `settling` seconds."""
        self._protocol, self._refitting, self._model = protocol, refitting, model
        self.runner = CueRunner(protocol, self._show, self._spoil, random, settling)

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

    def frame(self, view: str = "") -> CueFrame:
        frame = self._frame or self._describe(self.service.clock())
        if view != "signal" or not frame.inputs:
            return frame
        return structs.replace(frame, offered=[*zip(OFFERED, positions_of(OFFERED), strict=True)])

    def handle(self, request: Request | TabClosed, tab: Tab | None = None) -> None:
        self.service.call_soon(self._apply, request)

    def connect(self, source: Connected) -> None:
        there, began = set(map(canonical, source.channels)), self.recording
        if not self._inputs and (missing := [n for n in self._needed if canonical(n) not in there]):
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
            if cue.label != REST:
                self.done += 1
            number = self._arrived[-1][0] + 1 if self._arrived else 1
            self._arrived = (*self._arrived, (number, cue.label, cue.marker))[-SHOWN_CUES:]
        if not cue.waiting:
            self.service.imagine(cue.label)
            self._imagine_until = cue.time + (cue.seconds or DEFAULT_TASK)

    def publish(self, message: Message) -> None:
        service, runner = self.service, self.runner
        if self.recording and runner:
            self._advance(runner, message)
        if message.time >= self._imagine_until:
            service.imagine(REST)
        is_over = self.recording and message.time >= self._began + self._duration
        if is_over or (runner and runner.finished) or service.failed:
            service.end()
        self._frame = self._describe(message.time)

    @property
    def _inputs(self) -> Connected | None:
        """The source, while its places may be given."""
        source = self.service.inputs
        asks = self._asks_places and not self._needed and not self.recording
        return source if asks and source and is_unplaced(source) else None

    def _begin(self) -> None:
        """Record from now on: the time spent fitting electrodes would pass for rest."""
        about = self._about
        if about.reading and self.names:
            about = structs.replace(about, reading=structs.replace(about.reading, names=self.names))
        self.recording = self._monitor.source
        self._began = self._watched = self.service.clock()
        recorder = Recorder(self.path, self._overwrite, about=about, made_with=self._made_with)
        self.service.attach(recorder).connect(self.recording)

    def _apply(self, request: Request | TabClosed) -> None:
        runner, monitor, now = self.runner, self._monitor, self.service.clock()
        advice = self._refitting.advice if self._refitting else None
        match request:
            case Next("cue"):
                self._watched = now
            case Shown(number, time) if runner and self.recording:
                runner.shown(number, min(max(time, now - UNWATCHED_SECONDS), now))
            case Give(order) if self.recording:
                monitor.apply(order)
            case Proceed("cues") if runner and self.service.status.snapshot.contact:
                if monitor.faults() or not self.recording:  # also to go on despite a fault
                    monitor.accept()
                if not self.recording:
                    self._begin()
            case PlaceElectrodes(names) if self._inputs and (
                names is None or self._inputs.placed(names)
            ):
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
        self._follow_steps(runner)
        model = self._refitting.follow(runner) if self._refitting else self._model
        if model and model is not monitor.feedback.model:
            monitor.use(model)
        self._trials.wait(not runner.finished and (not runner.step or runner.in_break))
        if not runner.step:
            self._imagine_until = message.time

    def _follow_steps(self, runner: CueRunner) -> None:
        if (now := (runner.number, step := runner.step)) == self._sounded:
            return
        (_, last), self._sounded = self._sounded, now
        ended = last.label if last and last.kind in (Kind.TASK, Kind.REST) else None
        task = runner.next_task if step and step.kind is Kind.READY else None
        between = self.words.get(SPOKEN.get(step.kind, ""), "") if step else ""
        words = self.words.task(task) if task else between
        self.sound = CueSound(self.sound.number + 1, END_TONE if ended else 0, words, ended == EYES)

    def _show(self, cue: Cue) -> None:
        self._trials.begin(cue)
        if cue.label != REST and self._protocol.feedback and self._monitor.feedback.model:
            self.service.announce(Mark(cue.time, "feedback"))

    def _spoil(self, time: float) -> None:
        self._trials.end(time, whole=False)

    def _describe(self, time: float) -> CueFrame:
        service, monitor, runner, inputs = self.service, self._monitor, self.runner, self._inputs
        absence = service.trouble or "Connecting to the source."
        frame = CueFrame(
            phase="markers" if not runner else "cues" if self.recording else "check",
            run=monitor.run,
            silence=monitor.silence(time) if service.inputs else absence,
            faulty=bool(monitor.faults()),
            steady=monitor.steady,
            done=self.done,
            stops=monitor.stops.count,
            unplaced=bool(inputs) and not self._is_placed,
            inputs=inputs.numbers if inputs else (),
            placed=self._places,
            arrived=self._arrived,
            language=self.words.language,
            words=self.words,
        )
        if not runner:
            return frame
        protocol, words = self._protocol, self.words
        frame.instructions = [
            (task, words.task(task), protocol.introduction(task, words)) for task in runner.tasks
        ]
        frame.trials, frame.repeated, frame.held = runner.trials, runner.repeated, runner.held
        frame.seconds_left, frame.paused = runner.seconds_left(time), bool(monitor.stops.hardest)
        frame.sound = self.sound
        frame.advice = self._refitting.advice if self._refitting else None
        if frame.advice and frame.advice.single:
            frame.offered_task = words.task(frame.advice.single)
        if self.recording and (step := runner.step):
            is_settling = step.kind is Kind.SETTLE
            how = words["cue_settle"] if is_settling else protocol.instruction(step.label, words)
            left = max(0.0, step.seconds - runner.elapsed(time))
            frame.step = StepFrame(
                runner.number, step.kind, step.label, how, left, words.task(step.label)
            )
            frame.feedback = (
                monitor.feedback.shown(step.label, words) if protocol.feedback else None
            )
        return frame
