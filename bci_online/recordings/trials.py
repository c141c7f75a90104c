"""From a file's events to trials: their classes, lengths and span, and which are rejected."""

from bisect import bisect_left
from collections import Counter
from dataclasses import replace
from statistics import median

from bci_online.eeg.channels import listed
from bci_online.eeg.classes import REST, cue_class, event_key
from bci_online.eeg.recording import DEFAULT_TASK, Reading, Trial
from bci_online.errors import InputError
from bci_online.recordings.contents import (
    GAP,
    GRAZ_CLASSES,
    JOIN,
    MISSING,
    REJECTED,
    UNKNOWN_CUE,
    Contents,
    Event,
)
from bci_online.recordings.cues import Named
from bci_online.recordings.hints import end_of, example, unused_cues
from bci_online.recordings.limits import MAX_SECONDS

DEFAULT_SPAN = (0.5, 4.0)
TRIAL_END = "800"
ARROWS = (*map(str, range(769, 781)), UNKNOWN_CUE)  # GDF's cues of its twelve classes, and of none
LONGEST_TRIAL = 15.0  # seconds within which such a code belongs to a cue


def find_trials(
    contents: Contents, rate: float, reading: Reading, labels: list[str] | None, choosing: bool
) -> tuple[list[Trial], list[str]]:
    """The trials, and notes on those left out.

    `choosing` is set where the user typed `reading.events`: to list known cues picks among them.
    """
    events = sorted(contents.events, key=lambda event: event.sample)
    named = Named(reading.events, contents.classes)
    keys = {name: event_key(contents.codes.get(name, name)) for name in {e.name for e in events}}
    # Where an event has both a name and a code, --events may give either.
    classes = {name: named.class_of(name, key) for name, key in keys.items()}
    cues = [e for e in events if e.is_cue or classes[e.name] or keys[e.name] == UNKNOWN_CUE]
    # A file may mark one cue twice, in its annotations and on a trigger channel.
    cues = list({(cue.sample, classes[cue.name]): cue for cue in cues}.values())
    names = [classes[cue.name] for cue in cues]
    notes = []

    if labels is not None:
        names = _join_labels(names, labels, Named(reading.events, contents.classes or GRAZ_CLASSES))
    elif None in names:
        unknown = sorted({cue.name for cue in cues if not classes[cue.name]} - {UNKNOWN_CUE})
        remedy = f"Give the classes of {listed(unknown)} with --events" if unknown else ""
        notes.append(
            f"{names.count(None)} trials are unlabelled. {remedy or 'Give them with --labels'}."
        )
    typed = reading.events or {}
    if choosing and any(cue_class(e, contents.classes) == c != REST for e, c in typed.items()):
        kept = {*typed.values(), REST, None}
        if dropped := Counter(name for name in names if name and name not in kept):
            notes.append(
                f"{dropped.total()} trials of {listed(sorted(dropped))} are left out, "
                "as --events does not list them."
            )
        names = [name if name in kept else None for name in names]

    starts = [cue.sample for cue in cues]
    rejected = {i for i, cue in enumerate(cues) if cue.rejected}
    ends: dict[int, float] = {}
    for event in events:
        after = bisect_left(starts, event.sample)
        # A rejection is marked at the trial's start, before its cue.
        if keys[event.name] == REJECTED and after < len(cues):
            if starts[after] - event.sample < LONGEST_TRIAL * rate:
                rejected.add(after)
        elif event.name in (GAP, JOIN, MISSING) or (
            event.is_cue and event.name in contents.classes
        ):
            continue
        elif keys[event.name].startswith("bad") and event.seconds:  # MNE's mark of an artifact
            first = bisect_left(starts, event.sample - (reading.task or DEFAULT_TASK) * rate)
            rejected.update(range(first, bisect_left(starts, event.sample + event.seconds * rate)))
        elif after and keys[event.name] in (TRIAL_END, _own_end(keys[cues[after - 1].name])):
            ends.setdefault(after - 1, (event.sample - starts[after - 1]) / rate)
    tasks = {i for i, name in enumerate(names) if name != REST}
    if spoilt := len(rejected & tasks):
        notes.append(f"{spoilt} of {len(tasks)} trials are marked as rejected, and left out.")

    offset, usual = 0, contents.task or DEFAULT_TASK
    if contents.trial_samples:
        cue_at, left = _cut(contents, rate, reading)
        offset, usual = round(cue_at * rate), min(usual, left)
    elif contents.cue_at is not None:
        offset = round((contents.cue_at if reading.cue_at is None else reading.cue_at) * rate)
    trials = []
    for i, (cue, name) in enumerate(zip(cues, names, strict=True)):
        stated = _stated_length(cue, keys[cue.name], rate, ends.get(i))
        seconds = (stated or reading.task) if name == REST else (reading.task or stated)
        trial = Trial(cue.sample + offset, name, seconds or usual)
        trials.append(replace(trial, label=None, is_break=name == REST) if i in rejected else trial)
    others = [event for event in events if not (event.is_cue or classes[event.name])]
    return trials, notes + unused_cues(others, keys, trials, rate)


def find_span(
    contents: Contents, rate: float, reading: Reading, trials: list[Trial]
) -> tuple[float, float]:
    """--span, else 0.5 to 4 s after the cue, within the task and within a cut-out trial."""
    tasks = [trial.seconds for trial in trials if trial.label not in (REST, None)]
    task = reading.task or (median(tasks) if tasks else contents.task or DEFAULT_TASK)
    start, end = DEFAULT_SPAN[0] if task > DEFAULT_SPAN[0] else 0.0, min(DEFAULT_SPAN[1], task)
    if not contents.trial_samples:
        return reading.span or (start, end)
    cue_at, left = _cut(contents, rate, reading)
    start, end = reading.span or (max(start, -cue_at), min(end, left))
    if not -cue_at - 1 / rate <= start < end <= left + 1 / rate:
        raise InputError(
            f"Its trials run from {0 - cue_at:g} to {left:g} s after the cue, which does not hold "
            f"the span {start:g}:{end:g}. Give a --span within that, or correct --cue-at."
        )
    return start, end


def _cut(contents: Contents, rate: float, reading: Reading) -> tuple[float, float]:
    """Seconds of a cut-out trial before its cue, and after."""
    cue_at = (contents.cue_at or 0.0) if reading.cue_at is None else reading.cue_at
    length = (contents.trial_samples or 0) / rate
    if not -MAX_SECONDS <= cue_at < length:
        raise InputError(
            f"A cue at {cue_at:g} s is outside its trials of {length:g} s. Correct --cue-at."
        )
    return cue_at, length - cue_at


def _own_end(key: str) -> str | None:
    return None if key in ARROWS else end_of(key)


def _stated_length(cue: Event, key: str, rate: float, until_end: float | None) -> float | None:
    seconds = cue.seconds or cue.samples / rate
    # A GDF cue lasts only while the arrow is shown, and a marker of under a second is a pulse.
    is_task = seconds >= 1 and key not in ARROWS
    if (cue.is_cue or is_task) and 0 < seconds < float("inf"):
        return seconds
    return until_end if until_end and 1 <= until_end <= LONGEST_TRIAL else None


def _join_labels(names: list[str | None], labels: list[str], named: Named) -> list[str | None]:
    """The classes with --labels: those trials that had none get one, and the others lose theirs."""
    meaning = {label: named.class_of(label) for label in set(labels)}
    if unknown := sorted(label for label, name in meaning.items() if name is None):
        raise InputError(
            f"--labels holds {listed(unknown, 8)}, of no known class. "
            f"Say what each label means, as in {example(unknown[:8])}."
        )
    new = [meaning[label] for label in labels]
    tasks = [i for i, name in enumerate(names) if name != REST]
    blank = [i for i in tasks if names[i] is None]
    # Some sets publish the labels of every trial, the known ones among them.
    for places in (blank, tasks, range(len(names))):
        joined = dict(zip(places, new, strict=False))
        if len(places) == len(new) and all(names[i] in (None, joined[i]) for i in places):
            if not blank:
                return names
            return [
                joined[i] if name is None else REST if name == REST else None
                for i, name in enumerate(names)
            ]
    raise InputError(
        f"It leaves {len(blank)} of its {len(names)} trials unlabelled, but --labels holds "
        f"{len(labels)} labels that do not fit. "
        + ("Give the labels of this recording." if blank else "Leave out --labels.")
    )
