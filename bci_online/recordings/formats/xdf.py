"""XDF, as LabRecorder and this package write it."""

import json
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import msgspec
import numpy as np

from bci_online.eeg.channels import listed
from bci_online.eeg.classes import REST, event_name
from bci_online.eeg.electrodes import unicorn_stream
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.recordings import limits, marker_streams, timing
from bci_online.recordings.about import About, MadeWith
from bci_online.recordings.contents import Contents, DamagedError, Event
from bci_online.recordings.cues import MOST_SOURCES, Named, best_of, could_be_codes
from bci_online.recordings.formats import xdf_chunks
from bci_online.recordings.stream_description import Description
from bci_online.recordings.xdf_writer import FORMAT_VERSION, MAGIC, WRITER, Tag, chunk_of

UNFINISHED = 0.5  # seconds of one of our own trials that the end of its file may cut off
MAX_STREAMS = 256
APART = ("Journal", "Others")  # the types of further streams of ours
LEAP = 2.0  # seconds: the order of writing cannot tell a shorter leap of a clock from a gap


class Stream:
    """One stream of a file, from the `content` of its header's chunk."""

    def __init__(self, path: Path, content: bytes) -> None:
        header = _parse(content[4:])
        count, kind = int(_number(header, "channel_count")), header.findtext("channel_format", "")
        if count < 0 or kind not in (*xdf_chunks.TYPES, "string"):
            raise DamagedError("a stream's header is damaged")
        limits.check_channels(count)
        self.number = int.from_bytes(content[:4], "little")
        self.name, self.type = header.findtext("name", ""), header.findtext("type", "")
        self.rate, self.channels = _number(header, "nominal_srate"), list(range(count))
        described = Description(
            lambda place: (channel.findtext for channel in header.iterfind(f"desc/{place}")), count
        )
        self.labels, self.types = described.labels(), described.field("type")
        self.units = described.units(kind)
        self.numbers = xdf_chunks.Numbers(path, kind, count) if kind != "string" else None
        self.chunks = [chunk_of(Tag.STREAM_HEADER, content)]  # for pyxdf, with offsets and texts
        self.samples = 0
        self.counts: list[int] = []  # the samples in each chunk...
        self.ends: list[int] = []  # ...and where in the file that chunk ends

    def add(self, content: bytes, end: int) -> None:
        """Take note of a chunk of samples that ends at byte `end` of the file."""
        count = xdf_chunks.sample_count(content)
        self.samples += count
        self.counts.append(count)
        self.ends.append(end)
        if self.numbers:
            self.numbers.add(content, count, end)
        else:
            self.chunks.append(chunk_of(Tag.SAMPLES, content))

    def answers_to(self, name: str | None) -> bool:
        """Whether `name` is its name or its number."""
        return name is not None and name.casefold() in (self.name.casefold(), str(self.number))

    def is_markers(self) -> bool:
        """Whether it holds events, and no signal."""
        if not self.numbers or marker_streams.MARKER_TYPE.search(self.type):
            return True
        if self.rate > 0 or self.type.casefold() == "eeg":
            return False
        if len(self.labels) == 1:
            return True
        return (timing.stamped_rate(self.numbers.stamps(0)) or 0) < timing.SLOWEST_SIGNAL

    def only_codes(self) -> bool:
        """Whether it is a trigger line, whatever its type says."""
        return bool(self.numbers and all(map(_idles, self.numbers.load(self.channels, 2000))))

    @cached_property
    def decoded(self) -> tuple[np.ndarray, list[list[str]]]:
        """Its (samples,) stamps on the recorder's clock, and each sample's texts if it has any."""
        own = self.numbers.stamps(self.rate) if self.numbers else None
        stamps, texts = xdf_chunks.decode(self.chunks, own)
        if len(stamps) != self.samples:
            raise DamagedError("a chunk of samples is damaged")
        return stamps, texts


def read(path: Path, reading: Reading, memory: Reading) -> Contents:
    """The EEG stream, with the events of the others at its nearest samples."""
    streams, header, notes = survey(path)
    ours = header is not None
    markers = [stream for stream in streams if stream.is_markers()]
    remembered = memory.stream if any(s.answers_to(memory.stream) for s in streams) else None
    eeg = _eeg_stream(streams, markers, reading.stream or remembered, notes)
    assert eeg.numbers
    contents = Contents(eeg.labels, eeg.samples, eeg.numbers.load, eeg.rate or None, eeg.units)
    contents.types, contents.notes = eeg.types, notes
    contents.is_ours, contents.as_stored, contents.triggers_too = ours, ours, not ours
    if header is not None:
        _describe_own(contents, header)
    if unicorn := unicorn_stream(eeg.labels, eeg.type):
        contents.labels, contents.types = unicorn
        contents.default_labels = True
        notes.append("Read as a Unicorn's stream: 8 EEG channels, named as on its cap.")

    stamps = eeg.decoded[0]
    if not (eeg.rate or reading.rate) and (pace := timing.stamped_rate(stamps, memory.rate)):
        contents.rate = pace
        notes.append(
            f"It states no rate; its stamps give {contents.rate:g} Hz. --rate overrides that."
        )
    rate = reading.rate or contents.rate or 1
    limits.check_rate(rate)
    times, contents.gaps = timing.acquisition_times(stamps, rate)
    _note_pace(contents, times, rate)

    named, found = Named(reading.events), defaultdict[str, list[Event]](list)
    for stream in sorted(streams, key=lambda stream: stream not in markers):
        if stream is eeg or (ours and stream.type == "Trials"):
            continue
        if not (sources := _sources(stream, stream in markers, named)):
            continue
        samples = _place(stream, eeg, times, rate, contents)
        placed = {
            source: [event._replace(sample=int(samples[event.sample])) for event in events]
            for source, events in sources.items()
        }
        if stream not in markers and any(map(named.any_cue, found.values())):
            contents.maybe_events |= placed  # a sensor's flag must not add to the cues
            continue
        events = best_of(placed, named, notes)
        if ours and stream.name == "cues":
            _describe_own_cues(contents, events, stream, markers)
        found[stream.name] += events
    contents.events += _without_rivals(found, named, notes)
    return contents


def _without_rivals(found: dict[str, list[Event]], named: Named, notes: list[str]) -> list[Event]:
    """Every stream's events. Of those that give cues during the same time, the best is taken."""
    rivals = {name: events for name, events in found.items() if named.any_cue(events)}
    spans = [[event.sample for event in events] for events in rivals.values()]
    if len(rivals) < 2 or max(map(min, spans)) > min(map(max, spans)):
        return [event for events in found.values() for event in events]
    kept = best_of(rivals, named, notes)
    taken = max(rivals, key=lambda name: len({*rivals[name]} & {*kept}))
    notes.append(f"Of the streams {listed(list(rivals))}, {taken} fits the cues best.")
    return kept + [event for name in found if name not in rivals for event in found[name]]


def _sources(stream: Stream, is_markers: bool, named: Named) -> dict[str, list[Event]]:
    """The events of each channel that may hold cues, at the stream's own samples."""
    if not stream.rate and is_markers:
        limits.check_size(stream.samples, limits.MAX_EVENTS, "events")
    if numbers := stream.numbers:
        stamps = numbers.stamps(stream.rate)
        rows = np.nan_to_num(numbers.load(stream.channels, 2000))
    else:
        stamps, texts = stream.decoded
        rows = np.array(texts, object).T
    labels = [label or f"Ch{n}" for n, label in enumerate(stream.labels, 1)]
    sampled = marker_streams.is_sampled(stamps, stream.rate) or not is_markers
    picks = marker_streams.cue_channels(labels, rows, sampled, named)
    if not sampled and any("," in name for name in named.typed):
        picks = stream.channels  # --events may name whole markers
    # A sensor's stream counts only where a channel idles at zero between codes.
    picks = [i for i in picks if is_markers or _idles(rows[i])][:MOST_SOURCES]
    if not picks:
        return {}
    rows = np.nan_to_num(numbers.load(picks, None), posinf=0, neginf=0) if numbers else rows[picks]
    sources = [stream.name if len(labels) == 1 else labels[i] for i in picks]
    if not sampled and len(picks) > 1:
        whole = [",".join(map(event_name, sample)) for sample in rows.T]
        if any(name in named for name in set(whole)):
            sources, rows = [stream.name], np.array([whole], object)
    # A regular stream idles at zero or at no text, and may hold a marker for many samples.
    is_regular = stream.rate > 0 or not is_markers
    new = (
        marker_streams.onsets(rows, stamps, stream.rate)
        if is_regular
        else np.ones(rows.shape, bool)
    )
    limits.check_size(int(new.sum(axis=1).max()), limits.MAX_EVENTS, "events")
    idle = ("", "0") if is_regular else ("",) * (len(sources) > 1)
    found = {
        source: [Event(int(n), event_name(row[n])) for n in np.flatnonzero(starts)]
        for source, row, starts in zip(sources, rows, new, strict=True)
    }
    return {source: [e for e in events if e.name not in idle] for source, events in found.items()}


def _idles(values: np.ndarray) -> bool:
    return could_be_codes(values) and not values.all()


def survey(
    path: Path, kinds: Collection[str] = ()
) -> tuple[list[Stream], ElementTree.Element | None, list[str]]:
    """The streams that have samples to read, the file's header if we wrote it, and notes.

    Only the streams of these `kinds` are read, or else all but those that `session_streams` reads.
    """
    streams: dict[bytes, Stream] = {}
    ours, end = None, len(MAGIC)
    for tag, content, end in xdf_chunks.whole_chunks(path):
        stream = streams.get(content[:4])
        if tag == Tag.SAMPLES:
            if not stream:
                raise DamagedError("it has samples of a stream that it never describes")
            is_apart = stream.type == "Decisions" or (ours is not None and stream.type in APART)
            if stream.type in kinds if kinds else not is_apart:
                stream.add(content, end)
        elif tag == Tag.CLOCK_OFFSET and stream:
            stream.chunks.append(chunk_of(Tag.CLOCK_OFFSET, content))
        elif tag == Tag.FILE_HEADER:
            header = _parse(content)
            ours = header if header.findtext("writer") == WRITER else None
            if ours is not None and _number(header, "writer_format") > FORMAT_VERSION:
                raise InputError(f"A newer {WRITER} recorded it. Upgrade to read it.")
        elif tag == Tag.STREAM_HEADER:
            if stream:
                raise DamagedError("two of its streams have the same number")
            streams[content[:4]] = Stream(path, content)
            limits.check_size(len(streams), MAX_STREAMS, "streams")
    notes = []
    if unread := path.stat().st_size - end:
        notes.append(f"The file is cut off or damaged: its last {unread:,} bytes are left out.")
    return [stream for stream in streams.values() if stream.samples], ours, notes


def _parse(xml: bytes) -> ElementTree.Element:
    limits.check_size(len(xml), limits.MAX_HEADER_BYTES, "bytes in one header")
    if b"<!DOCTYPE" in xml:  # entities can unfold without end
        raise DamagedError("a header declares a document type")
    try:
        root = ElementTree.fromstring(xml.decode(errors="replace"))
    except ElementTree.ParseError:
        raise DamagedError("a header is damaged") from None
    level = [root]
    for _ in range(limits.MAX_NESTING):
        level = [child for element in level for child in element]
    if level:
        raise DamagedError(f"a header is nested more than {limits.MAX_NESTING} deep")
    return root


def _number(header: ElementTree.Element, name: str) -> float:
    try:
        return float(header.findtext(name, ""))
    except ValueError:
        raise DamagedError("a header is damaged") from None


def _eeg_stream(
    streams: list[Stream], markers: list[Stream], wanted: str | None, notes: list[str]
) -> Stream:
    numeric = [stream for stream in streams if stream.numbers]
    typed = [stream for stream in numeric if stream.type.casefold() == "eeg"]
    signals = [s for s in numeric if s not in markers and (s in typed or not s.only_codes())]
    if not (numeric if wanted else signals):
        raise InputError("It holds no samples of EEG. Check that the EEG stream was recorded.")
    found = [stream for stream in numeric if stream.answers_to(wanted)] if wanted else signals
    found = [stream for stream in found if stream in typed] or found
    found = [s for s in found if len(found) > 1 and s in signals and not s.only_codes()] or found
    if len(found) != 1:
        choices = [
            f"{s.number} ({s.name}, {s.type}, {len(s.labels)} channels)" for s in found or numeric
        ]
        what = f"No single stream is named {wanted}" if wanted else "Its EEG stream is not clear"
        raise InputError(f"{what}. Give --stream with the name or number of: {listed(choices)}.")
    if len(signals) > 1:
        notes.append(f"The EEG is stream {found[0].name}. Choose another with --stream.")
    return found[0]


def _note_pace(contents: Contents, times: np.ndarray, rate: float) -> None:
    steady = np.delete(np.diff(times), np.array(contents.gaps, int) - 1)
    if steady.sum() > 5 and abs((pace := 1 / steady.mean()) / rate - 1) > 0.01:
        contents.notes.append(
            f"Between gaps, samples came at {pace:.4g} Hz, not {rate:g}. Either more were lost, "
            "or the rate is wrong and --rate corrects it."
        )


def _place(
    stream: Stream, eeg: Stream, times: np.ndarray, rate: float, contents: Contents
) -> np.ndarray:
    """The EEG's sample at each of the stream's, or -1. A gap may prove to be none."""
    stamps = marker_streams.marker_times(stream.decoded[0], stream.rate)
    # Where clocks disagree, all that joins two streams is the order in which they were written.
    written = np.cumsum([0, *eeg.counts])[np.searchsorted(eeg.ends, stream.ends)]
    written = np.repeat(written, stream.counts)
    if not contents.as_stored and (leaps := _leaps(times, stamps, written, rate)).any():
        times = times - np.cumsum(leaps)
        contents.gaps = [gap for gap in contents.gaps if not leaps[gap]]
        contents.notes.append(
            f"The EEG's stamps leap, and those of {stream.name} do not. That is taken for a fault "
            "of its clock, with no samples lost."
        )
    samples = timing.nearest_samples(times, stamps, rate)
    apart = (samples < 0) & (abs(stamps - np.median(times)) > np.ptp(times) + 3600)
    if not apart.any():
        return samples
    shifts = times[np.maximum(written[apart] - 1, 0)] - stamps[apart]
    shift = np.median(shifts)
    if len(set(written[apart])) < 3 or np.median(abs(shifts - shift)) > 0.5:
        outcome = "cannot be placed. Record with both on the LSL clock (muse-lsl: --lsltime)"
    else:
        outcome = "were placed by the order of writing, which is good to about half a second"
        samples[apart] = timing.nearest_samples(times, stamps[apart] + shift, rate)
    contents.notes.append(
        f"Markers of {stream.name} are on another clock than the EEG, and {outcome}."
    )
    return samples


def _leaps(times: np.ndarray, stamps: np.ndarray, written: np.ndarray, rate: float) -> np.ndarray:
    """Seconds by which the EEG's `times` leap at each sample, while the markers' `stamps` go on.

    `written` counts the EEG's samples before each marker in the file. Time that really passes
    does so for the markers too, but a leap puts the EEG ahead of those that are written beside it.
    """
    steps = np.diff(times, prepend=times[0]) - 1 / rate
    steps[abs(steps) < LEAP] = 0
    leaps, before, judged = np.zeros(len(times)), 0.0, 0
    for start, end in pairwise([0, *np.flatnonzero(steps), len(times)]):
        beside = slice(*np.searchsorted(written, [start + 1, end]))
        if len(stamps[beside]):
            ahead = np.median(times[written[beside] - 1] - stamps[beside])
            since = slice(judged, start + 1)
            if abs(ahead - before - steps[since].sum()) < LEAP / 2:
                leaps[since] = steps[since]
            before, judged = ahead, start + 1
    return leaps


def _describe_own(contents: Contents, header: ElementTree.Element) -> None:
    if made_with := header.findtext("made_with"):
        contents.made_with = msgspec.convert(json.loads(made_with), MadeWith)
        contents.date = contents.made_with.date
    elif about := header.findtext("about"):
        with suppress(msgspec.MsgspecError):
            contents.date = msgspec.json.decode(about, type=About).date


def _describe_own_cues(
    contents: Contents, events: list[Event], cues: Stream, markers: list[Stream]
) -> None:
    """Give our own cues their lengths, and mark the spoilt ones. Their texts are classes."""
    cue_stamps, texts = cues.decoded
    for trials in (stream for stream in markers if stream.type == "Trials"):
        for stamp, (text, *_) in zip(*trials.decoded, strict=True):
            entry = json.loads(text)
            i = int(np.searchsorted(cue_stamps, stamp + 1e-6)) - 1  # the latest cue
            if i >= 0 and "seconds" in entry:
                events[i] = events[i]._replace(seconds=float(entry["seconds"]), is_cue=True)
                contents.classes[events[i].name] = texts[i][0]
                end = events[i].sample + (entry["seconds"] - UNFINISHED) * (contents.rate or 0)
                if end > contents.samples and texts[i][0] != REST:
                    events[i] = events[i]._replace(rejected=True)
            if i >= 0 and entry.get("spoilt"):
                events[i] = events[i]._replace(rejected=True)
