"""What every reader returns, and the options that say how to read."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import msgspec
import numpy as np

DEFAULT_TASK = 4.0  # seconds
MAX_USED = 22  # channels
MAX_OTHERS = 73  # channels of a live source, beside those
BAND = (8.0, 30.0)  # Hz: the rhythms that imagining weakens. Blinks and drift lie below.


class Reading(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The reading options, each None where the user gave none. A model stores one."""

    channels: tuple[str, ...] | None = None  # names, numbers from 1, or ranges such as "1-11"
    names: tuple[str, ...] | None = None
    unit: str | None = None
    rate: float | None = None
    events: dict[str, str] | None = None  # event name or code to class
    cue_at: float | None = None
    task: float | None = None
    span: tuple[float, float] | None = None
    stream: str | None = None  # which stream of an XDF file
    board: str | None = None  # which BrainFlow board wrote a table
    renamed: tuple[str, ...] | None = None  # no option: the labels that `names` replaced


@dataclass(frozen=True)
class Trial:
    """One cue, which may be a cue to rest."""

    cue: int  # sample; negative where the first cut-out trial begins after its cue
    label: str | None  # None where the recording does not say, or the trial was rejected
    seconds: float  # how long the task lasts
    is_break: bool = field(default=False, compare=False, repr=False)  # a rejected rest


class OtherChannel(NamedTuple):
    """One that is recorded, and not decoded."""

    name: str
    kind: str  # eog, ecg, emg or misc, as MNE has them
    unit: str


class Others(NamedTuple):
    channels: tuple[OtherChannel, ...]
    signal: np.ndarray  # (channels, samples), each in its unit


@dataclass(frozen=True, eq=False)
class RecordingData:
    """A signal with its cues. Cut-out trials are joined end to end."""

    name: str
    signal: np.ndarray  # (channels, samples), float64, µV, NaN where masked
    rate: float
    channels: tuple[str, ...]
    trials: tuple[Trial, ...] = ()
    span: tuple[float, float] = (0.5, 4.0)  # seconds after a cue to train on and score
    cut_out: bool = False
    gaps: tuple[int, ...] = ()  # samples before which others were lost
    events: dict[str, int] = field(default_factory=dict)  # counts, by name or code
    unused_channels: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what was assumed, for the user
    is_ours: bool = False  # whether this program recorded it
    made_with: Any = None  # a `MadeWith`, if it then said how
    date: datetime | None = None  # of the first sample
    others: Others | None = None  # if they were asked for
    unit: str = "µV"  # the unit in which the file's values were taken to be
    reading: Reading = field(default_factory=Reading)  # what a model should remember of this read
