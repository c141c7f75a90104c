"""What a recording of ours holds beside its EEG and its cues. Each is read only when asked for."""

import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.eeg.recording import OtherChannel, Others
from bci_online.recordings.formats.detect import reading_file
from bci_online.recordings.formats.xdf import Stream, survey

RUN_START = 1.0  # seconds of samples, within which a recording begins with its service


def read_journal(path: Path) -> list[str]:
    """Batches of entries, as JSON."""
    with reading_file(path):
        return [text for stream in _streams(path, "Journal") for (text,) in stream.decoded[1]]


def read_messages(path: Path) -> Iterator[dict[str, Any]]:
    """Those that were published, each with its `sample` counted from the recording's start."""
    with reading_file(path):
        streams = survey(path, ("Decisions", "EEG"))[0]
        texts = (each.decoded[1] for each in streams if each.type == "Decisions")
        eeg, earlier = next(each for each in streams if each.type == "EEG"), None
        messages = (json.loads(text) for each in texts for (text,) in each)
        for message in (each for each in messages if "sample" in each):
            if earlier is None:  # a calibration's service runs for a while before it records
                newest = np.searchsorted(eeg.decoded[0], message["sample_time"] or 0, "right")
                is_later = message["sample"] > RUN_START * eeg.rate
                earlier = message["sample"] - int(newest) if is_later else 0
            yield message | {"sample": message["sample"] - earlier}


def read_decisions(path: Path) -> dict[str, np.ndarray] | None:
    """A column for the sample, the state, the command and each class. None if there are none."""
    made = [
        (each["probabilities"], {key: each[key] for key in ("sample", "state", "command")})
        for each in read_messages(path)
        if each["probabilities"]
    ]
    # A heartbeat repeats the last probabilities. So may an estimator, but a whole step later.
    changes = [new["sample"] for (before, _), (after, new) in pairwise(made) if after != before]
    step, rows = min(np.diff(changes), default=1), list[dict[str, Any]]()
    for probabilities, fields in made:
        is_same = rows and probabilities.items() <= rows[-1].items()
        if not is_same or fields["sample"] >= rows[-1]["sample"] + step:
            rows.append(probabilities | fields)
    keys = dict.fromkeys(["sample", "state", "command", *(key for row in rows for key in row)])
    return {key: np.array([row.get(key, np.nan) for row in rows]) for key in keys} if rows else None


def read_others(path: Path, samples: int) -> Others | None:
    """The source's other channels, for as many `samples` as the EEG has."""
    with reading_file(path):
        for stream in _streams(path, "Others"):
            assert stream.numbers
            signal = np.full((len(stream.labels), samples), np.nan)
            signal[:, : stream.samples] = stream.numbers.load(stream.channels, samples)
            described = map(OtherChannel, stream.labels, stream.types, stream.units)
            return Others(tuple(described), signal)
    return None


def _streams(path: Path, kind: str) -> list[Stream]:
    return survey(path, (kind,))[0]
