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

# In a long rest the alignment centres on rest, which then looks half like a task. So the level of
# the log-odds cannot tell it from use, but they swing less. What their variance lacks of the
# calibration's adds up to an idleness: the log-odds by which a task is less likely to begin.
SMOOTHING_SECONDS, CENTRE_SECONDS = 1.0, 10.0  # a slower drift is no sign of use
IDLENESS_RISE = 0.3  # a second, with no swing at all
IDLENESS_SECONDS = 120.0  # in which it fades, so that use just like the calibration ends it
IDLEST = 10.0  # it starts as far below 0, where it costs a command nothing


def shifted(threshold: float, sensitivity: float) -> float:
    """A threshold after its log-odds were lowered by `sensitivity`."""
    return threshold / (threshold + (1 - threshold) * math.exp(sensitivity))


def task_odds(probabilities: np.ndarray) -> np.ndarray:
    """The log-odds of any task against rest, from (..., classes), kept within reason."""
    tasks, rest = probabilities[..., :-1].sum(axis=-1), probabilities[..., -1]
    return np.log(np.maximum(tasks, LEAST * rest) / np.maximum(rest, LEAST * tasks))


def spread(probabilities: np.ndarray, seconds: float) -> float:
    """How far the log-odds swing in (decisions, tasks and rest), with one every `seconds`."""
    odds = np.zeros((2, probabilities.shape[1] - 1))
    return math.sqrt(np.mean([_swing(odds, chances, seconds) for chances in probabilities]))


def _usual_spread(thresholds: Thresholds, tasks: int) -> float:
    """That of the calibration, or 0 for none."""
    if thresholds.floor is None:
        return thresholds.spread or 0.0
    # Older models know only how deep the swings went. Guess low, since too high costs hits.
    return max(0.0, 1 - thresholds.floor) * (0.46 if tasks > 1 else 0.3)


class Evidence:
    """The belief in each task, at a decision every `seconds`."""

    def __init__(self, thresholds: Thresholds, tasks: int, seconds: float) -> None:
        self.intent = NO_INTENT  # the index of the task that is held
        self._thresholds = thresholds
        odds = math.log(thresholds.onset / (1 - thresholds.onset))
        self._least_sensitivity = -math.inf if thresholds.smoothing else min(0, odds - STRICTEST)
        idling = np.array([_usual_spread(thresholds, tasks) ** 2, -IDLEST])
        self._accumulate = partial(_forward, idling, np.zeros((2, tasks)))
        self._levels = np.zeros((1, tasks))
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
def _swing(odds: np.ndarray, chances: np.ndarray, seconds: float) -> float:
    """Follow each task's smoothed `odds` and their centre. Returns their mean squared distance."""
    tasks, rest, total = odds.shape[1], chances[-1], 0.0
    quick, slow = min(1.0, seconds / SMOOTHING_SECONDS), min(1.0, seconds / CENTRE_SECONDS)
    for task in range(tasks):
        ratio = (chances[task] + 1e-30) / (rest + 1e-30)
        now = math.log(min(max(ratio, LEAST), 1 / LEAST))
        odds[0, task] += quick * (now - odds[0, task])
        odds[1, task] += slow * (odds[0, task] - odds[1, task])
        total += (odds[0, task] - odds[1, task]) ** 2
    return total / tasks


@kernel
def _idleness(
    idling: np.ndarray, odds: np.ndarray, chances: np.ndarray, seconds: float, held: bool
) -> float:
    """`idling` holds the calibration's variance, and the idleness."""
    usual, idleness = idling
    if not usual:
        return 0.0
    lack = 1 - _swing(odds, chances, seconds) / usual
    if held:  # a steady command does not swing, but is use
        lack = min(lack, 0.0)
    idleness += seconds * (IDLENESS_RISE * lack - max(0.0, idleness) / IDLENESS_SECONDS)
    idling[1] = min(max(idleness, -IDLEST), IDLEST)
    return max(0.0, idling[1])


@kernel
def _forward(
    idling: np.ndarray,
    odds: np.ndarray,
    probabilities: np.ndarray,
    ok: np.ndarray,
    levels: np.ndarray,
    rates: np.ndarray,
    onset: float,
    release: float,
    intent: int,
) -> tuple[np.ndarray, int]:
    beliefs, (usually_begins, ends, gain) = levels[0], rates
    tasks, ceiling = len(beliefs), onset / (onset + (1 - onset) * math.exp(-HEADROOM))
    intents = np.empty(len(ok), np.int64)
    for t, chances in enumerate(probabilities):
        if not ok[t] or math.isnan(chances[0]):
            beliefs[:] = 0.0
            intents[t] = intent = NO_INTENT
            continue
        idleness = _idleness(idling, odds, chances, gain / GAIN, intent != NO_INTENT)
        begins = usually_begins * math.exp(-idleness)
        resting = 1 - beliefs.sum()
        # For a model with no rest class, rest is whatever looks no better than a guess.
        restful = chances[tasks] if len(chances) > tasks else 1 / tasks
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
            beliefs[intent] = 0.0  # or one wavering would count as several commands
            intent = NO_INTENT
        if intent == NO_INTENT and beliefs[best] > onset:
            intent = best
        intents[t] = intent
    return intents, intent
