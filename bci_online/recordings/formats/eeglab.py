"""EEGLAB's .set, continuous or in epochs: a MAT file, with its samples inside or in a .fdt."""

from pathlib import Path
from typing import Any

import numpy as np

from bci_online.eeg.classes import event_name
from bci_online.recordings import limits
from bci_online.recordings.contents import UNKNOWN_CUE, Contents, Event, from_array, from_trials
from bci_online.recordings.formats.companion import companion


def dataset(variables: dict[str, Any]) -> dict[str, Any] | None:
    eeg = variables.get("EEG", variables)
    return eeg if isinstance(eeg, dict) and {"data", "srate", "nbchan"} <= eeg.keys() else None


def read(eeg: dict[str, Any], path: Path) -> Contents:
    count, length, epochs = (int(eeg.get(key, 1)) for key in ("nbchan", "pnts", "trials"))
    limits.check_channels(count)
    rate, data = float(eeg["srate"]), eeg["data"]
    if isinstance(data, str):
        samples = companion(path, data, ".fdt")
        if samples.stat().st_size != 4 * count * length * epochs:
            raise ValueError(f"{samples.name} is not of the size that it claims")
        data = np.memmap(samples, "<f4", "r")
    data = np.reshape(data, (count, length, epochs), order="F")
    channels, marks = _records(eeg.get("chanlocs")), _records(eeg.get("event"))
    labels = [_text(channel.get("labels")) for channel in channels] or None
    types = [_text(channel.get("type")) for channel in channels] or None
    events = [
        Event(round(mark["latency"] - 1), _text(mark["type"]), _number(mark.get("duration")) / rate)
        for mark in marks
        if np.size(mark.get("latency", [])) == 1 and np.isfinite(mark["latency"])
    ]
    known = {"rate": rate, "units": ["uV"] * count, "types": types}
    if epochs == 1:
        # A boundary lies half a sample before the first sample after a cut.
        gaps = [int(np.ceil(m["latency"] - 1)) for m in marks if _text(m["type"]) == "boundary"]
        return from_array(data[..., 0], labels, events=events, gaps=gaps, **known)
    cue_at = 0 - float(eeg["xmin"])
    at = {event.sample: event.name for event in reversed(events)}
    names = [at.get(i * length + round(cue_at * rate), UNKNOWN_CUE) for i in range(epochs)]
    return from_trials(data.transpose(2, 0, 1), names, labels, cue_at=cue_at, **known)


def _records(struct: Any) -> list[dict[str, Any]]:
    """An array of structs, which pymatreader gives as a dict of lists, or of values if just one."""
    if not isinstance(struct, dict):
        return []
    if not all(isinstance(values, list) for values in struct.values()):
        return [struct]
    return [dict(zip(struct, row, strict=True)) for row in zip(*struct.values(), strict=True)]


def _text(value: Any) -> str:
    return event_name(value) if value is not None and np.size(value) == 1 else ""


def _number(value: Any) -> float:
    return float(value) if isinstance(value, int | float) else 0.0
