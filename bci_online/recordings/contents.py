"""What a file says about itself, before the reading options are applied."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from bci_online.eeg.classes import event_name
from bci_online.errors import InputError

# (channel indices, how many samples or None for all) to a new float64 (channels, samples) array
Load = Callable[[list[int], int | None], np.ndarray]

BLOCK_SAMPLES = 2048
FORMATS = "GDF, EDF, BDF, BrainVision, BCI2000, FIF, EEGLAB, XDF, MAT, NumPy or a text table"
GRAZ_CLASSES = {"1": "left", "2": "right", "3": "feet", "4": "tongue"}
UNKNOWN_CUE = "783"  # GDF's code for a cue whose class is kept secret
REJECTED = "1023"  # GDF's code, at the start of a spoilt trial

# What `to_mne` marks. These BAD_ spans spoil no trial, as they spoilt none in the original.
GAP, JOIN, MISSING = "BAD_gap", "BAD_join", "BAD_missing"
CLASS_COLUMN, UNLABELLED = "cue_class", "unlabelled"  # of an annotation's extras, or of BIDS


class DamagedError(InputError):
    """The file breaks the rules of its own format."""

    def __init__(self, cause: str = "it is cut off, or its sizes do not match its contents"):
        super().__init__(f"It cannot be read: {cause}. Check that it is whole, or export it again.")


class Event(NamedTuple):
    """A marker, at a sample that counts from 0."""

    sample: int
    name: str
    seconds: float | None = None
    is_cue: bool = False  # the layout says that a trial begins here, whatever its name
    rejected: bool = False
    samples: int = 0  # its length, where the file may not know its rate


@dataclass
class Contents:
    """The signal stays behind `load`, so that only the channels in use take up memory."""

    labels: Sequence[str]  # empty where unnamed
    samples: int
    load: Load
    rate: float | None = None
    units: Sequence[str] | None = None
    types: Sequence[str] | None = None
    events: list[Event] = field(default_factory=list)
    triggers_too: bool = False  # trigger channels are read even if there are other events
    maybe_events: dict[str, list[Event]] = field(default_factory=dict)  # by where they are
    classes: dict[str, str] = field(default_factory=dict)  # the layout's own event names
    codes: dict[str, str] = field(default_factory=dict)  # GDF's, for events that have a name too
    gaps: Sequence[int] = ()
    clock: np.ndarray | None = None  # each sample's time in seconds, where the file gives it
    clock_unit: float | None = None  # seconds in one step of a table's column of times
    began: float | None = None  # the first sample's date, in seconds
    step: Callable[[int], float] | None = None  # a channel's converter step, in its unit; or 0
    trial_samples: int | None = None  # set for cut-out trials, with an event at each one's start
    cue_at: float | None = None  # set where the events mark trials' starts, not their cues
    task: float | None = None
    is_filled_up: bool = False  # its writer had to end with a whole record
    is_ours: bool = False  # whether this program recorded it
    made_with: Any = None  # what it then said of that
    date: datetime | None = None  # of the first sample
    as_stored: bool = False  # the values are not to be rescaled on a guess
    default_labels: bool = False  # the labels are a board's defaults, not the user's
    notes: list[str] = field(default_factory=list)


def with_classes(contents: Contents, events: list[Event], classes: Sequence[object]) -> list[Event]:
    """Those of `events` that `to_mne` gave one of `classes` are cues, whatever they are called."""
    found = []
    for event, label in zip(events, classes, strict=True):
        if label == UNLABELLED == event.name:
            event = event._replace(name=UNKNOWN_CUE, is_cue=True)
        elif isinstance(label, str) and event_name(label) == event.name:  # unless it was renamed
            contents.classes[event.name], event = label, event._replace(is_cue=True)
        found.append(event)
    return found


def from_array(signal: np.ndarray, labels: Sequence[str] = (), **known: Any) -> Contents:
    """Contents of a (channels, samples) array. `known` gives its other fields."""
    if signal.ndim != 2 or signal.dtype.kind not in "iuf":
        raise DamagedError("its signal is no table of numbers")
    if labels and len(labels) != len(signal):
        raise DamagedError(f"it has {len(labels)} names for {len(signal)} channels")

    def load(picks: list[int], stop: int | None) -> np.ndarray:
        picked = np.empty((len(picks), signal[:, :stop].shape[1]))
        # In blocks that stay in the cache, as most files interleave their channels.
        for start in range(0, picked.shape[1], BLOCK_SAMPLES):
            block = slice(start, min(start + BLOCK_SAMPLES, picked.shape[1]))
            picked[:, block] = signal[picks, block]
        return picked

    return Contents(labels or [""] * len(signal), signal.shape[1], load, **known)


def from_trials(
    trials: np.ndarray, names: Sequence[str], labels: Sequence[str] = (), **known: Any
) -> Contents:
    """Contents of a (trials, channels, samples) array, with each trial's event name, if known."""
    count, channels, length = trials.shape
    names = names or [UNKNOWN_CUE] * count
    if len(names) != count:
        raise DamagedError(f"it has {len(names)} labels for {count} trials")
    events = [Event(i * length, name, is_cue=True) for i, name in enumerate(names)]
    joined = trials.transpose(1, 0, 2).reshape(channels, -1)
    return from_array(joined, labels, events=events, trial_samples=length, **known)


def joined(parts: Sequence[Contents]) -> Contents:
    """Runs of the same channels end to end, with a gap before each. The first describes them."""
    first = parts[0]
    if any((part.labels, part.rate) != (first.labels, first.rate) for part in parts):
        raise DamagedError("its runs differ in channels or rate")
    starts = np.cumsum([0, *(part.samples for part in parts)]).tolist()

    def load(picks: list[int], stop: int | None) -> np.ndarray:
        signal = np.empty((len(picks), min(starts[-1], stop or starts[-1])))
        for part, start in zip(parts, starts, strict=False):
            if room := signal[:, start : start + part.samples].shape[1]:
                signal[:, start : start + room] = part.load(picks, room)
        return signal

    whole = Contents(first.labels, starts[-1], load, first.rate, first.units, first.types)
    whole.classes, whole.task = first.classes, first.task
    whole.notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    for part, start in zip(parts, starts, strict=False):
        whole.events += [event._replace(sample=start + event.sample) for event in part.events]
        whole.gaps = [*whole.gaps, start, *(start + gap for gap in part.gaps)]
    return whole
