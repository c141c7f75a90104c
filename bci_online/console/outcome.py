"""The scene after a calibration's last cue: training, then the verdict."""

import threading
from typing import TYPE_CHECKING, Any

from bci_online.console.requests import Left, Proceed, Request
from bci_online.console.scene import Scene

if TYPE_CHECKING:
    from bci_online.console.server import Tab

WAIT_SECONDS = 0.1


class Outcome(Scene):
    def __init__(self) -> None:
        self._frame: dict[str, Any] = {}
        self._chosen = threading.Event()
        self._practise = False
        self.working("Training", 0.0)

    def working(self, what: str, share: float | None = None) -> None:
        self._frame = {"phase": "working", "what": what, "share": share}

    def fail(self, reason: str) -> None:
        self._frame = {"phase": "failed", "reason": reason}

    def present(self, **verdict: Any) -> None:
        self._frame = {"phase": "verdict", **verdict}

    def wants_practice(self) -> bool:
        """Wait for the person's choice."""
        while not self._chosen.wait(WAIT_SECONDS):  # on Windows, Ctrl-C ends no longer wait
            pass
        return self._practise

    def delay(self) -> float:
        return WAIT_SECONDS

    def frame(self) -> dict[str, Any]:
        return self._frame

    def obey(self, request: Request | Left, tab: "Tab") -> None:
        match request:
            case Proceed("practice" | "end" as choice) if self._frame["phase"] != "working":
                self._practise = choice == "practice"
                self._chosen.set()
