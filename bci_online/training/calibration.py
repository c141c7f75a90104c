"""Recordings made ready for fitting: checked, at one rate, and without dead channels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from bci_online.control.check import QUIET, SignalCheck, measure_levels
from bci_online.decoding.model import SWITCH
from bci_online.decoding.recipe import Recipe
from bci_online.decoding.resampling import Resampler
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import MAX_USED, RecordingData, Trial
from bci_online.errors import InputError
from bci_online.training.repeats import fingerprint, marks, without_repeats

MIN_TRIALS = 5  # of each task: one for each fold
MIN_REST_SECONDS = 15.0
MAX_TASKS = 4
AFTER_TASK = 0.5  # seconds that are neither task nor rest


@dataclass(frozen=True, eq=False)
class Take:
    """One recording, as the signal check left it."""

    recording: RecordingData
    clean: np.ndarray  # for each sample, as the signal check gives them
    finite: np.ndarray
    available: np.ndarray  # false for the samples that a fold holds out
    cache: dict[Any, Any] = field(default_factory=dict)  # what is the same for every fold

    def windows(self, tasks: Sequence[str], length: int, stride: int) -> tuple[np.ndarray, ...]:
        """The ends and labels of windows in a trial's span or at rest, which is label -1."""
        recording = self.recording
        rate, total = recording.rate, recording.signal.shape[1]
        grid = np.arange(length, total + 1, stride)
        resting = np.ones(len(grid), bool)
        ends, labels = [], []
        for trial in recording.trials:
            if trial.label != REST:
                busy = trial.cue + 1, trial.cue + (trial.seconds + AFTER_TASK) * rate + length
                resting[slice(*np.searchsorted(grid, busy))] = False
            if trial.label in tasks:
                start, stop = span_of(trial, recording)
                ends.append(np.arange(min(stop, total), max(start, 0) + length - 1, -stride))
                labels.append(np.full(len(ends[-1]), tasks.index(trial.label)))
        all_ends = np.concatenate([*ends, grid[resting]])
        order = np.argsort(all_ends, kind="stable")
        return all_ends[order], np.concatenate([*labels, np.full(resting.sum(), -1)])[order]

    def usable(self, ends: np.ndarray, length: int) -> np.ndarray:
        """Which windows are clean, and wholly available."""
        held = np.concatenate([[0], np.cumsum(~self.available)])
        return self.clean[ends - 1] & (held[ends] == held[ends - length])


def span_of(trial: Trial, recording: RecordingData) -> tuple[int, int]:
    """The samples of a trial that are trained on and scored."""
    start, stop = recording.span
    rate = recording.rate
    return trial.cue + round(start * rate), trial.cue + round(min(stop, trial.seconds) * rate)


@dataclass(frozen=True, eq=False)
class Calibration:
    takes: tuple[Take, ...]
    classes: tuple[str, ...]  # the tasks, then rest if there is enough of it
    levels: np.ndarray  # (2, channels)
    notes: tuple[str, ...]
    joined: tuple[str, ...] = ()
    seen: np.ndarray | None = None

    @property
    def tasks(self) -> tuple[str, ...]:
        return tuple(name for name in self.classes if name != REST)

    @property
    def rate(self) -> float:
        return self.takes[0].recording.rate

    @property
    def channels(self) -> tuple[str, ...]:
        return self.takes[0].recording.channels

    def without(self, held: Sequence[np.ndarray]) -> Self:
        """The same, less the samples that `held` marks in each take."""
        pairs = zip(self.takes, held, strict=True)
        return replace(self, takes=tuple(replace(t, available=t.available & ~h) for t, h in pairs))


def prepare(
    recordings: Sequence[RecordingData], recipe: Recipe, switch: bool = False, most: int = MAX_TASKS
) -> Calibration:
    """Check that a model can be fitted to `recordings`, which share their channels.

    `switch` joins all their tasks into one.
    """
    rate = min(recording.rate for recording in recordings)
    recipe.check(rate)
    require_cues(recordings)
    recordings, repeats = without_repeats(recordings)
    cued = {trial.label for recording in recordings for trial in recording.trials}
    joined = tuple(sorted(filter(None, cued - {REST}))) if switch else ()
    recordings = [join_tasks(recording, joined) for recording in recordings]
    try:
        tasks = _tasks(recordings, recipe, most)
    except InputError as error:
        raise InputError(" ".join([*repeats, str(error)])) from None
    levels = np.array([measure_levels(r.signal, r.rate) for r in recordings])
    alive, notes = _alive(recordings, levels[:, 0])
    takes = tuple(
        _take(recording, alive, own[:, alive], rate, recipe)
        for recording, own in zip(recordings, levels, strict=True)
    )
    if any(recording.rate != rate for recording in recordings):
        notes.append(f"The recordings differ in rate, so all were resampled to {rate:g} Hz.")
    if (spoilt := 1 - np.concatenate([take.clean for take in takes]).mean()) > 0.005:
        notes.append(f"{spoilt:.0%} of the signal failed the signal check, and was left out.")

    window, step, _ = recipe.samples(rate)
    resting = 0.0
    for take in takes:
        ends, labels = take.windows(tasks, window, step)
        resting += (take.usable(ends, window) & (labels < 0)).sum() * step / rate
    has_rest = recipe.rest_class and resting >= MIN_REST_SECONDS
    if len(tasks) == 1 and not has_rest:
        lack = (
            f"the recordings hold {resting:.0f} s of it"
            if recipe.rest_class
            else "the recipe has no rest class"
        )
        raise InputError(
            f"One task is learned against at least {MIN_REST_SECONDS:g} s of rest, but {lack}. "
            "Record rest between the trials, or give trials of a second task."
        )
    if recipe.rest_class and not has_rest:
        notes.append(
            f"The recordings hold {resting:.0f} s of rest, too little to learn it, so the model "
            "will give commands at rest. To steer with it, record rest between the trials."
        )
    classes = (*tasks, REST) if has_rest else tasks
    seen = fingerprint(marks([r.signal[c] for c in alive], r.rate) for r in recordings)
    usual = levels.mean(axis=0)[:, alive]
    return Calibration(takes, classes, usual, (*repeats, *notes), joined, seen)


def with_use(
    calibration: Calibration, use: RecordingData, recipe: Recipe
) -> tuple[Calibration, Take]:
    """`calibration`, which has now seen `use`, and the take of that.

    The calibration's levels judge it, so a bad day's signal is left out.
    """
    rows = [use.channels.index(name) for name in calibration.channels]
    take = _take(use, rows, calibration.levels, calibration.rate, recipe)
    seen = fingerprint([marks(use.signal[rows], use.rate)])
    seen = seen if calibration.seen is None else np.union1d(calibration.seen, seen)
    return replace(calibration, seen=seen), take


def only(tasks: Sequence[str], recordings: Sequence[RecordingData]) -> list[RecordingData]:
    """Those with trials of `tasks`. Other tasks' trials count as neither task nor rest."""
    kept = []
    for recording in recordings:
        trials = [
            t if t.label in (*tasks, REST) else replace(t, label=None) for t in recording.trials
        ]
        if any(trial.label for trial in trials):
            kept.append(replace(recording, trials=tuple(trials)))
    if not kept:
        raise InputError(
            f"There is no trial of {', '.join(tasks)}. `bci-online inspect` names them."
        )
    return kept


def join_tasks(recording: RecordingData, tasks: Sequence[str]) -> RecordingData:
    """`recording`, with the trials of these tasks as trials of the switch."""
    trials = [replace(t, label=SWITCH) if t.label in tasks else t for t in recording.trials]
    return replace(recording, trials=tuple(trials))


def count_tasks(recordings: Sequence[RecordingData]) -> Counter[str]:
    return Counter(t.label for r in recordings for t in r.trials if t.label and t.label != REST)


def _tasks(recordings: Sequence[RecordingData], recipe: Recipe, most: int) -> tuple[str, ...]:
    counts = count_tasks(recordings)
    found = ", ".join(f"{count} {name}" for name, count in counts.items()) or "only rest"
    if not 1 <= len(counts) <= most:
        raise InputError(
            f"Training needs trials of one to four classes besides rest, or eight with --tasks "
            f"best, and found {found}. Choose with --tasks, or name the cues with --events."
        )
    if min(counts.values()) < MIN_TRIALS:
        raise InputError(
            f"There are too few trials ({found}). Record at least {MIN_TRIALS} of each task; "
            "20 or more give a useful model."
        )
    longest = recipe.longest_window
    for recording in recordings:
        spans = [span_of(t, recording) for t in recording.trials if t.label in counts]
        samples = max((stop - start for start, stop in spans), default=np.inf)
        if samples < round(longest * recording.rate):
            raise InputError(
                f"The recipe's `window` is {longest:g} s, but the span of {recording.name} lasts "
                f"{max(0, samples) / recording.rate:g} s. Shorten the window, or lengthen --span."
            )
    usual = ["left", "right", "feet", "hands", "tongue"]
    return tuple(sorted(map(str, counts), key=lambda name: ([*usual, name].index(name), name)))


def require_cues(recordings: Sequence[RecordingData]) -> None:
    """Without cues a whole recording would pass for rest."""
    for recording in recordings:
        if recording.trials and not any(trial.label for trial in recording.trials):
            raise InputError(
                f"{recording.name} has no usable trial: each is unlabelled, or was rejected or cut "
                "short. Give unlabelled ones their classes with --labels FILE, or record again."
            )
        if not recording.trials:
            events = ", ".join(list(recording.events)[:12]) or "none"
            raise InputError(
                f"{recording.name} has no known cues (its events: {events}). "
                "Name the cues with --events; `bci-online inspect` says which come like trials."
            )


def _alive(recordings: Sequence[RecordingData], levels: np.ndarray) -> tuple[list[int], list[str]]:
    """The channels that carry a signal of their own in every recording, and notes on the rest."""
    names = recordings[0].channels
    dead = (levels <= np.fmax(QUIET * levels.max(axis=1, keepdims=True) / 10, 1e-30)).any(axis=0)
    dead |= (levels < QUIET * np.median(levels, axis=1, keepdims=True)).any(axis=0)
    for recording in recordings:
        dead |= np.array([np.mean(~(np.abs(np.diff(row)) > 0)) > 0.7 for row in recording.signal])
    alive: list[int] = []
    notes = []
    for channel, name in enumerate(names):
        twins = [names[c] for c in alive if _same(recordings, channel, c)]
        if dead[channel]:
            notes.append(f"Dropped the channel {name}: it is flat, railed or missing.")
        elif twins:
            notes.append(f"Dropped the channel {name}: it duplicates {twins[0]}.")
        else:
            alive.append(channel)
    if not 2 <= len(alive) <= MAX_USED:
        raise InputError(
            f"Training takes 2 to {MAX_USED} working channels, and found {len(alive)}. "
            f"{' '.join(notes)} Check the electrodes, or pick others with --channels."
        )
    return alive, notes


def _same(recordings: Sequence[RecordingData], first: int, second: int) -> bool:
    return all(
        np.array_equal(r.signal[first], r.signal[second], equal_nan=True) for r in recordings
    )


def _take(
    recording: RecordingData, alive: list[int], levels: np.ndarray, rate: float, recipe: Recipe
) -> Take:
    check = SignalCheck(levels, recording.rate, recipe.window, recipe.filters.notches)
    signal, clean, finite = check(recording.signal[alive])
    trials = recording.trials
    if recording.rate != rate:
        signal, sources = Resampler(recording.rate, rate, len(alive))(signal)
        clean, finite = clean[sources], finite[sources]
        trials = tuple(replace(t, cue=round(t.cue * rate / recording.rate)) for t in trials)
    channels = tuple(recording.channels[channel] for channel in alive)
    checked = replace(recording, signal=signal, rate=rate, channels=channels, trials=trials)
    return Take(checked, clean, finite, np.ones_like(clean))
