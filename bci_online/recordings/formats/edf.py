"""EDF, EDF+ and BDF. MNE decodes them, once the header is known to be true."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bci_online.eeg.channels import eeg_channels
from bci_online.eeg.classes import REST, event_name
from bci_online.eeg.electrodes import canonical, clean, is_trigger
from bci_online.eeg.recording import Reading
from bci_online.eeg.units import microvolts_per
from bci_online.errors import InputError
from bci_online.recordings import limits
from bci_online.recordings.contents import Contents, DamagedError, Event
from bci_online.recordings.cues import trigger_events
from bci_online.recordings.formats import records
from bci_online.recordings.formats.raw import from_raw
from bci_online.recordings.formats.text import decoded, header_field

Mark = tuple[float, str, float]  # onset, name, seconds

CONVERTER_RANGE = 2000.0  # µV: no amplifier has less
LOOK_SAMPLES, LOOK_CHANNELS = 2000, 8
_MIRROR = np.array([int(f"{octet:08b}"[::-1], 2) for octet in range(256)], np.uint8)

# In PhysioNet's motor movement and imagery set, the run's number says what T1 and T2 are.
_PHYSIONET_RUNS = dict.fromkeys((3, 4, 7, 8, 11, 12), ("left", "right"))
_PHYSIONET_RUNS |= dict.fromkeys((5, 6, 9, 10, 13, 14), ("hands", "feet"))


def recognises(start: bytes) -> bool:
    """Also by its date, time and sizes, as some programs write something else for the version."""
    fields = rb"(\d\d\D\d\d\D\d\d){2}\d[\d ]{7}.{44}[-\d ]{8}[\d. ]{8}\d[\d ]{3}"
    is_marked = start.startswith((b"0       ", b"\xffBIOSEMI")) or re.fullmatch(fields, start[168:])
    return bool(is_marked) and b"\n" not in start


class EdfHeader:
    """What a file says of its records, and the parts of them that MNE does not give."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            self.path, self.fixed = path, file.read(256)
            self._count = int(header_field(self.fixed[252:256]) or 0)
            limits.check_channels(self._count)
            self._fields = file.read(256 * max(self._count, 0))
        if self._count < 1 or len(self._fields) < 256 * self._count:
            raise DamagedError("its header is cut off or damaged")
        self.width = 3 if self.fixed[0] == 0xFF else 2
        self.labels, self.units = self._column(0, 16), self._column(96, 8)
        self.sizes = [int(length) * self.width for length in self._column(216, 8)]  # in bytes
        if min(self.sizes) < 0 or not sum(self.sizes):
            raise DamagedError("its header is damaged")
        self.held = (path.stat().st_size - 256 * (self._count + 1)) // sum(self.sizes)
        self.signals = [i for i, x in enumerate(self.labels) if not x.endswith("DF Annotations")]

    def _column(self, offset: int, width: int) -> list[str]:
        starts = range(offset * self._count, (offset + width) * self._count, width)
        return [header_field(self._fields[start : start + width]) for start in starts]

    @property
    def only_events(self) -> bool:
        """Some writers need a signal, and give a file of events one with next to no samples."""
        seconds = float(header_field(self.fixed[244:252]).replace(",", ".") or 0)
        return len(self.signals) < min(self._count, 2) and all(
            self.sizes[i] <= self.width * seconds or self.labels[i] == "Empty Event Data"
            for i in self.signals
        )

    @property
    def began(self) -> float | None:
        """The date from which its onsets count, in seconds."""
        with suppress(ValueError):
            digits = re.sub(r"\D", "", header_field(self.fixed[168:184]))
            return datetime.strptime(f"{digits}Z", "%d%m%y%H%M%S%z").timestamp()
        return None

    def scale(self, channel: int) -> tuple[float, float, float]:
        """A channel's value at the integer 0, its step, and its whole range."""
        fields = (self._column(offset, 8)[channel] for offset in (104, 112, 120, 128))
        low, high, bottom, top = (float(field.replace(",", ".")) for field in fields)
        step = (high - low) / (top - bottom or 1)
        return low - bottom * step, step, abs(high - low)

    def octets(self, channel: int, count: int | None = None) -> np.ndarray:
        """A channel's bytes in the first `count` records, as (records, bytes)."""
        own = slice(sum(self.sizes[:channel]), sum(self.sizes[: channel + 1]))
        start, count = 256 * (self._count + 1), min(self.held, count or self.held)
        return records.columns(self.path, start, sum(self.sizes), count, own)

    def annotations(self, count: int | None = None) -> tuple[list[float], list[Mark]]:
        """The onsets of the first `count` records, and the annotations that they hold."""
        starts, marks = [], []
        channels = [self.octets(i, count) for i in range(self._count) if i not in self.signals]
        for record in np.hstack(channels) if channels else ():
            lists = re.findall(rb"([-+][\d.]+)(?:\x15([\d.]*))?\x14([^\0]*)", record.tobytes())
            starts += [float(onset) for onset, _, _ in lists[:1]]
            for onset, seconds, names in lists:
                for name in filter(None, names.split(b"\x14")):
                    marks.append((float(onset), event_name(decoded(name)), float(seconds or 0)))
        return starts, marks


def read(path: Path, memory: Reading) -> Contents:
    """In the header's units, at the rate of the fastest channel that is EEG or in `memory`."""
    import mne

    header = EdfHeader(path)
    labels, sizes, signals, held = header.labels, header.sizes, header.signals, header.held
    bdf, claimed = header.width == 3, int(header_field(header.fixed[236:244]))
    if claimed > held == 0:
        raise DamagedError(f"its header claims {claimed:,} records, but it holds {held:,}")
    if not signals or not held or header.only_events:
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
    _check_bytes(header, [i for i in eeg if sizes[i]][:LOOK_CHANNELS])

    reader = mne.io.read_raw_bdf if bdf else mne.io.read_raw_edf
    if path.suffix.lower() == (".bdf" if bdf else ".edf"):
        raw = reader(path, exclude=apart, encoding="latin-1")
    else:
        with path.open("rb") as file:  # MNE insists on the extension, unless it is given no name
            raw = reader(file, exclude=apart, encoding="latin-1", preload=True)
    # Annotations should be UTF-8, but not all are. Latin-1 has kept their bytes as they were.
    names = {*raw.annotations.description}
    raw.annotations.rename({name: decoded(name.encode("latin-1")) for name in names})
    # MNE converts only some units to volts. Undo that, so that one rule serves all.
    mixed_rates = len({sizes[i] for i in signals}) > 1
    contents = from_raw(raw, 1 / raw._raw_extras[0]["units"], at_once=mixed_rates)
    contents.labels = [labels[i] for i in signals]
    contents.units = [header.units[i] for i in signals]
    contents.is_filled_up = True
    contents.step = lambda pick: _converter_step(header, signals[pick])
    contents.began = header.began and header.began + sum(header.annotations(1)[0])
    contents.date = datetime.fromtimestamp(contents.began, UTC) if contents.began else None
    for i in triggers:
        zero, step, _ = header.scale(i)
        stored = records.integers(header.octets(i).reshape(-1, header.width), True)
        codes = (zero + stored * step).round()
        for event in trigger_events(codes % (1 << 16)):
            contents.events.append(event._replace(sample=event.sample * fastest // sizes[i]))
    if claimed > held:
        contents.notes.append(
            f"It was cut short: of the {claimed:,} records that its header claims, "
            f"the {held:,} whole ones are read."
        )
    if faster:
        contents.notes.append(f"Left out for a higher rate than the EEG's: {', '.join(faster)}.")
    if header.fixed[192:197] in (b"EDF+D", b"BDF+D"):
        _place_records(contents, header)
    _name_physionet_cues(contents, path)
    return contents


def _converter_step(header: EdfHeader, channel: int) -> float:
    """A channel's step, if its range is a converter's and was not fitted to the signal; or 0."""
    zero, step, extent = header.scale(channel)
    microvolts = extent * (microvolts_per(header.units[channel]) or 0)
    return step if microvolts > CONVERTER_RANGE and abs(zero) <= step else 0


def _check_bytes(header: EdfHeader, channels: list[int]) -> None:
    """Refuse noise that a faulty writer made of the signal. In nanovolts it would look well."""
    mirrored = noise = 0
    for i in channels:
        count = 1 + LOOK_SAMPLES * header.width // header.sizes[i]
        octets = header.octets(i, count).reshape(-1, header.width)
        stored, turned = (records.integers(each, True) for each in (octets, _MIRROR[octets]))
        if len(np.unique(stored)) > 32:
            roughness, whole = np.diff(stored).std(), 256**header.width
            mirrored += roughness > 2 * np.diff(turned).std()
            shares = np.histogram(stored, 8, (-whole / 2, whole / 2))[0] / len(stored)
            is_even = shares.min() > 0.06 and shares.max() < 0.2 and roughness > whole / 3
            noise += is_even and _converter_step(header, i) > 0
    if 2 * max(mirrored, noise) > len(channels):
        cause = "The bits of each byte are mirrored" if mirrored > noise else "It fills its range"
        raise InputError(
            f"It is noise, and no EEG. {cause}, which is a fault of the program that wrote it. "
            "Use that program's text file of the session, or record with a newer version."
        )


def _place_records(contents: Contents, header: EdfHeader) -> None:
    """Find the gaps of a discontinuous file, which MNE overlooks, and move the events to suit."""
    starts, marks = header.annotations()
    if len(starts) != header.held:
        raise DamagedError("some of its records have no time")
    length, rate = contents.samples // header.held, contents.rate or 1
    breaks = np.flatnonzero(np.diff(starts) * rate > length + 0.5) + 1
    if len(breaks):
        contents.gaps = (breaks * length).tolist()
        contents.clock = np.add.outer(starts, np.arange(length) / rate).ravel()
        contents.events = []
        for onset, name, seconds in marks:
            record = max(0, int(np.searchsorted(starts, onset, "right")) - 1)
            sample = record * length + min(length, round((onset - starts[record]) * rate))
            contents.events.append(Event(sample, name, seconds))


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
