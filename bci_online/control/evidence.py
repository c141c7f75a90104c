"""Accumulates probabilities into an intent: a forward filter over rest and the tasks."""

import math
from functools import partial

import numpy as np

from bci_online.compiling import kernel
from bci_online.decoding import version_1
from bci_online.decoding.model import Thresholds

NO_INTENT = -1

# Each a second: how often a task begins; ends; and how many independent windows there are.
BEGINS, ENDS, GAIN = 0.12, 0.06, 2.7
LEAST = 0.1  # of the likeliest class's probability: no one window may rule a class out
STRICTEST = 4.3  # the highest onset, as log-odds: no belief passes 4.6
HEADROOM = 0.5  # log-odds by which a belief may pass the onset, so that it is soon let go

# In a long rest the alignment centres on rest, which then looks half like a task. That shows in the
# floor: the level under which the smoothed log-odds of a task lie for a fifth of the time.
FLOOR_SHARE, SMOOTHING_SECONDS = 0.2, 2.0
FLOOR_RISE = 0.005  # log-odds a second, at most
FLOOR_SLACK, FLOOR_GAIN = 0.25, 2.0  # the rise that is let pass, and how much the rest counts


def shifted(threshold: float, sensitivity: float) -> float:
    """A threshold after its log-odds were lowered by `sensitivity`."""
    return threshold / (threshold + (1 - threshold) * math.exp(sensitivity))


def task_odds(probabilities: np.ndarray) -> np.ndarray:
    """The log-odds of any task against rest, from (..., classes), kept within reason."""
    tasks, rest = probabilities[..., :-1].sum(axis=-1), probabilities[..., -1]
    return np.log(np.maximum(tasks, LEAST * rest) / np.maximum(rest, LEAST * tasks))


class Evidence:
    """The belief in each task, at a decision every `seconds`."""

    def __init__(self, thresholds: Thresholds, tasks: int, seconds: float) -> None:
        self.intent = NO_INTENT  # the index of the task that is held
        self._thresholds = thresholds
        odds = math.log(thresholds.onset / (1 - thresholds.onset))
        self._least_sensitivity = -math.inf if thresholds.smoothing else min(0, odds - STRICTEST)
        floors = np.full(3, math.nan if thresholds.floor is None else thresholds.floor)
        self._accumulate, self._levels = partial(_forward, floors), np.zeros((1, tasks))
        self._rates = np.append(-np.expm1(-seconds * np.array([BEGINS, ENDS])), GAIN * seconds)
        if thresholds.smoothing:
            self._accumulate, self._levels = version_1.leaky_means, np.zeros((2, tasks))
            self._rates = version_1.leaks(thresholds.smoothing, seconds)

    @property
    def levels(self) -> np.ndarray:
        """Each task's evidence, from 0 to 1."""
        return self._levels[0]

    @property
    def strength(self) -> float:
        return 0.0 if self.intent == NO_INTENT else min(1.0, self._levels.item(self.intent))

    def thresholds(self, sensitivity: float) -> tuple[float, float]:
        """The onset and the release. No `sensitivity` puts them out of a belief's reach."""
        shift = max(sensitivity, self._least_sensitivity)
        return shifted(self._thresholds.onset, shift), shifted(self._thresholds.release, shift)

    def reset(self) -> None:
        self._levels[:] = 0.0
        self.intent = NO_INTENT

    def push(self, probabilities: np.ndarray, ok: np.ndarray, sensitivity: float = 0) -> np.ndarray:
        """The intent after each of (decisions, classes). One that is not `ok` resets it all."""
        onset, release = self.thresholds(sensitivity)
        intents, self.intent = self._accumulate(
            probabilities, ok, self._levels, self._rates, onset, release, self.intent
        )
        return intents


@kernel
def _risen(floors: np.ndarray, task: float, rest: float, seconds: float) -> float:
    """The log-odds to give back to rest. `floors` are the calibration's, today's, and the odds."""
    usual, floor, smoothed = floors
    if math.isnan(usual):
        return 0.0
    odds = math.log(max(task, LEAST * rest) / max(rest, LEAST * task))
    floors[2] += min(1.0, seconds / SMOOTHING_SECONDS) * (odds - smoothed)
    step = FLOOR_RISE * seconds * (1 - (floors[2] < floor) / FLOOR_SHARE)
    floors[1] = max(floor + step, usual - 1)
    return FLOOR_GAIN * max(0.0, floors[1] - usual - FLOOR_SLACK)


@kernel
def _forward(
    floors: np.ndarray,
    probabilities: np.ndarray,
    ok: np.ndarray,
    levels: np.ndarray,
    rates: np.ndarray,
    onset: float,
    release: float,
    intent: int,
) -> tuple[np.ndarray, int]:
    beliefs, (begins, ends, gain) = levels[0], rates
    tasks, ceiling = len(beliefs), onset / (onset + (1 - onset) * math.exp(-HEADROOM))
    intents = np.empty(len(ok), np.int64)
    for t, chances in enumerate(probabilities):
        if not ok[t] or math.isnan(chances[0]):
            beliefs[:] = 0.0
            intents[t] = intent = NO_INTENT
            continue
        resting = 1 - beliefs.sum()
        # For a model with no rest class, rest is whatever looks no better than a guess.
        restful = chances[tasks] if len(chances) > tasks else 1 / tasks
        restful *= math.exp(_risen(floors, chances[:tasks].sum(), restful, gain / GAIN))
        least = LEAST * max(max(chances), restful)
        total = (resting * (1 - begins) + (1 - resting) * ends) * max(restful, least) ** gain
        for task in range(tasks):
            prior = beliefs[task] * (1 - ends) + resting * begins / tasks
            beliefs[task] = prior * max(chances[task], least) ** gain
            total += beliefs[task]
        best = 0
        for task in range(tasks):
            beliefs[task] = min(beliefs[task] / total, ceiling)
            best = task if beliefs[task] > beliefs[best] else best
        if intent != NO_INTENT and beliefs[intent] < release:
            intent = NO_INTENT
        if intent == NO_INTENT and beliefs[best] > onset:
            intent = best
        intents[t] = intent
    return intents, intent
