"""What the console shows at one time: a calibration, its outcome, or a running service."""

from typing import TYPE_CHECKING, Any

from bci_online.console.requests import Left, Request
from bci_online.control.check import SignalCheck

if TYPE_CHECKING:
    from bci_online.console.server import Tab

FRAME_SECONDS = 0.025


class Scene:
    """Each call comes from the server's thread."""

    @property
    def check(self) -> SignalCheck | None:
        """The signal check, while fresh samples pass through it."""
        return None

    def delay(self) -> float:
        """Seconds until the best moment for a frame."""
        return FRAME_SECONDS

    def frame(self, view: str) -> dict[str, Any]:
        """What a page that shows `view` draws. Its `phase` says which views there are."""
        raise NotImplementedError

    def obey(self, request: Request | Left, tab: "Tab") -> None:
        pass
