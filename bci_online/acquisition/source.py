"""What a source is, and what it yields."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Protocol

import numpy as np

from bci_online.eeg.electrodes import is_electrode
from bci_online.eeg.recording import MAX_USED, OtherChannel
from bci_online.errors import InputError

CONNECT_SECONDS = 30.0  # a source that needs longer says so with an attribute `patience`
UNUSED = "unused"  # in the place of an electrode's name


class Timing(NamedTuple):
    """How an LSL source's stamps lie at present. Markers may be stamped by the same clock."""

    shift: float = 0.0  # seconds, from its stamps to this machine's clock
    chunk: float = 0.0  # seconds of signal that it sends at once
    late: float = 0.0  # the part of `shift` that its times lack, as it may yet prove a backlog


@dataclass(frozen=True)
class Connected:
    """Describes the samples that follow."""

    name: str
    rate: float
    channels: tuple[str, ...]
    notes: tuple[str, ...] = ()  # what was assumed
    again: "Source | None" = field(default=None, compare=False)  # finds this very sender anew
    numbers: tuple[int, ...] = field(default=(), compare=False)  # each channel's input, from 1
    width: int = field(default=0, compare=False)  # how many inputs there are
    timing: Callable[[], Timing] = field(default=Timing, compare=False)  # for any thread to call
    others: tuple[OtherChannel, ...] = ()  # whose rows follow those of `channels` in each chunk

    def __post_init__(self) -> None:
        if len(self.channels) > MAX_USED:
            raise InputError(
                f"{len(self.channels)} channels of {self.name} were chosen. "
                f"Choose at most {MAX_USED} with --channels."
            )

    def placed(self, names: Sequence[str] | None) -> "tuple[Connected, list[int]] | None":
        """This with `names` for its channels, and which are in use. None if they do not fit."""
        rows = [row for row, name in enumerate(names or ()) if name != UNUSED]
        used = tuple(name for name in names or () if name != UNUSED)
        fit = len(names or ()) == len(self.channels) and len(set(used)) == len(used) >= 2
        return (
            (replace(self, channels=used), rows) if fit and all(map(is_electrode, used)) else None
        )


class Chunk(NamedTuple):
    signal: np.ndarray  # (channels, samples), µV
    times: np.ndarray  # when each sample was acquired, on the LSL clock


@dataclass(frozen=True)
class Cue:
    """The person was asked to imagine `label`, or to rest."""

    label: str
    time: float  # on the LSL clock
    seconds: float | None = None  # None where the length of the task is not known
    waiting: bool = False  # nobody was asked: it only marks a break or a pause, once that is over
    marker: str = field(default="", compare=False)  # as another program sent it


@dataclass(frozen=True)
class Mark:
    """What became of the cue at `time`: it is unfit for training, or came with a model's bar."""

    time: float
    kind: Literal["spoilt", "feedback"]


@dataclass(frozen=True)
class Note:
    """Something that the user should know."""

    text: str
    caution: str | None = None  # for every message, until the source is connected again


@dataclass(frozen=True)
class Lost:
    """No samples will come until the source is connected again."""

    reason: str
    lacks_channels: bool = False  # that the model needs


@dataclass(frozen=True)
class Ended:
    """A recording has been played to its end."""


Event = Connected | Cue | Note | Timing | Lost | Ended
Stream = Generator[Event | Chunk | None, None, None]


class Source(Protocol):
    """Made in the service, sent to the acquisition process, and only there connected."""

    @property
    def live(self) -> bool:
        """Whether the samples come from a person, now."""

    @property
    def real_time(self) -> bool:
        """Whether the samples should arrive at their declared rate."""

    def stream(self, position: int, cue: Callable[[], str | None]) -> Stream:
        """Yield `Connected`, then chunks, and None at least every 0.1 s while waiting for either.

        `position` counts the samples that earlier connections gave; `cue` tells what the person
        is now asked to imagine. Raise `InputError` when the source is absent, unfit or lost.
        """


def arrived(count: int, rate: float, time: float) -> np.ndarray:
    """The times of `count` samples whose newest came at `time`."""
    return time - np.arange(count - 1, -1, -1) / rate
