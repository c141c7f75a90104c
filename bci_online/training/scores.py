"""The scores of a replay. docs/reference.md defines each."""

from dataclasses import dataclass

import numpy as np

from bci_online.control.evidence import NO_INTENT
from bci_online.training.replay import Replay

CHANCE_RISK = 0.01  # of calling a model usable that only guesses


@dataclass(frozen=True)
class Control:
    """How well a run of intents would have steered. None where nothing could be measured."""

    hits: float | None
    wrong: float | None
    false_per_minute: float | None
    rest_moving: float | None
    seconds_to_command: float | None
    seconds_to_release: float | None


@dataclass(frozen=True)
class Scores(Control):
    trials: int
    accuracy: float | None
    kappa: float | None
    chance_limit: float | None
    confusion: list[list[int]]  # rows are cues, columns answers; the last column is no answer


def score(replay: Replay) -> Scores:
    tasks, trials = len(replay.tasks), len(replay.labels)
    confusion = np.zeros((tasks, tasks + 1), int)
    np.add.at(confusion, (replay.labels, answers(replay)), 1)
    accuracy = kappa = None
    if trials:
        accuracy = float(np.trace(confusion) / trials)
        expected = float(confusion.sum(axis=1) @ confusion.sum(axis=0)[:tasks] / trials**2)
        kappa = (accuracy - expected) / (1 - expected) if expected < 1 else None
    return Scores(
        **vars(control(replay, replay.intents)),
        trials=trials,
        accuracy=accuracy,
        kappa=kappa,
        chance_limit=chance_limit(confusion.sum(axis=1)) if trials else None,
        confusion=confusion.tolist(),
    )


def answers(replay: Replay) -> np.ndarray:
    """Each trial's most probable task over its span, or -1 if it had no decision."""
    chosen = np.full(len(replay.labels), -1)
    for trial, (first, last) in enumerate(replay.scored):
        summed = np.nansum(replay.probabilities[first:last, : len(replay.tasks)], axis=0)
        if summed.any():
            chosen[trial] = summed.argmax()
    return chosen


def chance_limit(counts: np.ndarray) -> float:
    """The accuracy that guessing the commonest class exceeds once in a hundred calibrations."""
    from scipy.stats import binom

    trials = counts.sum()
    return float(binom.isf(CHANCE_RISK, trials, counts.max() / trials) / trials)


def onsets(intents: np.ndarray) -> np.ndarray:
    """The decisions at which a task is taken up."""
    changes = np.flatnonzero(np.diff(intents, prepend=NO_INTENT))
    return changes[intents[changes] != NO_INTENT]


def control(replay: Replay, intents: np.ndarray) -> Control:
    times, labels, total = replay.times, replay.labels, len(intents)
    starts = onsets(intents)
    first = np.append(starts, total)[np.searchsorted(starts, replay.reach[:, 0])]
    answered = first < replay.reach[:, 1]
    padded = np.append(intents, NO_INTENT)
    hit = answered & (padded[first] == labels)

    changes = np.append(np.flatnonzero(np.diff(intents)) + 1, total)
    at_end = np.searchsorted(times, replay.cues[:, 1], side="right") - 1
    released = changes[np.searchsorted(changes, at_end, side="right").clip(max=len(changes) - 1)]
    held = (padded[at_end] == labels) & (released < total)

    minutes = replay.free.sum() * replay.step / 60
    return Control(
        hits=_mean(hit),
        wrong=_mean(answered & ~hit),
        false_per_minute=float(replay.free[starts].sum() / minutes) if minutes else None,
        rest_moving=_mean(intents[replay.free] != NO_INTENT),
        seconds_to_command=_median(times[first[hit]] - replay.cues[hit, 0]),
        seconds_to_release=_median(times[released[held]] - replay.cues[held, 1]),
    )


def _mean(values: np.ndarray) -> float | None:
    return float(values.mean()) if len(values) else None


def _median(values: np.ndarray) -> float | None:
    return float(np.median(values)) if len(values) else None
