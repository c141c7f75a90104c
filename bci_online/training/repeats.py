"""Finds signal that occurs twice, by its content.

A mark stands for some 200 samples: for the spacing and the order of size of the peaks in the steps
that all channels take together. It outlasts a change of format, unit or channel order, and cutting,
but not filtering, resampling, or another choice of channels.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bci_online.control.check import MAINS
from bci_online.decoding.filters import FilterBank, notch
from bci_online.eeg.recording import RecordingData, Trial

REACH = 4  # samples on either side that a peak must top
PEAKS = 24  # in one mark
VARIED = 12  # kinds of peak that a mark needs: a steady rhythm has fewer, and tells nothing
CHUNK = 4096
KEPT = 8  # a model keeps one mark in so many
SURE = 3  # marks, before signal counts as seen
JOIN_SECONDS = 3.0  # repeats this close are one stretch: rounding spoils some marks
WHOLE = 0.9  # of a recording, beyond which all of it is left out


class Marks(NamedTuple):
    keys: np.ndarray
    starts: np.ndarray  # samples
    ends: np.ndarray


def marks(signal: Sequence[np.ndarray] | np.ndarray, rate: float) -> Marks:
    """Those of a raw signal (channels, samples)."""
    # Hum repeats itself, and would drown what does not.
    notches = [notch(hertz, rate, quality=4) for hertz in MAINS if hertz < rate / 2]
    bank = FilterBank([np.vstack([[1, 0, 0, 1, 0, 0], *notches])], len(signal))
    steps = np.zeros(max(1, len(signal[0]) - 1))
    for start in range(0, len(signal[0]) - 1, CHUNK):
        chunk = np.diff([channel[start : start + CHUNK + 1] for channel in signal])
        chunk[~np.isfinite(chunk)] = 0
        steps[start : start + CHUNK] = np.abs(bank(chunk)[0]).sum(axis=0)
    rising = np.diff(steps, prepend=np.inf) > 0
    highest = sliding_window_view(np.pad(steps, REACH), len(steps)).max(axis=0)
    peaks = np.flatnonzero((steps == highest) & rising)
    digits = 2 * np.diff(peaks) + (np.diff(steps[peaks]) > 0)
    count = max(0, len(digits) - PEAKS + 1)
    keys, kinds = np.zeros(count, np.int64), np.zeros(count, np.uint64)
    for place in range(PEAKS):
        keys = keys * 1_000_003 + digits[place : place + count]  # wraps round, as a hash should
        kinds |= 1 << (digits[place : place + count] % 64).astype(np.uint64)
    telling = np.flatnonzero(np.bitwise_count(kinds) >= VARIED)
    return Marks(keys[telling] >> 8, peaks[telling], peaks[telling + PEAKS])


def fingerprint(found: Iterable[Marks]) -> np.ndarray:
    """What a model keeps of its training signals. They cannot be recovered from it."""
    keys = np.unique(np.concatenate([each.keys for each in found]))
    return keys[keys % KEPT == 0]


def is_seen(recording: RecordingData, seen: np.ndarray) -> bool:
    """Whether part of `recording` is among the signals with the fingerprint `seen`."""
    return bool(np.isin(marks(recording.signal, recording.rate).keys, seen).sum() >= SURE)


def without_repeats(
    recordings: Sequence[RecordingData], earlier: Iterable[RecordingData] = ()
) -> tuple[list[RecordingData], list[str]]:
    """`recordings`, less what repeats themselves or the `earlier` ones, and notes on that."""
    known = [marks(recording.signal, recording.rate).keys for recording in earlier]
    kept, notes = [], []
    for recording in recordings:
        found = marks(recording.signal, recording.rate)
        repeated = np.ones(len(found.keys), bool)
        repeated[np.unique(found.keys, return_index=True)[1]] = False
        repeated |= np.isin(found.keys, np.concatenate([found.keys[:0], *known]))
        known.append(found.keys)
        stretches = _stretches(found, repeated, recording.rate)
        samples = sum(end - start for start, end in stretches)
        if samples >= WHOLE * recording.signal.shape[1]:
            notes.append(f"{recording.name} repeats signal that was given before, and is left out.")
            continue
        if samples:
            notes.append(
                f"{samples / recording.rate:.0f} s of {recording.name} repeat signal that was "
                "given before, and are left out."
            )
        kept.append(_spoilt(recording, stretches) if samples else recording)
    return kept, notes


def _stretches(found: Marks, repeated: np.ndarray, rate: float) -> list[tuple[int, int]]:
    starts, ends = found.starts[repeated], found.ends[repeated]
    breaks = np.flatnonzero(starts[1:] - ends[:-1] > JOIN_SECONDS * rate) + 1
    runs = np.split(np.arange(len(starts)), breaks)
    return [(int(starts[run[0]]), int(ends[run[-1]])) for run in runs if len(run) >= SURE]


def _spoilt(recording: RecordingData, stretches: list[tuple[int, int]]) -> RecordingData:
    """A trial with no label counts as neither task nor rest."""
    rate = recording.rate
    trials = [
        replace(trial, label=None)
        if any(
            trial.cue < end and start < trial.cue + trial.seconds * rate for start, end in stretches
        )
        else trial
        for trial in recording.trials
    ]
    trials += [Trial(start, None, (end - start) / rate) for start, end in stretches]
    return replace(recording, trials=tuple(sorted(trials, key=lambda trial: trial.cue)))
