"""A calibration in the terminal."""

import math
from typing import Any

from bci_online.acquisition.clock import now
from bci_online.cli.keyboard import RESUME, RESUME_HELP
from bci_online.cli.terminal import console, plain, tell
from bci_online.client import Order
from bci_online.coaching.countdown import ADVICE
from bci_online.coaching.outlook import Word
from bci_online.coaching.protocol import Kind, Protocol, Step
from bci_online.coaching.quality import Quality, advice
from bci_online.coaching.requests import Give, Proceed, Shown, Watching
from bci_online.coaching.runner import CueRunner
from bci_online.coaching.session import Session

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
WORDS = (RESUME, *_CHOICES)
_ARROWS = {"left": "<<<<<<<<", "right": ">>>>>>>>", "feet": "^^^^^^^^"}
_ARROWS |= {"hands": "vvvvvvvv", "tongue": "vvvvvvvv"}


class Prompter:
    """Says what holds a calibration up. As its `display`, it also starts it and shows the cues."""

    def __init__(self, session: Session, display: bool) -> None:
        self._session, self._display = session, display
        self._number, self._bar = -1, ""
        self._said: list[str] = []
        self._advise_at: float | None = None

    def press(self, key: str) -> None:
        self._session.tell((_KEYS | _CHOICES).get(key, Proceed("cues")))

    def tick(self) -> None:
        session = self._session
        runner, protocol = session.runner, session.protocol
        if not (session.recording and runner and protocol):
            if self._display:
                self._prepare()
            return
        word = session.feedback.word
        self._say([*filter(None, [runner.held, word and self._worded(word)])])
        if self._display:
            session.tell(Watching())
            if (step := runner.step) and runner.number != self._number:
                self._number = runner.number
                self._draw("")
                tell(_text(step, runner, protocol), "bold" if step.kind is Kind.TASK else None)
                session.tell(Shown(runner.number, now()))
            self._draw(_bars(session.status))

    def _worded(self, word: Word) -> str:
        if not (self._display and (word.finish or word.single)):
            return word.text
        choice = "finish and Enter to end here" if word.finish else "one and Enter to go on so"
        return f"{word.text} Type {choice}."

    def _draw(self, bar: str) -> None:
        """A line that is written over, on a terminal only."""
        if bar != self._bar and console().is_terminal:
            print(f"\r{plain(bar):{len(self._bar)}}\r", end="", file=console().file, flush=True)
        self._bar = bar

    def _prepare(self) -> None:
        """Advise on the electrodes, and begin once they are good."""
        if not (monitor := self._session.monitor):
            return
        if self._session.steady:
            self._session.tell(Proceed("cues"))
        self._advise_at = self._advise_at or now() + FIRST_ADVICE_SECONDS
        if now() >= self._advise_at:
            self._advise_at = now() + ADVICE_SECONDS
            found = advice(Quality(monitor.source.channels)(monitor.check))
            silence = monitor.silence(now())
            lines = [silence] if silence else [f"{names}: {text}" for _, names, text in found]
            self._say([UNPLACED] * self._session.unplaced + lines)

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


def _text(step: Step, runner: CueRunner, protocol: Protocol) -> str:
    match step.kind:
        case Kind.TASK:
            arrows, how = _ARROWS.get(step.label, "********"), protocol.instruction(step.label)
            count = f"{runner.done + 1}/{runner.trials}"
            return f"{count:>7}  {arrows}  {step.label}  {arrows}  {how}"
        case Kind.REST:
            return f"Rest for {step.seconds:.0f} s. {protocol.instruction(step.label)}"
        case Kind.SETTLE:
            return f"{ADVICE} The cues begin in {step.seconds:.0f} s."
        case Kind.BREAK:
            return f"A break of {step.seconds:.0f} s. Move and blink as you like."
        case _:
            return f"{'+' if step.kind is Kind.READY else 'relax':>21}"
