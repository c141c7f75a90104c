"""A calibration in the terminal."""

from bci_online.acquisition.clock import now
from bci_online.cli.keyboard import RESUME, RESUME_HELP
from bci_online.cli.terminal import tell
from bci_online.client import Order
from bci_online.coaching.protocol import Kind, Protocol, Step
from bci_online.coaching.quality import Quality, advice
from bci_online.coaching.requests import Give, Proceed, Shown, Watching
from bci_online.coaching.runner import CueRunner
from bci_online.coaching.session import Session

KEYS_HELP = f"Space: pause.  Enter: go on with the signal as it is.  Ctrl-C: end.  {RESUME_HELP}"
FIRST_ADVICE_SECONDS = 2.0
ADVICE_SECONDS = 10.0

_KEYS = {" ": Give(Order.PAUSE), "p": Give(Order.PAUSE), RESUME: Give(Order.RESUME)}
_ARROWS = {"left": "<<<<<<<<", "right": ">>>>>>>>", "feet": "^^^^^^^^"}
_ARROWS |= {"hands": "vvvvvvvv", "tongue": "vvvvvvvv"}


class Prompter:
    """Says what holds a calibration up. As its `display`, it also starts it and shows the cues."""

    def __init__(self, session: Session, display: bool) -> None:
        self._session, self._display = session, display
        self._number = -1
        self._said: list[str] = []
        self._advise_at: float | None = None

    def press(self, key: str) -> None:
        self._session.tell(_KEYS.get(key, Proceed("cues")))

    def tick(self) -> None:
        session = self._session
        runner, protocol = session.runner, session.protocol
        if not (session.recording and runner and protocol):
            if self._display:
                self._prepare()
            return
        self._say([runner.held] if runner.held else [])
        if self._display:
            session.tell(Watching())
            if (step := runner.step) and runner.number != self._number:
                self._number = runner.number
                tell(_text(step, runner, protocol), "bold" if step.kind is Kind.TASK else None)
                session.tell(Shown(runner.number, now()))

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
            self._say([silence] if silence else [f"{names}: {text}" for _, names, text in found])

    def _say(self, lines: list[str]) -> None:
        for line in lines:
            if line not in self._said:
                tell(line, "yellow")
        self._said = lines


def _text(step: Step, runner: CueRunner, protocol: Protocol) -> str:
    match step.kind:
        case Kind.TASK:
            arrows, how = _ARROWS.get(step.label, "********"), protocol.instruction(step.label)
            count = f"{runner.done + 1}/{runner.trials}"
            return f"{count:>7}  {arrows}  {step.label}  {arrows}  {how}"
        case Kind.REST:
            return f"Rest for {step.seconds:.0f} s. {protocol.instruction(step.label)}"
        case Kind.BREAK:
            return f"A break of {step.seconds:.0f} s. Move and blink as you like."
        case _:
            return f"{'+' if step.kind is Kind.READY else 'relax':>21}"
