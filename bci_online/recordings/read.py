"""Open any recording: find its format, and apply the reading options to what it holds."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from msgspec.structs import replace

from bci_online.eeg.channels import Choice, choose_channels, listed, other_channels
from bci_online.eeg.classes import cue_class, event_key, is_code
from bci_online.eeg.electrodes import is_numbered, is_placeholder
from bci_online.eeg.recording import Others, Reading, RecordingData
from bci_online.eeg.units import infer_unit, microvolts_per, typed_unit, unit_name, unscaled
from bci_online.errors import InputError
from bci_online.recordings import beside, bids, cues, limits, moabb_sets
from bci_online.recordings.contents import JOIN, Contents
from bci_online.recordings.formats.detect import open_contents, reading_file, reading_from
from bci_online.recordings.formats.raw import from_raw
from bci_online.recordings.labels import read_labels
from bci_online.recordings.session_streams import read_others
from bci_online.recordings.trials import find_span, find_trials

if TYPE_CHECKING:
    from mne.io import BaseRaw

Readable: TypeAlias = "str | PathLike[str] | BaseRaw | moabb_sets.SetPart"

NO_OPTIONS = Reading()
NO_MATCH = "None of the events that --events names is in it"
LOOK_VALUES = 1 << 19  # from the start of a file, to tell what its channels are
LONGEST_FILLER = 10.0  # seconds


def read_recording(
    source: Readable,
    reading: Reading = NO_OPTIONS,
    labels: Path | None = None,
    remembered: Reading | None = None,
    *,
    all_eeg: bool = False,
    with_others: bool = False,
) -> RecordingData:
    """Read a file of any known format, a public set by name or a Raw of MNE, or raise InputError.

    `reading` is what the user typed, and wins. `remembered` is a model's: it fixes the channels,
    and fills in what neither the user nor the file says. `all_eeg` keeps more than 22 channels,
    and `with_others` loads those that are not chosen too.
    """
    memory = remembered or NO_OPTIONS
    options = _with_memory(reading, memory)
    _check(options)
    true_labels = None if labels is None else read_labels(Path(labels), options.events)
    with _opened(source, options, memory, labels is not None) as (contents, name, path):
        rate = _rate(contents, options, memory)
        breaks = cues.breaks(contents.events)
        if path:
            bids.describe_channels(contents, path)

        def look(picks: list[int]) -> tuple[np.ndarray, float]:
            return contents.load(picks, LOOK_VALUES // len(contents.labels)), rate

        choice = choose_channels(
            contents.labels,
            reading,
            remembered,
            contents.types,
            default_labels=contents.default_labels,
            all_eeg=all_eeg,
            look=None if contents.as_stored or _is_described(contents) else look,
        )
        limits.check_size(len(choice.indices) * contents.samples, limits.MAX_VALUES, "values")
        if true_labels and len(true_labels) == contents.samples:  # one for each sample
            contents.events = cues.label_runs(enumerate(true_labels), contents.samples)
            true_labels = None
        named = cues.Named(options.events, contents.classes)
        cues.read_triggers(contents, named)
        if path and not bids.read_events(contents, path, rate, named):
            beside.add_events(contents, path, rate, named)
        cues.look_for_more(contents, choice.indices, named, look, rate)
        limits.check_size(len(contents.events), limits.MAX_EVENTS, "events")
        breaks += [*contents.gaps, *cues.breaks(contents.events)]
        cues.drop_repeats(contents, rate)
        counts = Counter(event.name for event in contents.events)
        present = {*map(event_key, [*counts, *contents.codes.values(), *(true_labels or ())])}
        if turned := _turned_round(reading.events or {}, present):
            reading = replace(reading, events=turned)
            return read_recording(
                source, reading, labels, remembered, all_eeg=all_eeg, with_others=with_others
            )
        _drop_events_outside(contents)
        trials, trial_notes = find_trials(
            contents, rate, options, true_labels, bool(reading.events)
        )
        trial_notes += _misfits(reading.events or {}, present, counts)
        signal = contents.load(choice.indices, None)
        _mask(signal, contents)
        if contents.is_filled_up:
            _mask_filler(signal, rate, contents.notes)
        unit = _to_microvolts(signal, rate, contents, choice.indices, reading, memory)
        gaps = {int(gap) for gap in breaks if 0 < gap < contents.samples}
        return RecordingData(
            name=name,
            signal=signal,
            rate=rate,
            channels=choice.names,
            trials=tuple(trials),
            span=find_span(contents, rate, options, trials),
            cut_out=contents.trial_samples is not None or JOIN in counts,
            gaps=tuple(sorted(gaps)),
            events=dict(counts),
            unused_channels=choice.unused,
            notes=(*contents.notes, *choice.notes, *trial_notes),
            is_ours=contents.is_ours,
            made_with=contents.made_with,
            date=contents.date,
            others=_others(contents, choice, unit, path) if with_others else None,
            unit=unit,
            reading=choice.reading,
        )


def _others(contents: Contents, choice: Choice, unit: str, path: Path | None) -> Others | None:
    """`unit` is that which the EEG had."""
    apart = read_others(path, contents.samples) if contents.is_ours and path else None
    rows, channels, alike = other_channels(choice, contents.types, contents.units)
    if not rows:
        return apart
    signal = contents.load(rows, None)
    signal[:alike] *= microvolts_per(unit) or 1
    if apart:
        return Others(apart.channels + channels, np.vstack([apart.signal, signal]))
    return Others(channels, signal)


@contextmanager
def _opened(
    source: Readable, options: Reading, memory: Reading, test_trials: bool
) -> Iterator[tuple[Contents, str, Path | None]]:
    """What `source` holds, its name, and its path if it is a file."""
    if isinstance(source, str | PathLike) and moabb_sets.is_name(source):
        source = moabb_sets.as_one(source)
    if isinstance(source, moabb_sets.SetPart):
        with reading_from(source.name):
            yield source.contents(), source.name, None
        return
    if isinstance(source, str | PathLike):
        path = Path(source)
        with reading_file(path), open_contents(path, options, memory, test_trials) as contents:
            yield contents, path.name, path
        return
    from mne.io import BaseRaw

    if not isinstance(source, BaseRaw):
        raise InputError(
            f"This {type(source).__name__} is no recording. Give a file's path or an mne.io.Raw."
        )
    name = next((Path(file).name for file in source.filenames if file), type(source).__name__)
    with reading_from(name):
        yield from_raw(source, typed=True), name, None


def _with_memory(reading: Reading, memory: Reading) -> Reading:
    """`reading`, with those remembered options that apply as if typed."""
    return replace(
        reading,
        events=(memory.events or {}) | (reading.events or {}),
        cue_at=memory.cue_at if reading.cue_at is None else reading.cue_at,
        task=memory.task if reading.task is None else reading.task,
        span=reading.span or memory.span,
    )


def _check(options: Reading) -> None:
    most = limits.MAX_SECONDS
    if options.rate is not None:
        limits.check_rate(options.rate)
    if options.task is not None and not 0 < options.task <= most:
        raise InputError(f"--task {options.task:g} is no length. Give seconds, up to {most:g}.")
    if options.span and not -most <= options.span[0] < options.span[1] <= most:
        raise InputError(
            "--span must end after it starts. Give seconds after the cue, as in 0.5:4."
        )


def _rate(contents: Contents, options: Reading, memory: Reading) -> float:
    """The rate, once nothing else that only the user can know is missing."""
    limits.check_channels(len(contents.labels))
    if not contents.samples or not contents.labels:
        raise InputError("It holds no samples. Check that the recording was saved whole.")
    rate = options.rate or contents.rate or memory.rate
    needed = [] if rate else ["--rate (samples a second)"]
    if contents.trial_samples and contents.cue_at is None and options.cue_at is None:
        needed.append("--cue-at (seconds from a trial's start to its cue)")
    if needed or not rate:
        raise InputError(
            f"It does not say enough. Add {' and '.join(needed)}.{_hints(contents, options)}"
        )
    limits.check_rate(rate)
    if contents.rate and contents.rate != rate:
        contents.notes.append(f"The file says {contents.rate:g} Hz; --rate makes it {rate:g} Hz.")
    return float(rate)


def _hints(contents: Contents, options: Reading) -> str:
    classes = contents.classes | (options.events or {})
    lacking = {
        "channel names (--names)": not options.names and all(map(is_placeholder, contents.labels)),
        "a unit (--unit)": not options.unit and not any(map(microvolts_per, contents.units or ())),
        "known cues (--events)": not any(
            cue_class(name, classes) for name in {event.name for event in contents.events}
        ),
    }
    hints = [what for what, lacks in lacking.items() if lacks]
    return f" It also lacks {', '.join(hints)}." if hints else ""


def _is_described(contents: Contents) -> bool:
    """Whether someone gave every channel a name of its own and a unit of voltage."""
    in_volts = all(map(microvolts_per, contents.units or [""]))
    return in_volts and not any(map(is_numbered, contents.labels))


def _is_as_in_mne(events: dict[str, str]) -> bool:
    """MNE's `event_id` has each class before its code."""
    return all(is_code(label) and not is_code(name) for name, label in events.items())


def _turned_round(events: dict[str, str], present: set[str]) -> dict[str, str]:
    """`events` from code to class, if they are in MNE's order and only fit the file that way."""
    names, codes = ({*map(event_key, side)} for side in (events, events.values()))
    if not _is_as_in_mne(events) or names & present or not codes & present:
        return {}
    if len(codes) < len(events):
        raise InputError("--events gives one code to two classes. Give each its own, as in 1=left.")
    return {code: cue_class(name) or name for name, code in events.items()}


def _misfits(events: dict[str, str], present: set[str], counts: Counter[str]) -> list[str]:
    """Notes on typed events that may not do what was meant."""
    absent = [name for name in events if event_key(name) not in present]
    # A comma may be part of a marker's text, so a slip such as `1,2=left` is no error.
    notes = [
        f"No event is named {name}. In --events, give each event its own =class."
        for name in absent
        if "," in name
    ]
    if absent and len(absent) == len(events):
        found = f"Its events are {listed(list(counts), 12)}" if counts else "It has no events"
        notes.append(f"{NO_MATCH}: {listed(absent, 12)}. {found}.")
    elif events and _is_as_in_mne(events):
        notes.append(
            f"The events {listed(list(events))} become the classes {listed([*events.values()])}. "
            "If that is not meant, give each event in --events a class's name, or leave it out."
        )
    return notes


def _drop_events_outside(contents: Contents) -> None:
    # Trials that were cut out may begin after their cues.
    first = -np.inf if any(event.name == JOIN for event in contents.events) else 0
    inside = [event for event in contents.events if first <= event.sample < contents.samples]
    if outside := len(contents.events) - len(inside):
        contents.notes.append(f"{outside} events lie outside the signal, and are left out.")
    contents.events = inside


def _mask(signal: np.ndarray, contents: Contents) -> None:
    """Set to NaN what is no sample: infinities, and the filler between the runs of a Graz file."""
    masked = np.zeros(signal.shape[1], bool)
    for channel in signal:
        if not np.isfinite(channel).all():
            channel[np.isinf(channel) & (not contents.as_stored)] = np.nan
            masked |= np.isnan(channel)
    if any(event_key(name) == cues.NEW_RUN for name in {event.name for event in contents.events}):
        filler = np.ones(signal.shape[1], bool)
        for channel in signal:
            filler &= channel == np.nanmin(channel)
        if 10 <= filler.sum() < len(filler) / 2:
            signal[:, filler] = np.nan
            masked |= filler
    if masked.any():
        contents.notes.append(f"{masked.sum():,} samples have missing values, and are masked.")


def _mask_filler(signal: np.ndarray, rate: float, notes: list[str]) -> None:
    """Mask the constant that fills a last record, if the signal jumps to it from an offset."""
    tail = signal[:, -round((LONGEST_FILLER + 1) * rate) :]
    tail = tail[np.ptp(tail, axis=1) > 0]
    moving = np.flatnonzero(2 * (tail != tail[:, -1:]).sum(axis=0) >= max(len(tail), 1))
    if len(moving) < max(rate, 2):
        return
    steps = abs(np.diff(tail[:, : moving[-1] + 2]))
    if (steps[:, -1] > 10 * np.quantile(steps[:, :-1], 0.99, axis=1)).mean() >= 0.25:
        filler = tail.shape[1] - 1 - int(moving[-1])
        signal[:, -filler:] = np.nan
        notes.append(f"Its last {filler:,} samples only fill up a record, and are masked.")


def _to_microvolts(
    signal: np.ndarray,
    rate: float,
    contents: Contents,
    picks: list[int],
    reading: Reading,
    memory: Reading,
) -> str:
    """Scale `signal` in place, and return the unit that it had."""
    factors = [microvolts_per(contents.units[i]) for i in picks] if contents.units else []
    known = Counter(factor for factor in factors if factor)
    stated = known.most_common(1)[0][0] if known else None
    if stated and len(known) > 1:
        signal *= np.array([(factor or stated) / stated for factor in factors])[:, None]
    step = contents.step(picks[0]) if contents.step and len(known) == 1 else 0
    if given := reading.unit or (None if stated else memory.unit):
        factor, note = infer_unit(signal, rate, typed_unit(given), insist=True)
    elif contents.as_stored:
        factor, note = 1.0, None if stated else "No unit is given; values are kept as stored."
    elif stated and step and (note := unscaled(signal, rate, stated, step)):
        factor = 1 / step
    else:
        factor, note = infer_unit(signal, rate, stated)
    if note:
        contents.notes.append(note)
    if factor != 1:
        signal *= factor
    return unit_name(factor)
