"""All that a controller is told. It has no clock of its own, so the same again gives the same."""

from msgspec import Struct

from bci_online.client import Order
from bci_online.control.schemes import Resumable
from bci_online.control.stopping import Stop
from bci_online.selection.answers import Learned
from bci_online.selection.menu import Menu
from bci_online.service.machines import Report


class Entry(Struct, frozen=True, array_like=True, tag=str.lower, gc=False):
    pass


class Began(Entry, frozen=True):
    """What the controller started from, beside its options."""

    decoder: str  # the model's `fingerprint`
    decisions_per_second: float  # which a slow computer lowers
    is_unhurried: bool  # whether any sample counted as fresh
    language: str
    menu: Menu | None  # unless it had offers
    learned: Learned | None
    sentences: tuple[str, ...]
    phrases: tuple[str, ...]
    resumable: Resumable
    stop: Stop | None


class Fed(Entry, frozen=True):
    samples: int
    newest: float
    now: float


class Estimated(Entry, frozen=True):
    """What a user's own estimator had ready, which depends on how long it takes."""

    probabilities: list[float | None]


class Asked(Entry, frozen=True):
    """For a message."""

    now: float


class Readied(Entry, frozen=True):
    pass


class Joined(Entry, frozen=True):
    rate: float
    is_timed: bool  # whether that rate is checked


class Missed(Entry, frozen=True):
    """The source is lost."""

    reason: str


class Ordered(Entry, frozen=True):
    order: Order


class Tuned(Entry, frozen=True):
    sensitivity: float


class Reported(Entry, frozen=True):
    report: Report
    now: float


class Fitted(Entry, frozen=True):
    title: str
    room: int | None


class Edited(Entry, frozen=True):
    menu: Menu


_OfTheSource = Fed | Estimated | Asked | Readied | Joined | Missed
AnyEntry = Began | _OfTheSource | Ordered | Tuned | Reported | Fitted | Edited
