"""What a page may send. Times are on this machine's LSL clock, which the page follows."""

from typing import Annotated

from msgspec import Meta

from bci_online.coaching.requests import Asked, Give, Place, Proceed, Shown


class Next(Asked, frozen=True):
    """Asks for one frame. A tab that is frozen or hidden does not, and so costs nothing."""

    view: str = "control"


class Clock(Asked, frozen=True):
    sent: float  # on the page's own clock


class Sensitivity(Asked, frozen=True):
    value: Annotated[float, Meta(ge=-3, le=3)]


class Imagine(Asked, frozen=True):
    """Tells the simulated participant what to imagine."""

    label: str


class Round(Asked, frozen=True):
    """A round of cursor practice begins or ends."""

    running: bool
    record: bool = False


class Target(Asked, frozen=True):
    """A target appeared that calls for the task `label`, or it went."""

    label: str | None
    time: float


class Hold(Asked, frozen=True):
    """The round waits, until the next `Target`."""


class Left:
    """A tab has closed. The server says so on its behalf."""


Request = (
    Next | Clock | Give | Sensitivity | Imagine | Round | Target | Hold | Shown | Place | Proceed
)
