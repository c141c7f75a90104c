"""EDF, EDF+ and BDF. MNE decodes them, once the header is known to be true."""

import re
from pathlib import Path

import numpy as np

from bci_online.eeg.classes import REST, event_name
from bci_online.eeg.electrodes import is_eeg
from bci_online.errors import InputError
from bci_online.recordings import limits
from bci_online.recordings.contents import Contents, Event
from bci_online.recordings.formats.raw import from_raw
from bci_online.recordings.formats.text import header_field

# In PhysioNet's motor movement and imagery set, the run's number says what T1 and T2 are.
_PHYSIONET_RUNS = dict.fromkeys((3, 4, 7, 8, 11, 12), ("left", "right"))
_PHYSIONET_RUNS |= dict.fromkeys((5, 6, 9, 10, 13, 14), ("hands", "feet"))


def recognises(start: bytes) -> bool:
    return start.startswith((b"0       ", b"\xffBIOSEMI")) and b"\n" not in start


def read(path: Path) -> Contents:
    import mne

    with path.open("rb") as file:
        fixed = file.read(256)
        bdf = fixed[0] == 0xFF
        count = int(header_field(fixed[252:256]))
        limits.check_channels(count)
        header = file.read(256 * max(count, 0))

    def column(offset: int, width: int) -> list[str]:
        starts = range(offset * count, (offset + width) * count, width)
        return [header_field(header[start : start + width]) for start in starts]

    if count < 1 or len(header) < 256 * count:
        raise ValueError("its header is cut off or damaged")
    labels, units = column(0, 16), column(96, 8)
    sizes = [int(length) * (3 if bdf else 2) for length in column(216, 8)]
    if min(sizes) < 0 or not sum(sizes):
        raise ValueError("its header is damaged")
    claimed = int(header_field(fixed[236:244]))
    held = (path.stat().st_size - 256 * (count + 1)) // sum(sizes)
    if claimed > held:
        raise ValueError(f"its header claims {claimed:,} records, but it holds {held:,}")
    signals = [i for i, label in enumerate(labels) if not label.endswith("DF Annotations")]
    if not signals or not held:
        raise InputError("It holds no samples. Open the file that has the signal.")
    # MNE would raise every channel to the rate of the fastest, be that a microphone.
    fastest = max([sizes[i] for i in signals if is_eeg(labels[i])] or sizes)
    faster = [labels[i] for i in signals if sizes[i] > fastest]
    signals = [i for i in signals if labels[i] not in faster]

    def open_raw(encoding: str) -> "mne.io.BaseRaw":
        reader = mne.io.read_raw_bdf if bdf else mne.io.read_raw_edf
        if path.suffix.lower() == (".bdf" if bdf else ".edf"):
            return reader(path, exclude=faster, encoding=encoding)
        with path.open("rb") as file:  # MNE insists on the extension, unless it is given no name
            return reader(file, exclude=faster, encoding=encoding, preload=True)

    try:
        raw = open_raw("utf-8")
    except Exception:  # MNE's own class for annotations that are not UTF-8, as they should be
        raw = open_raw("latin-1")
    # MNE converts only some units to volts. Undo that, so that one rule serves all.
    mixed_rates = len({sizes[i] for i in signals}) > 1
    contents = from_raw(raw, 1 / raw._raw_extras[0]["units"], at_once=mixed_rates)
    contents.labels = [labels[i] for i in signals]
    contents.units = [units[i] for i in signals]
    if faster:
        contents.notes.append(f"Left out for a higher rate than the EEG's: {', '.join(faster)}.")
    if fixed[192:197] in (b"EDF+D", b"BDF+D"):
        _place_records(contents, path, labels, sizes, held)
    _name_physionet_cues(contents, path)
    return contents


def _place_records(
    contents: Contents, path: Path, labels: list[str], sizes: list[int], records: int
) -> None:
    """Find the gaps of a discontinuous file, which MNE overlooks, and move the events to suit."""
    starts, notes = [], []
    offsets = np.cumsum([256 * (len(labels) + 1), *sizes])
    channels = [i for i, label in enumerate(labels) if label.endswith("DF Annotations")]
    with path.open("rb") as file:
        for record in range(records):
            text = b""
            for i in channels:
                file.seek(offsets[i] + record * sum(sizes))
                text += file.read(sizes[i])
            lists = re.findall(rb"([-+][\d.]+)(?:\x15([\d.]+))?\x14([^\0]*)", text)
            starts.append(float(lists[0][0]))
            for onset, seconds, names in lists:
                notes += [(float(onset), name, seconds) for name in names.split(b"\x14") if name]
    length, rate = contents.samples // records, contents.rate or 1
    breaks = np.flatnonzero(np.diff(starts) * rate > length + 0.5) + 1
    if len(breaks):
        contents.gaps = (breaks * length).tolist()
        contents.events = []
        for onset, name, seconds in notes:
            record = max(0, int(np.searchsorted(starts, onset, "right")) - 1)
            sample = record * length + min(length, round((onset - starts[record]) * rate))
            contents.events.append(Event(sample, event_name(name), float(seconds or 0)))


def _name_physionet_cues(contents: Contents, path: Path) -> None:
    names = {event.name for event in contents.events}
    if "T0" not in names or not names <= {"T0", "T1", "T2"}:
        return
    contents.classes = {"T0": REST}
    run = re.search(r"S\d{3}R(\d\d)", path.name, re.IGNORECASE)
    if run and (tasks := _PHYSIONET_RUNS.get(int(run[1]))):
        contents.classes |= {"T1": tasks[0], "T2": tasks[1]}
    else:  # renamed: they are trials still, and a note asks for --events
        contents.events = [event._replace(is_cue=True) for event in contents.events]
