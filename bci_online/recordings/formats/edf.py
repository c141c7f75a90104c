"""EDF, EDF+ and BDF. MNE decodes them, once the header is known to be true."""

import re
from pathlib import Path

import numpy as np

from bci_online.eeg.channels import eeg_channels
from bci_online.eeg.classes import REST, event_name
from bci_online.eeg.electrodes import canonical, clean, is_trigger
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.recordings import limits
from bci_online.recordings.contents import Contents, Event
from bci_online.recordings.cues import trigger_events
from bci_online.recordings.formats import records
from bci_online.recordings.formats.raw import from_raw
from bci_online.recordings.formats.text import header_field

# In PhysioNet's motor movement and imagery set, the run's number says what T1 and T2 are.
_PHYSIONET_RUNS = dict.fromkeys((3, 4, 7, 8, 11, 12), ("left", "right"))
_PHYSIONET_RUNS |= dict.fromkeys((5, 6, 9, 10, 13, 14), ("hands", "feet"))


def recognises(start: bytes) -> bool:
    """Also by its date, time and sizes, as some programs write something else for the version."""
    fields = rb"(\d\d\D\d\d\D\d\d){2}\d[\d ]{7}.{44}[-\d ]{8}[\d. ]{8}\d[\d ]{3}"
    is_marked = start.startswith((b"0       ", b"\xffBIOSEMI")) or re.fullmatch(fields, start[168:])
    return bool(is_marked) and b"\n" not in start


def read(path: Path, memory: Reading) -> Contents:
    import mne

    with path.open("rb") as file:
        fixed = file.read(256)
        bdf = fixed[0] == 0xFF
        count = int(header_field(fixed[252:256]) or 0)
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
    if claimed > held == 0:
        raise ValueError(f"its header claims {claimed:,} records, but it holds {held:,}")
    signals = [i for i, label in enumerate(labels) if not label.endswith("DF Annotations")]
    if not signals or not held:
        raise InputError("It holds no samples. Open the file that has the signal.")
    # MNE would raise every channel to the rate of the fastest, be that a microphone.
    eeg = [signals[i] for i in eeg_channels([clean(labels[i]) for i in signals])[0]]
    eeg += [i for i in signals if canonical(labels[i]) in map(canonical, memory.channels or ())]
    fastest = max([sizes[i] for i in eeg] or sizes)
    # It would also filter a trigger channel of another rate, and so change its codes.
    triggers = [i for i in signals if is_trigger(labels[i]) and 0 < sizes[i] != fastest]
    faster = [labels[i] for i in signals if sizes[i] > fastest and i not in triggers]
    apart = [*faster, *(labels[i] for i in triggers)]
    signals = [i for i in signals if labels[i] not in apart]

    def open_raw(encoding: str) -> "mne.io.BaseRaw":
        reader = mne.io.read_raw_bdf if bdf else mne.io.read_raw_edf
        if path.suffix.lower() == (".bdf" if bdf else ".edf"):
            return reader(path, exclude=apart, encoding=encoding)
        with path.open("rb") as file:  # MNE insists on the extension, unless it is given no name
            return reader(file, exclude=apart, encoding=encoding, preload=True)

    try:
        raw = open_raw("utf-8")
    except Exception:  # MNE's own class for annotations that are not UTF-8, as they should be
        raw = open_raw("latin-1")
    # MNE converts only some units to volts. Undo that, so that one rule serves all.
    mixed_rates = len({sizes[i] for i in signals}) > 1
    contents = from_raw(raw, 1 / raw._raw_extras[0]["units"], at_once=mixed_rates)
    contents.labels = [labels[i] for i in signals]
    contents.units = [units[i] for i in signals]
    for i in triggers:
        low, high, bottom, top = (float(column(offset, 8)[i]) for offset in (104, 112, 120, 128))
        stored = _stored(path, sizes, i, held, 3 if bdf else 2)
        codes = (low + (stored - bottom) * (high - low) / (top - bottom)).round()
        for event in trigger_events(codes % (1 << 16)):
            contents.events.append(event._replace(sample=event.sample * fastest // sizes[i]))
    if claimed > held:
        contents.notes.append(
            f"It was cut short: of the {claimed:,} records that its header claims, "
            f"the {held:,} whole ones are read."
        )
    if faster:
        contents.notes.append(f"Left out for a higher rate than the EEG's: {', '.join(faster)}.")
    if fixed[192:197] in (b"EDF+D", b"BDF+D"):
        _place_records(contents, path, labels, sizes, held)
    _name_physionet_cues(contents, path)
    return contents


def _stored(path: Path, sizes: list[int], channel: int, count: int, width: int) -> np.ndarray:
    """A channel's (samples,) integers, from `count` records with `sizes` bytes of each channel."""
    own = slice(sum(sizes[:channel]), sum(sizes[: channel + 1]))
    blocks = records.blocks(path, 256 * (len(sizes) + 1), sum(sizes), count)
    return np.hstack([records.integers(b[:, own].reshape(-1, width), True) for _, b in blocks])


def _place_records(
    contents: Contents, path: Path, labels: list[str], sizes: list[int], count: int
) -> None:
    """Find the gaps of a discontinuous file, which MNE overlooks, and move the events to suit."""
    starts, notes = [], []
    offsets = np.cumsum([256 * (len(labels) + 1), *sizes])
    channels = [i for i, label in enumerate(labels) if label.endswith("DF Annotations")]
    with path.open("rb") as file:
        for record in range(count):
            text = b""
            for i in channels:
                file.seek(offsets[i] + record * sum(sizes))
                text += file.read(sizes[i])
            lists = re.findall(rb"([-+][\d.]+)(?:\x15([\d.]+))?\x14([^\0]*)", text)
            starts.append(float(lists[0][0]))
            for onset, seconds, names in lists:
                notes += [(float(onset), name, seconds) for name in names.split(b"\x14") if name]
    length, rate = contents.samples // count, contents.rate or 1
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
        if int(run[1]) % 2:
            contents.notes.append(
                "In PhysioNet's odd runs the movement is real, and no imagery. "
                f"--events T1=real_{tasks[0]},T2=real_{tasks[1]} names it so."
            )
    else:  # renamed: they are trials still, and a note asks for --events
        contents.events = [event._replace(is_cue=True) for event in contents.events]
