"""What follows a calibration's last cue: training, then the verdict."""

import threading
from typing import Any

from bci_online.coaching.requests import Asked, Proceed

WAIT_SECONDS = 0.1


class Outcome:
    """`status` is for a display, from whose thread `tell` is called."""

    def __init__(self) -> None:
        self.status: dict[str, Any] = {}
        self._chosen = threading.Event()
        self._practise = False
        self.working("Training", 0.0)

    def working(self, what: str, share: float | None = None) -> None:
        self.status = {"phase": "working", "what": what, "share": share}

    def fail(self, reason: str) -> None:
        self.status = {"phase": "failed", "reason": reason}

    def present(self, **verdict: Any) -> None:
        self.status = {"phase": "verdict", **verdict}

    def wants_practice(self) -> bool:
        """Wait for the person's choice."""
        while not self._chosen.wait(WAIT_SECONDS):  # on Windows, Ctrl-C ends no longer wait
            pass
        return self._practise

    def tell(self, request: Asked) -> None:
        match request:
            case Proceed("practice" | "end" as choice) if self.status["phase"] != "working":
                self._practise = choice == "practice"
                self._chosen.set()
