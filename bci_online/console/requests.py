"""What a page may send. Times are on this machine's LSL clock, which the page follows."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from bci_online.client import Order


class _Request(Struct, frozen=True, tag=str.lower, forbid_unknown_fields=True):
    pass


class Next(_Request, frozen=True):
    """Asks for one frame. A tab that is frozen or hidden does not, and so costs nothing."""

    view: str = "control"


class Clock(_Request, frozen=True):
    sent: float  # on the page's own clock


class Give(_Request, frozen=True):
    order: Order


class Sensitivity(_Request, frozen=True):
    value: Annotated[float, Meta(ge=-3, le=3)]


class Imagine(_Request, frozen=True):
    """Tells the simulated participant what to imagine."""

    label: str


class Round(_Request, frozen=True):
    """A round of cursor practice begins or ends."""

    running: bool
    record: bool = False


class Target(_Request, frozen=True):
    """A target appeared that calls for the task `label`, or it went."""

    label: str | None
    time: float


class Shown(_Request, frozen=True):
    number: int  # of a calibration's step
    time: float


class Proceed(_Request, frozen=True):
    to: Literal["cues", "training", "practice", "end"]


class Left:
    """A tab has closed. The server says so on its behalf."""


Request = Next | Clock | Give | Sensitivity | Imagine | Round | Target | Shown | Proceed
