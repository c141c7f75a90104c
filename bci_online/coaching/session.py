"""A calibration's recording: checks the signal, has the cues shown, and writes it all down."""

import gc
import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import Chunk, Connected, Cue, Ended, Event, Lost, Source
from bci_online.acquisition.supervisor import Acquisition
from bci_online.client import Order
from bci_online.coaching.countdown import ADVICE
from bci_online.coaching.feedback import Feedback
from bci_online.coaching.monitor import Monitor
from bci_online.coaching.places import is_unplaced, placed
from bci_online.coaching.protocol import Kind, Protocol
from bci_online.coaching.requests import Asked, Give, Place, Proceed, Shown, Watching
from bci_online.coaching.runner import CueRunner
from bci_online.control.check import SignalCheck
from bci_online.eeg.classes import REST
from bci_online.eeg.electrodes import canonical
from bci_online.eeg.recording import DEFAULT_TASK
from bci_online.errors import InputError
from bci_online.service.files import Recorder
from bci_online.service.output import Output

TICK_SECONDS = 1 / 32
UNWATCHED_SECONDS = 1.0  # without a sign from the display of the cues
IDLE_PIECE_SECONDS = 60.0  # the most of a pause that a crash can leave unmarked

PAUSED = "Paused."
UNWATCHED = "The cues are not on show. Open the console's Cue view."


class Session:
    """Without a `protocol` it records from the start, with the cues that `tell` is given.

    It begins with a countdown of `settling` seconds, and closes `recorder` and `feedback` when it
    ends. With `ask_places` it asks where the electrodes are, if the source cannot know that.

    `run` blocks. Other threads may call `tell` and `end`, and read `status` and `check`.
    """

    def __init__(
        self,
        source: Source,
        recorder: Recorder,
        protocol: Protocol | None,
        max_gap: float,
        feedback: Feedback,
        needed_channels: Sequence[str] = (),
        settling: float = 0.0,
        ask_places: bool = False,
    ) -> None:
        self.protocol, self.recorder = protocol, recorder
        self.max_gap, self.feedback = max_gap, feedback
        self.inputs: Connected | None = None  # the source, while its places may be given
        self.unplaced = False  # whether they have yet to be
        self.names: tuple[str, ...] | None = None  # as they were given
        self.runner = protocol and CueRunner(protocol, self._cue, recorder.spoil, settling=settling)
        self.monitor: Monitor | None = None
        self.recording = False
        self.steady = False  # whether the signal is good enough to begin
        self.cues = 0
        self._source, self._needed, self._ask_places = source, needed_channels, ask_places
        self._rows: list[int] | slice = slice(None)  # the inputs that are in use
        self._acquisition = Acquisition(source)
        self._outputs: list[Output] = []
        self._inbox: deque[Asked | Cue] = deque()
        self._paused = self._ending = False
        self._watched = self._imagine_until = -math.inf
        self._idle_since: float | None = None
        self._idle_samples = 0
        self.status = self._describe(now())

    def tell(self, news: Asked | Cue) -> None:
        self._inbox.append(news)

    def end(self) -> None:
        self._ending = True

    def run(
        self,
        outputs: Sequence[Output],
        duration: float = math.inf,
        on_tick: Callable[[], None] = lambda: None,
    ) -> None:
        """Until the protocol is done, or for `duration` seconds of recording."""
        self._outputs, runner, end = list(outputs), self.runner, math.inf
        self._acquisition.cue = REST
        gc.freeze()  # a full collection would otherwise walk every imported object
        with closing(self.feedback), closing(self.recorder), self._acquisition:
            try:
                while not (self._ending or now() >= end or (runner and runner.finished)):
                    self._tick()
                    on_tick()
                    end = min(end, now() + duration) if self.recording else end
            finally:
                if runner:
                    runner.update(now(), "Ended.")  # a trial cut short is spoilt
                self._mark_idle(False)

    @property
    def check(self) -> SignalCheck | None:
        """The signal check, while fresh samples pass through it."""
        monitor = self.monitor
        return monitor.check if monitor and not monitor.silence(now()) else None

    def _tick(self) -> None:
        wanted = math.ceil(self.monitor.source.rate * TICK_SECONDS) if self.monitor else 1
        if item := self._acquisition.next(self.feedback.wanted or wanted, 2 * TICK_SECONDS):
            self._take(item)
        while self._inbox:
            self._hear(self._inbox.popleft())
        time = now()
        if self.monitor and not self.recording:
            self.steady = self.monitor.steady(time)
        if self.monitor and self.recording and self.runner:
            self._advance(self.runner, self.monitor, time)
        if time >= self._imagine_until:
            self._acquisition.cue = REST
        if self.recorder.failed:
            self.end()
        self.status = self._describe(time)

    def _take(self, item: Event | Chunk) -> None:
        monitor = self.monitor
        match item:
            case Chunk() if monitor:
                item = Chunk(item.signal[self._rows], item.times)
                if decision := self.feedback.feed(item):
                    self.recorder.publish(decision)
                monitor.feed(item, now())
                self._idle_samples += len(item.times)
                for output in self._outputs:
                    output.samples(item)
            case Connected():
                self._connect(item)
            case Lost(reason):
                if not monitor:
                    raise InputError(reason)
                monitor.lost = reason
            case Ended():
                self.end()

    def _connect(self, source: Connected) -> None:
        if self._ask_places and is_unplaced(source):
            self.inputs, self.unplaced = source, self.unplaced or not self.inputs
        source, self._rows = placed(source, self.names or ()) or (source, slice(None))
        there = set(map(canonical, source.channels))
        if missing := [name for name in self._needed if canonical(name) not in there]:
            raise InputError(
                f"{source.name} lacks channels of the earlier recordings: {', '.join(missing)}. "
                "Give the same --channels and --names as then."
            )
        before = self.monitor
        if before and self.recording and _layout(before.source) != _layout(source):
            raise InputError(
                f"{source.name} came back with other channels or another rate, so the recording "
                "ends here. Set it up as before, and calibrate into a new file."
            )
        self.monitor = monitor = (
            before if before and self.recording else Monitor(source, self.max_gap)
        )
        monitor.lost = None
        if self._source.real_time:
            monitor.watchdog.expect(source.rate)
        for output in self._outputs:
            output.connect(source)
        if not (self.runner or self.recording):
            self._begin(source)

    def _begin(self, source: Connected) -> None:
        """Record from now on: the time spent fitting electrodes would pass for rest."""
        self.recorder.connect(source)
        self.feedback.begin(source)
        self._outputs.append(self.recorder)
        self.recording, self._watched = True, now()

    def _hear(self, news: Asked | Cue) -> None:
        monitor, runner = self.monitor, self.runner
        flowing = monitor if monitor and not monitor.silence(now()) else None
        match news:
            case Cue() if self.recording:
                self._cue(news)
            case Watching():
                self._watched = now()
            case Shown(number, time) if runner and self.recording:
                runner.shown(number, min(max(time, now() - UNWATCHED_SECONDS), now()))
            case Give(order) if self.recording:
                self._paused = order is not Order.RESUME
            case Proceed("cues") if flowing and runner:  # also to go on despite a fault
                flowing.accept()
                if not self.recording:
                    self._begin(flowing.source)
            case Place(names) if self.inputs and not self.recording:
                if names is None or placed(self.inputs, names):
                    self.names, self.unplaced = names, False
                    self._connect(self.inputs)
            case Proceed("next run") if runner:
                runner.end_break()
            case Proceed("one task") if runner and (word := self.feedback.word) and word.single:
                runner.go_on_with(word.single)
                runner.end_break()
            case Proceed("training") if self.recording:
                self.end()

    def _advance(self, runner: CueRunner, monitor: Monitor, time: float) -> None:
        faults = monitor.faults()
        fault = ", ".join(f"{name} is {cause}" for name, cause in faults.items())
        fault = fault and f"Bad signal: {fault}."
        passing = set(faults.values()) <= {"loud", "humming"}
        troubles = (
            self._paused and PAUSED,
            monitor.silence(time),
            time - self._watched > UNWATCHED_SECONDS and UNWATCHED,
            not passing and fault,
        )
        runner.update(time, next((text for text in troubles if text), None), fault or None)
        self.feedback.follow(runner)
        step = runner.step
        self._mark_idle(not step or step.kind is Kind.BREAK)
        if not step:
            self._imagine_until = time

    def _cue(self, cue: Cue) -> None:
        self.cues += cue.label != REST
        self._acquisition.cue = cue.label
        self._imagine_until = cue.time + (cue.seconds or DEFAULT_TASK)
        for output in self._outputs:
            output.cue(cue)
        if (
            cue.label != REST
            and self.protocol
            and self.protocol.feedback
            and self.feedback.has_model
        ):
            self.recorder.mark_feedback(cue.time)

    def _mark_idle(self, idle: bool) -> None:
        """In a break or a pause people talk and move, so it is written down as spoilt rest."""
        since, monitor = self._idle_since, self.monitor
        if since is not None and monitor and (not idle or now() - since > IDLE_PIECE_SECONDS):
            if self._idle_samples:  # counted in samples, as some may have been lost
                self.recorder.cue(Cue(REST, since, self._idle_samples / monitor.source.rate))
                self.recorder.spoil(since)
            self._idle_since = None
        if idle and self._idle_since is None:
            self._idle_since, self._idle_samples = now(), 0

    def _describe(self, time: float) -> dict[str, Any]:
        monitor, runner, protocol = self.monitor, self.runner, self.protocol
        frame: dict[str, Any] = {
            "phase": "markers" if not runner else "cues" if self.recording else "check",
            "silence": monitor.silence(time) if monitor else "Connecting to the source.",
            "faulty": bool(monitor and monitor.faults()),
            "steady": self.steady,
            "cues": self.cues,
            "unplaced": self.unplaced and not self.recording,
        }
        if self.inputs and not self.recording:
            frame["inputs"] = self.inputs.channels
        if not (runner and protocol):
            return frame
        step = runner.step if self.recording else None
        if step and monitor and protocol.feedback:
            frame["feedback"] = self.feedback.shown(step.label, monitor.check)
        word = self.feedback.word
        return frame | {
            "word": word and word._asdict(),
            "instructions": [(task, protocol.instruction(task)) for task in runner.tasks],
            "trials": runner.trials,
            "done": runner.done,
            "repeated": runner.repeated,
            "seconds_left": runner.seconds_left(time),
            "paused": self._paused,
            "held": runner.held,
            "step": step
            and {
                "number": runner.number,
                "kind": step.kind,
                "label": step.label,
                "instruction": ADVICE
                if step.kind is Kind.SETTLE
                else protocol.instruction(step.label),
                "seconds_left": step.seconds - runner.elapsed(time),
            },
        }


def _layout(source: Connected) -> tuple[float, tuple[str, ...]]:
    return source.rate, source.channels
