"""Cross-validation that replays what each fold held out through the live decoder."""

from collections.abc import Callable

import numpy as np

from bci_online.control.evidence import NO_INTENT
from bci_online.control.pipeline import Decisions
from bci_online.decoding.decoder import Decoder
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import REST
from bci_online.training.calibration import Calibration, Take, span_of
from bci_online.training.replay import GRACE_SECONDS, Replay

FOLDS = 5
MAX_HELD_SHARE = 0.45  # of a class: a fold of whole recordings must leave enough to learn from


def folds(calibration: Calibration) -> list[np.ndarray]:
    """For each take, the fold of each sample, or -1 for one that is not available."""
    takes = calibration.takes
    parts = [_parts(take, calibration.tasks) for take in takes]
    sizes = np.zeros((len(takes), len(calibration.tasks) + 1))  # trials, and samples of rest
    for size, (trials, resting) in zip(sizes, parts, strict=True):
        np.add.at(size, [label for label, _ in trials], 1)
        size[-1] = resting.sum()

    # Whole recordings where they allow it: a new recording is what the model will meet.
    present = np.array([take.available.any() for take in takes])
    groups = (np.cumsum(present) - 1) * min(FOLDS, present.sum()) // present.sum()
    shares = np.array([sizes[groups == group].sum(axis=0) for group in np.unique(groups)])
    if (shares <= MAX_HELD_SHARE * sizes.sum(axis=0))[:, : len(calibration.classes)].all():
        return [
            np.where(take.available, group, -1) for take, group in zip(takes, groups, strict=True)
        ]

    # Otherwise each class, in the order of time, is cut into fifths.
    totals, seen, result = np.fmax(sizes.sum(axis=0), 1), np.zeros(sizes.shape[1]), []
    for take, (trials, resting) in zip(takes, parts, strict=True):
        fold = ((seen[-1] + np.cumsum(resting) - resting) * FOLDS // totals[-1]).clip(max=FOLDS - 1)
        seen[-1] += resting.sum()
        for label, samples in trials:
            fold[samples] = seen[label] * FOLDS // totals[label]
            seen[label] += 1
        result.append(np.where(take.available, fold.astype(int), -1))
    return result


def _parts(take: Take, tasks: tuple[str, ...]) -> tuple[list[tuple[int, slice]], np.ndarray]:
    """The available trials, as their label and samples, and which samples are available rest."""
    recording = take.recording
    trials, resting, previous_end = [], take.available.copy(), 0
    for trial in recording.trials:
        if trial.label == REST:
            continue
        begin, end = span_of(trial, recording)
        task_end = trial.cue + round(trial.seconds * recording.rate)
        start = max(0, min(begin, max(trial.cue, previous_end)))
        resting[max(0, trial.cue) : max(0, task_end)] = False
        if trial.label in tasks and take.available[max(0, begin) : end].any():
            samples = slice(start, task_end + round(GRACE_SECONDS * recording.rate))
            trials.append((tasks.index(trial.label), samples))
        previous_end = task_end
    return trials, resting


def cross_validate(
    calibration: Calibration,
    window: float,
    fit: Callable[[Calibration], ModelData],
    progress: Callable[[float], None] = lambda share: None,
) -> Replay:
    """Decisions on all that is available, each by a model that `fit` made without it.

    No training window, of up to `window` seconds, shares a sample with one that is scored.
    """
    assigned = folds(calibration)
    numbers = [number for number in np.unique(np.concatenate(assigned)) if number >= 0]
    merged: dict[int, Decisions] = {}
    for done, number in enumerate(numbers):
        held = [fold == number for fold in assigned]
        model = fit(
            calibration.without([_widened(h, round(window * calibration.rate)) for h in held])
        )
        for index, take in enumerate(calibration.takes):
            if held[index].any():
                merged[index] = _decide(model, take, held[index], merged.get(index))
        progress((done + 1) / len(numbers))
    return Replay.join(model, [(calibration.takes[i].recording, merged[i]) for i in sorted(merged)])


def _widened(held: np.ndarray, length: int) -> np.ndarray:
    """`held`, and the `length` samples before each stretch of it."""
    counts = np.concatenate([[0], np.cumsum(held)])
    return counts[np.minimum(np.arange(len(held)) + length + 1, len(held))] > counts[:-1]


def _decide(model: ModelData, take: Take, held: np.ndarray, others: Decisions | None) -> Decisions:
    """Add the decisions on the `held` samples to those of other folds."""
    decoder = Decoder(model)
    if others is None:
        ends = np.arange(decoder.step, len(held) + 1, decoder.step)
        probabilities, gauges = (
            np.full((len(ends), len(names)), np.nan) for names in (model.classes, model.gauges)
        )
        others = Decisions(ends, probabilities, gauges, take.clean[ends - 1], 0 * ends + NO_INTENT)
    first, last = np.flatnonzero(held)[[0, -1]]
    signal, start = take.recording.signal, first - first % decoder.block
    decoder.catch_up(signal[:, :start], take.clean[:start])
    decoded = decoder.push(signal[:, start : last + 1], take.clean[start : last + 1])
    mine = held[decoded.ends - 1] & take.finite[decoded.ends - 1]
    rows = decoded.ends[mine] // decoder.step - 1
    others.probabilities[rows] = decoded.probabilities[mine]
    others.gauges[rows] = decoded.gauges[mine]
    others.clean[rows] &= decoded.aligned[mine]
    return others
