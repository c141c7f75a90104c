"""Contents of what MNE has opened."""

from typing import TYPE_CHECKING

import numpy as np

from bci_online.eeg.classes import event_name
from bci_online.recordings import limits
from bci_online.recordings.contents import CLASS_COLUMN, Contents, Event, with_classes

if TYPE_CHECKING:
    from mne.io import BaseRaw

BLOCK_VALUES = 1 << 20


def from_raw(
    raw: "BaseRaw", scales: np.ndarray | None = None, at_once: bool = False, typed: bool = False
) -> Contents:
    """In volts, as MNE gives them, unless `scales` has a factor for each channel.

    Some of MNE's readers decode every channel to return a few, so they are asked for a block at a
    time. One that resamples must be asked `at_once`.
    """
    rate, types, samples = raw.info["sfreq"], raw.get_channel_types(), int(raw.n_times)
    limits.check_channels(len(types))

    def load(picks: list[int], stop: int | None) -> np.ndarray:
        signal = np.empty((len(picks), min(samples, stop or samples)))
        step = samples if at_once else BLOCK_VALUES // len(types)
        for start in range(0, signal.shape[1], step):
            end = min(start + step, signal.shape[1])
            signal[:, start:end] = raw.get_data(picks, start, end)
        if scales is not None:
            signal *= scales[picks, None]
        return signal

    marks = raw.annotations
    onsets = np.round((marks.onset - raw.first_time) * rate)
    events = [
        Event(int(onset), event_name(name), float(seconds))
        for onset, name, seconds in zip(onsets, marks.description, marks.duration, strict=True)
    ]
    # Outside FIF, MNE gives the type EEG to whatever it does not know.
    types = types if typed else [kind if kind != "eeg" else "" for kind in types]
    contents = Contents(raw.ch_names, samples, load, rate, ["V"] * len(types), types)
    contents.events = with_classes(contents, events, [e.get(CLASS_COLUMN) for e in marks.extras])
    contents.date = raw.info["meas_date"]
    contents.triggers_too = True
    if raw.info["bads"]:
        contents.notes.append(f"The file marks as bad: {', '.join(raw.info['bads'])}.")
    return contents
