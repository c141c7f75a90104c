"""The scene of a calibration, or of its outcome."""

from typing import Any

from bci_online.coaching.outcome import Outcome
from bci_online.coaching.requests import Watching
from bci_online.coaching.session import Session
from bci_online.console.requests import Left, Next, Request
from bci_online.console.scene import Scene
from bci_online.console.server import Tab
from bci_online.control.check import SignalCheck


class Coached(Scene):
    def __init__(self, subject: Session | Outcome) -> None:
        self._subject = subject

    @property
    def check(self) -> SignalCheck | None:
        return self._subject.check if isinstance(self._subject, Session) else None

    def frame(self, view: str) -> dict[str, Any]:
        return self._subject.status

    def obey(self, request: Request | Left, tab: Tab) -> None:
        if not isinstance(request, Left):
            self._subject.tell(Watching() if request == Next("cue") else request)
