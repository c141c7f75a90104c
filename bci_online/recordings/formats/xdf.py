"""XDF, as LabRecorder and this package write it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from bci_online.eeg.channels import listed
from bci_online.eeg.classes import event_name
from bci_online.eeg.electrodes import is_trigger, unicorn_stream
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.recordings import limits
from bci_online.recordings.contents import Contents, Event, Load
from bci_online.recordings.cues import trigger_events
from bci_online.recordings.formats.xdf_chunks import content, decode, sample_count, whole_chunks
from bci_online.recordings.timing import acquisition_times, nearest_samples
from bci_online.recordings.xdf_writer import FORMAT_VERSION, MAGIC, WRITER, Tag

MAX_STREAMS = 256


@dataclass
class Stream:
    number: int
    name: str
    type: str
    rate: float
    is_text: bool
    labels: list[str]
    units: list[str]
    types: list[str]
    samples: int = 0
    stamps: np.ndarray = field(default_factory=lambda: np.empty(0))
    markers: list[Any] = field(default_factory=list)
    written_at: list[int] = field(default_factory=list)  # EEG samples in the file before a marker

    def answers_to(self, name: str | None) -> bool:
        return name is not None and name.casefold() in (self.name.casefold(), str(self.number))

    @property
    def is_markers(self) -> bool:
        regular = self.rate > 0 and "marker" not in self.type.casefold()
        return self.type != "Decisions" and (
            self.is_text or (not regular and len(self.labels) == 1)
        )


def read(path: Path, reading: Reading, memory: Reading) -> Contents:
    streams, ours, notes = _survey(path)
    is_here = any(stream.answers_to(memory.stream) for stream in streams)
    eeg = _eeg_stream(streams, reading.stream or (memory.stream if is_here else None), notes)
    markers = [s for s in streams if s.is_markers and s.samples and s is not eeg]
    limits.check_size(sum(stream.samples for stream in markers), limits.MAX_EVENTS, "events")
    _read_stamps(path, eeg, markers)
    load = _loader(path, eeg)
    contents = Contents(eeg.labels, eeg.samples, load, eeg.rate or None, eeg.units, eeg.types)
    contents.notes, contents.as_stored = notes, ours
    if unicorn := unicorn_stream(eeg.labels, eeg.type):
        contents.labels, contents.types = unicorn
        contents.default_labels = True
        notes.append("Read as a Unicorn's stream: 8 EEG channels, named as on its cap.")

    elapsed = eeg.stamps[-1] - eeg.stamps[0]
    rate = reading.rate or eeg.rate or ((eeg.samples - 1) / elapsed if elapsed > 0 else 1)
    limits.check_rate(rate)
    times, contents.gaps = acquisition_times(eeg.stamps, rate)
    _note_pace(contents, times, rate)
    placed = {stream.number: _place(stream, times, rate, notes) for stream in markers}
    for stream in markers:
        if ours and stream.type == "Trials":
            continue
        events = [
            Event(int(sample), event_name(marker))
            for sample, marker in zip(placed[stream.number], stream.markers, strict=True)
        ]
        if ours and stream.name == "cues":
            events = _own_cues(contents, events, stream, markers)
        # A regular marker stream idles at zero.
        contents.events += [e for e in events if not (stream.rate and e.name in ("", "0"))]
    for i in [i for i, label in enumerate(eeg.labels) if is_trigger(label) and not ours][:1]:
        contents.events += trigger_events(load([i], None)[0].clip(min=0))  # LiveAmp idles at -1
    return contents


def _survey(path: Path) -> tuple[list[Stream], bool, list[str]]:
    """The streams with their sample counts, whether we wrote the file, and notes."""
    streams: dict[int, Stream] = {}
    ours, whole = False, len(MAGIC)
    for tag, number, chunk in whole_chunks(path):
        whole += len(chunk)
        if tag == Tag.FILE_HEADER:
            header = _parse(chunk[1 + chunk[0] + 2 :])
            ours = header.findtext("writer") == WRITER
            if ours and int(header.findtext("writer_format", "")) > FORMAT_VERSION:
                raise InputError(f"A newer {WRITER} recorded it. Upgrade to read it.")
        elif tag == Tag.STREAM_HEADER:
            if number in streams:
                raise ValueError("two of its streams have the same number")
            streams[number] = _stream(number, _parse(content(chunk)))
            limits.check_size(len(streams), MAX_STREAMS, "streams")
        elif tag == Tag.SAMPLES:
            if number not in streams:
                raise ValueError("it has samples of a stream that it never describes")
            streams[number].samples += sample_count(chunk)
    notes = []
    if unread := path.stat().st_size - whole:
        notes.append(f"The file is cut off or damaged: its last {unread:,} bytes are left out.")
    return list(streams.values()), ours, notes


def _parse(xml: bytes) -> ElementTree.Element:
    limits.check_size(len(xml), limits.MAX_HEADER_BYTES, "bytes in one header")
    if b"<!DOCTYPE" in xml:  # entities can unfold without end
        raise ValueError("a header declares a document type")
    root = ElementTree.fromstring(xml.decode(errors="replace"))
    level = [root]
    for _ in range(limits.MAX_NESTING):
        level = [child for element in level for child in element]
    if level:
        raise ValueError(f"a header is nested more than {limits.MAX_NESTING} deep")
    return root


def _stream(number: int, header: ElementTree.Element) -> Stream:
    count = int(header.findtext("channel_count", ""))
    limits.check_channels(count)
    channels = header.findall("desc/channels/channel")

    def described(*names: str) -> list[str]:
        texts = ["".join(channel.findtext(name, "") for name in names) for channel in channels]
        return (texts + [""] * count)[:count]

    return Stream(
        number,
        header.findtext("name", ""),
        header.findtext("type", ""),
        float(header.findtext("nominal_srate", "")),
        header.findtext("channel_format") == "string",
        described("label") if any(described("label")) else described("name"),
        described("unit"),
        described("type"),
    )


def _eeg_stream(streams: list[Stream], wanted: str | None, notes: list[str]) -> Stream:
    numeric = [stream for stream in streams if stream.samples and not stream.is_text]
    if not numeric:
        raise InputError("It holds no samples of EEG. Check that the EEG stream was recorded.")
    if wanted:
        found = [stream for stream in numeric if stream.answers_to(wanted)]
    else:
        signals = [stream for stream in numeric if not stream.is_markers]
        found = [stream for stream in signals if stream.type.casefold() == "eeg"] or signals
    if len(found) != 1:
        choices = [f"{s.number} ({s.name}, {len(s.labels)} channels)" for s in found or numeric]
        what = f"No single stream is named {wanted}" if wanted else "Its EEG stream is not clear"
        raise InputError(f"{what}. Give --stream with the name or number of: {listed(choices)}.")
    if sum(not stream.is_markers for stream in numeric) > 1:
        notes.append(f"The EEG is stream {found[0].name}. Choose another with --stream.")
    return found[0]


def _read_stamps(path: Path, eeg: Stream, markers: list[Stream]) -> None:
    """Fill in each stream's stamps, and the markers. The EEG's values are let go."""
    streams = {stream.number: stream for stream in (eeg, *markers)}
    written = 0

    def on_chunk(values: Any, stamps: np.ndarray, header: Any, number: int) -> tuple[Any, ...]:
        nonlocal written
        if number == eeg.number:
            written += len(stamps)
            return np.empty((len(stamps), 0)), stamps, header
        streams[number].written_at += [written] * len(stamps)
        return values, stamps, header

    tags = (Tag.STREAM_HEADER, Tag.SAMPLES, Tag.CLOCK_OFFSET)
    chunks = (chunk for tag, n, chunk in whole_chunks(path) if tag in tags and n in streams)
    for number, decoded in decode(chunks, on_chunk).items():
        stream = streams[number]
        stream.stamps = decoded["time_stamps"]
        if len(stream.stamps) != stream.samples:
            raise ValueError("a chunk of samples is damaged")
        if stream is not eeg:
            stream.markers = [sample[0] for sample in decoded["time_series"]]


def _loader(path: Path, eeg: Stream) -> Load:
    def load(picks: list[int], stop: int | None) -> np.ndarray:
        signal = np.empty((len(picks), min(eeg.samples, stop or eeg.samples)))
        filled = 0

        def chunks() -> Iterator[bytes]:
            for tag, number, chunk in whole_chunks(path):
                if filled >= signal.shape[1]:
                    return
                if number == eeg.number and tag in (Tag.STREAM_HEADER, Tag.SAMPLES):
                    yield chunk

        def on_chunk(values: Any, stamps: np.ndarray, header: Any, _: int) -> tuple[Any, ...]:
            nonlocal filled
            room = signal[:, filled : filled + len(values)]
            room[:] = values[: room.shape[1], picks].T
            filled += len(values)
            return nothing, no_stamps, header

        nothing, no_stamps = np.empty((0, 0)), np.empty(0)
        decode(chunks(), on_chunk)
        return signal

    return load


def _note_pace(contents: Contents, times: np.ndarray, rate: float) -> None:
    steady = np.delete(np.diff(times), np.array(contents.gaps, int) - 1)
    if steady.sum() > 5 and abs((pace := 1 / steady.mean()) / rate - 1) > 0.01:
        contents.notes.append(
            f"Between gaps, samples came at {pace:.4g} Hz, not {rate:g}. Either more were lost, "
            "or the rate is wrong and --rate corrects it."
        )


def _place(stream: Stream, times: np.ndarray, rate: float, notes: list[str]) -> np.ndarray:
    """The sample of each marker, or -1."""
    samples = nearest_samples(times, stream.stamps, rate)
    apart = abs(np.median(stream.stamps) - np.median(times))
    if (samples >= 0).any() or not apart > np.ptp(times) + 3600:
        return samples
    # Unix time against LSL time. All that joins them is the order in which they were written.
    shifts = times[np.maximum(np.array(stream.written_at) - 1, 0)] - stream.stamps
    shift = np.median(shifts)
    if len(set(stream.written_at)) < 3 or np.median(abs(shifts - shift)) > 0.5:
        notes.append(
            f"The markers of {stream.name} are on another clock than the EEG, and cannot be "
            "placed. Record with both on the LSL clock (muse-lsl: --lsltime)."
        )
        return samples
    notes.append(
        f"The markers of {stream.name} are on another clock than the EEG. They were placed by "
        "the order of writing, which is good to about half a second."
    )
    return nearest_samples(times, stream.stamps + shift, rate)


def _own_cues(
    contents: Contents, events: list[Event], cues: Stream, markers: list[Stream]
) -> list[Event]:
    """Our own cues, each with its length and whether it was spoilt. Their texts are classes."""
    for trials in (stream for stream in markers if stream.type == "Trials"):
        for stamp, text in zip(trials.stamps, trials.markers, strict=True):
            entry = json.loads(text)
            i = int(np.searchsorted(cues.stamps, stamp + 1e-6)) - 1  # the latest cue
            if i >= 0 and "seconds" in entry:
                events[i] = events[i]._replace(seconds=float(entry["seconds"]), is_cue=True)
                contents.classes[events[i].name] = cues.markers[i]
            if i >= 0 and entry.get("spoilt"):
                events[i] = events[i]._replace(rejected=True)
    return events
