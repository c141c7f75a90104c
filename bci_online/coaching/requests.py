"""What a display may ask of a calibration. Times are on this machine's LSL clock."""

from typing import Literal

from msgspec import Struct

from bci_online.client import Order


class Asked(Struct, frozen=True, tag=str.lower, forbid_unknown_fields=True):
    pass


class Give(Asked, frozen=True):
    order: Order


class Watching(Asked, frozen=True):
    """The cues are on show. Without this sign, many times a second, they wait."""


class Shown(Asked, frozen=True):
    number: int  # of a calibration's step
    time: float


class Place(Asked, frozen=True):
    """Where the electrode of each input is. None keeps the names that the source gave."""

    names: tuple[str, ...] | None


class Proceed(Asked, frozen=True):
    to: Literal["cues", "next run", "one task", "training", "practice", "end"]
