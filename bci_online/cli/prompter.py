"""The cues of a calibration or a practice in the terminal."""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from msgspec import structs

from bci_online.acquisition.clock import now
from bci_online.cli.keyboard import RESUME, RESUME_HELP, taking_keys
from bci_online.cli.terminal import console, plain, tell
from bci_online.client import Order
from bci_online.coaching.coach import Coach, CueFrame, StepFrame
from bci_online.coaching.protocol import Kind
from bci_online.coaching.quality import Quality, advice
from bci_online.coaching.requests import Give, Next, Proceed, Shown
from bci_online.coaching.screening import BreakAdvice
from bci_online.eeg.classes import EYES, REAL

TICK_SECONDS = 1 / 64
KEYS_HELP = f"Space: pause.  Enter: go on with the signal as it is.  Ctrl-C: end.  {RESUME_HELP}"
FIRST_ADVICE_SECONDS = 2.0
ADVICE_SECONDS = 10.0
BAR_CELLS = 20
UNPLACED = (
    "The source cannot know where its electrodes are, so these names may be wrong. If they are, "
    "end with Ctrl-C and give the places with --names, in the order of the inputs."
)

_KEYS = {" ": Give(Order.PAUSE), "p": Give(Order.PAUSE), RESUME: Give(Order.RESUME)}
_CHOICES = {"finish": Proceed("training"), "one": Proceed("one task")}
_ARROWS = {"left": "<<<<<<<<", "right": ">>>>>>>>", "feet": "^^^^^^^^"}
_ARROWS |= {"hands": "vvvvvvvv", "tongue": "vvvvvvvv"}


@contextmanager
def cueing(coach: Coach, shows_cues: bool) -> Iterator[None]:
    """Print what holds up the cues of `coach`. With `shows_cues`, also start and print the cues."""
    prompter, done = _Prompter(coach, shows_cues), threading.Event()

    def press(key: str) -> None:
        coach.handle((_KEYS | _CHOICES).get(key, Proceed("cues")))

    def follow() -> None:
        while not done.wait(TICK_SECONDS):
            prompter.tick(coach.frame())

    is_ours = shows_cues and coach.runner
    with taking_keys(press, (RESUME, *_CHOICES)) if is_ours else nullcontext() as listening:
        if is_ours:
            for _, name, introduction in coach.frame().instructions or ():
                tell(f"{name}: {introduction}")
            tell("The cues begin once the signal is good.")
            if listening:
                tell(KEYS_HELP)
        (thread := threading.Thread(target=follow, daemon=True)).start()
        try:
            yield
        finally:
            done.set()
            thread.join()


class _Prompter:
    def __init__(self, coach: Coach, shows_cues: bool) -> None:
        self._coach, self._shows_cues = coach, shows_cues
        self._number, self._label, self._bar = -1, "", ""
        self._said: list[str] = []
        self._advise_at: float | None = None

    def tick(self, frame: CueFrame) -> None:
        if frame.phase == "markers":
            self._list(frame.arrived)
        elif frame.phase == "cues":
            words = self._worded(frame.advice) if frame.advice else None
            self._say([*filter(None, [frame.held, words])])
            if self._shows_cues:
                self._cue(frame)
        elif self._shows_cues:
            self._prepare(frame)

    def _cue(self, frame: CueFrame) -> None:
        self._coach.handle(Next("cue"))
        if (step := frame.step) and step.number != self._number:
            if self._label == EYES:  # the tone at which they open
                print("\a", end="", file=console().file, flush=True)
            self._number, self._label = step.number, step.label
            self._draw("")
            tell(_text(frame, step), "bold" if step.kind is Kind.TASK else None)
            self._coach.handle(Shown(step.number, self._coach.service.clock()))
        self._draw(_bars(frame))

    def _list(self, arrived: Sequence[tuple[int, str, str]]) -> None:
        for number, label, marker in arrived:
            if number > self._number:
                self._number = number
                origin = "" if marker == label else f", from the marker {marker}"
                tell(f"Cue {number}: {label}{origin}")

    def _worded(self, advice: BreakAdvice) -> str:
        if self._shows_cues and advice.finish:
            return f"{advice.text} Type finish and Enter to end here."
        if self._shows_cues and advice.single:
            return f"{advice.text} Type one and Enter to go on with {advice.single}."
        return advice.text

    def _draw(self, bar: str) -> None:
        """A line that is written over, on a terminal only."""
        if bar != self._bar and console().is_terminal:
            print(f"\r{plain(bar):{len(self._bar)}}\r", end="", file=console().file, flush=True)
        self._bar = bar

    def _prepare(self, frame: CueFrame) -> None:
        """Advise on the electrodes, and begin once they are good."""
        service = self._coach.service
        if frame.steady:
            self._coach.handle(Proceed("cues"))
        if not service.inputs:
            return
        self._advise_at = self._advise_at or now() + FIRST_ADVICE_SECONDS
        if now() >= self._advise_at:
            self._advise_at, contact = now() + ADVICE_SECONDS, service.status.snapshot.contact
            found = advice(Quality(service.inputs.channels)(contact)) if contact else []
            lines = [frame.silence, *(f"{names}: {text}" for _, names, text in found)]
            self._say([*filter(None, [UNPLACED if frame.unplaced else None, *lines])])

    def _say(self, lines: list[str]) -> None:
        for line in lines:
            if line not in self._said:
                self._draw("")
                tell(line, "yellow")
        self._said = lines


def _bars(frame: CueFrame) -> str:
    """The feedback during a task, or the seconds of a countdown."""
    step, shown = frame.step, frame.feedback
    if step and step.kind is Kind.SETTLE:
        return f"{math.ceil(step.seconds_left):>7}"
    if not (step and step.kind is Kind.TASK and shown):
        return ""
    levels = shown.get("rhythms") or [("Evidence", shown["evidence"])]
    bars = (
        f"{name} [{'#' * round(BAR_CELLS * level / len(levels)):{BAR_CELLS // len(levels)}}]"
        for name, level in levels
    )
    return " " * 9 + "  ".join(bars)


def _text(frame: CueFrame, step: StepFrame) -> str:
    _, kind, label, instruction, seconds_left, name = structs.astuple(step)
    match kind:
        case Kind.TASK:
            arrows, count = (
                _ARROWS.get(label.removeprefix(REAL), "********"),
                f"{frame.done + 1}/{frame.trials}",
            )
            return f"{count:>7}  {arrows}  {name}  {arrows}  {instruction}"
        case Kind.REST:
            return f"Rest for {seconds_left:.0f} s. {instruction}"
        case Kind.SETTLE:
            return f"{instruction} The cues begin in {seconds_left:.0f} s."
        case Kind.BREAK:
            return f"A break of {seconds_left:.0f} s. Move and blink as you like."
        case _:
            return f"{'+' if kind is Kind.READY else 'relax':>21}"
