"""A calibration or a practice in the terminal. This module is their `Display`."""

import math
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from bci_online.acquisition.clock import now
from bci_online.cli.ending import on_ending
from bci_online.cli.keyboard import RESUME, RESUME_HELP, taking_keys
from bci_online.cli.status import steering as steering
from bci_online.cli.terminal import console, plain, show_result, tell
from bci_online.cli.terminal import progress_bar as progress_bar
from bci_online.client import Order
from bci_online.coaching.coach import Coach
from bci_online.coaching.protocol import Kind
from bci_online.coaching.quality import Quality, advice
from bci_online.coaching.requests import Give, Next, Proceed, Shown
from bci_online.coaching.verdicts import Verdict
from bci_online.eeg.classes import EYES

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


def show_verdict(verdict: Verdict) -> None:
    show_result([verdict.title, *verdict.sentences, *filter(None, [verdict.step])], verdict.figures)


@contextmanager
def cueing(coach: Coach, shows_cues: bool) -> Iterator[None]:
    """Says what holds the cues up. If it `shows_cues`, it also starts them."""
    prompter, done = _Prompter(coach, shows_cues), threading.Event()

    def end(number: int, frame: object) -> None:
        # Ctrl-C is how a recording of another program's cues should end.
        coach.service.end() if number == signal.SIGINT and not coach.runner else coach.break_off()

    def press(key: str) -> None:
        coach.obey((_KEYS | _CHOICES).get(key, Proceed("cues")))

    def follow() -> None:
        while not done.wait(TICK_SECONDS):
            prompter.tick(coach.frame())

    on_ending(end)
    is_ours = shows_cues and coach.runner
    with taking_keys(press, (RESUME, *_CHOICES)) if is_ours else nullcontext() as listening:
        if is_ours:
            for task, introduction in coach.frame()["instructions"]:
                tell(f"{task}: {introduction}")
            tell("The cues begin once the signal is good." + f"\n{KEYS_HELP}" * bool(listening))
        (thread := threading.Thread(target=follow, daemon=True)).start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            on_ending(signal.default_int_handler)


class _Prompter:
    def __init__(self, coach: Coach, shows_cues: bool) -> None:
        self._coach, self._shows_cues = coach, shows_cues
        self._number, self._label, self._bar = -1, "", ""
        self._said: list[str] = []
        self._advise_at: float | None = None

    def tick(self, frame: dict[str, Any]) -> None:
        if frame["phase"] == "markers":
            return self._list(frame["arrived"])
        if frame["phase"] == "check":
            return self._prepare(frame) if self._shows_cues else None
        self._say([*filter(None, [frame["held"], frame["word"] and self._worded(**frame["word"])])])
        if self._shows_cues:
            self._coach.obey(Next("cue"))
            if (step := frame["step"]) and step["number"] != self._number:
                self._number, ends_eyes, self._label = (
                    step["number"],
                    self._label == EYES,
                    step["label"],
                )
                print("\a" * ends_eyes, end="", file=console().file, flush=True)
                self._draw("")
                tell(_text(frame, **step), "bold" if step["kind"] is Kind.TASK else None)
                self._coach.obey(Shown(self._number, now()))
            self._draw(_bars(frame))
        return None

    def _list(self, arrived: Sequence[tuple[int, str, str]]) -> None:
        for number, label, marker in arrived:
            if number > self._number:
                self._number = number
                tell(f"Cue {number}: {label}" + f", from the marker {marker}" * (marker != label))

    def _worded(self, text: str, finish: bool, single: str | None, tries: bool) -> str:
        choice = (
            "finish and Enter to end here" if finish else f"one and Enter to go on with {single}"
        )
        return f"{text} Type {choice}." if self._shows_cues and (finish or single) else text

    def _draw(self, bar: str) -> None:
        """A line that is written over, on a terminal only."""
        if bar != self._bar and console().is_terminal:
            print(f"\r{plain(bar):{len(self._bar)}}\r", end="", file=console().file, flush=True)
        self._bar = bar

    def _prepare(self, frame: dict[str, Any]) -> None:
        """Advise on the electrodes, and begin once they are good."""
        service = self._coach.service
        if frame["steady"]:
            self._coach.obey(Proceed("cues"))
        if not service.inputs:
            return
        self._advise_at = self._advise_at or now() + FIRST_ADVICE_SECONDS
        if now() >= self._advise_at:
            self._advise_at, contact = now() + ADVICE_SECONDS, service.snapshot.contact
            found = advice(Quality(service.inputs.channels)(contact)) if contact else []
            lines = [frame["silence"], *(f"{names}: {text}" for _, names, text in found)]
            self._say([*filter(None, [frame["unplaced"] and UNPLACED, *lines])])

    def _say(self, lines: list[str]) -> None:
        for line in lines:
            if line not in self._said:
                self._draw("")
                tell(line, "yellow")
        self._said = lines


def _bars(status: dict[str, Any]) -> str:
    """The feedback during a task, or the seconds of a countdown."""
    step, shown = status.get("step") or {}, status.get("feedback", {})
    if step.get("kind") is Kind.SETTLE:
        return f"{math.ceil(step['seconds_left']):>7}"
    if step.get("kind") is not Kind.TASK or not shown:
        return ""
    levels = shown.get("rhythms") or [("Evidence", shown["evidence"])]
    bars = (
        f"{name} [{'#' * round(BAR_CELLS * level / len(levels)):{BAR_CELLS // len(levels)}}]"
        for name, level in levels
    )
    return " " * 9 + "  ".join(bars)


def _text(
    frame: dict[str, Any],
    kind: Kind,
    label: str,
    instruction: str,
    seconds_left: float,
    number: int,
) -> str:
    match kind:
        case Kind.TASK:
            arrows, count = _ARROWS.get(label, "********"), f"{frame['done'] + 1}/{frame['trials']}"
            return f"{count:>7}  {arrows}  {label}  {arrows}  {instruction}"
        case Kind.REST:
            return f"Rest for {seconds_left:.0f} s. {instruction}"
        case Kind.SETTLE:
            return f"{instruction} The cues begin in {seconds_left:.0f} s."
        case Kind.BREAK:
            return f"A break of {seconds_left:.0f} s. Move and blink as you like."
        case _:
            return f"{'+' if kind is Kind.READY else 'relax':>21}"
