"""What models of format version 1 decide with: their alignment, and their evidence.

Each band is whitened by today's covariance, and the features are centred on today's mean. That
alone would follow what the person does: after a long rest, rest would look like the calibration's
mix of rest and tasks, and set off commands. So a second mean follows only what the decoder takes
for rest, and the centre moves until rest looks as it did in calibration.
"""

import math

import numpy as np

from bci_online.compiling import kernel
from bci_online.decoding.alignment import clipped
from bci_online.decoding.model import ModelData
from bci_online.decoding.recipe import Alignment
from bci_online.decoding.spatial import whitener

RELEASE_SECONDS = 0.3

# How many seconds of today's signal the calibration is worth, and in how many that fades.
COVARIANCE_PRIOR = (5.0, 5.0)
MEANS_PRIOR = (30.0, 30.0)
SHAPE_SECONDS = 0.3  # for each channel: the worth of its covariance at today's size
SETTLING_SECONDS = 30.0  # features count less while the whitening still moves under them

# A block counts in full while, over the slow time, this share of a guess's probability went to
# classes other than the likeliest task. It counts in full as rest from this probability on.
JUDGED_SECONDS = np.array([[8.0], [1.0]])  # slow; fast, for rest
FULL_WEIGHT = np.array([0.6, 0.8])
LEAST_WEIGHT = 0.005  # weights are relative, so a day that looks like one long task is learned

# Once sure blocks of one task fill more than their share of the memory, no block counts in which
# that task is even possible.
SURE = 0.8
POSSIBLE = 0.5  # of an even share of the probability
SURE_SHARE = 1.2  # of an even share among the tasks; where there is rest, of one class's share
NEUTRAL_SECONDS = 10.0  # that the memory starts with


def _centre(means: np.ndarray, calibration: np.ndarray) -> np.ndarray:
    """What to subtract from features with these `means` (2, features): overall, and at rest."""
    excess = calibration[1] - calibration[0]
    # One number, so little noise: 1 for the calibration's mix of tasks, 0 for rest alone.
    mix = (means[1] - means[0]) @ excess / (excess @ excess + 1e-30)
    return means[0] - (1 - min(max(mix, -0.5), 2)) * excess


class _RunningMean:
    """A weighted mean that forgets, drawn towards a prior whose weight fades."""

    def __init__(self, prior: np.ndarray, worth: float, lifetime: float, memory: float) -> None:
        """Lengths of time are in blocks."""
        self._prior, self._worth = prior, worth
        self._fading, self._forgetting = math.exp(-1 / lifetime), math.exp(-1 / memory)
        self._sum, self._weight = np.zeros_like(prior), np.zeros(())

    def add(self, value: np.ndarray, weight: np.ndarray) -> np.ndarray:
        self._sum = self._forgetting * self._sum + weight * value
        self._weight = self._forgetting * self._weight + weight
        self._worth *= self._fading
        return (self._sum + self._worth * self._prior) / (self._weight + self._worth)


class GatedAligner:
    """Keeps today's spatial `filters` and the features' `centre`. A block lasts `seconds`."""

    disturbed = False

    def __init__(self, model: ModelData, settings: Alignment, seconds: float) -> None:
        self._model, self._shrinkage = model, settings.shrinkage
        self._covariance, self._means = (
            _RunningMean(prior, worth / seconds, lifetime / seconds, settings.memory / seconds)
            for prior, (worth, lifetime) in [
                (model.covariance, COVARIANCE_PRIOR),
                (model.means, MEANS_PRIOR),
            ]
        )
        self._block_seconds, self._seconds = seconds, 0.0
        self._forgetting = math.exp(-seconds / settings.memory)
        self._memory = np.append(np.zeros(len(model.tasks)), NEUTRAL_SECONDS)  # sure tasks; others
        self._smoothing = -np.expm1(-seconds / JUDGED_SECONDS)
        self._recent = np.full((2, len(model.classes)), 1 / len(model.classes))
        self._white = whitener(model.covariance, self._shrinkage)
        self.filters, self.centre = model.spatial @ self._white, model.means[0]

    def update(self, block: np.ndarray, features: np.ndarray, probabilities: np.ndarray) -> None:
        """Learn from a clean `block` (bands, channels, samples) and its newest decision."""
        model, weights = self._model, self._weigh(probabilities)
        self._seconds += self._block_seconds
        settled = min(1.0, self._seconds / SETTLING_SECONDS) ** 2
        self.centre = _centre(self._means.add(features, settled * weights[:, None]), model.means)

        covariance = clipped(block @ block.mT / block.shape[-1], self._white @ self._white)
        mean = self._covariance.add(covariance, weights[0])
        # A few seconds tell today's power, but too little about how many channels covary.
        today, then = (c.diagonal(axis1=1, axis2=2) + 1e-30 for c in (mean, model.covariance))
        resized = model.covariance * np.median(today / then, axis=1)[:, None, None]
        share = 1 / (1 + self._seconds / (SHAPE_SECONDS * len(model.channels)))
        self._white = whitener(mean + share * (resized - mean), self._shrinkage)
        self.filters = model.spatial @ self._white

    def _weigh(self, probabilities: np.ndarray) -> np.ndarray:
        """How much a block counts: overall, unless a task has been held for long; as rest."""
        self._recent += self._smoothing * (probabilities - self._recent)
        (slow, fast), classes, tasks = self._recent, len(probabilities), len(self._model.tasks)
        others = (1 - slow[:tasks].max()) / (1 - 1 / classes)
        weights = ((np.array([others, fast[-1]]) / FULL_WEIGHT) ** 4).clip(LEAST_WEIGHT, 1)

        share = SURE_SHARE / tasks / (classes if classes > tasks else 1)
        full = self._memory[:tasks] > share * self._memory.sum()
        if (probabilities[:tasks][full] * classes > POSSIBLE).any():
            weights[:] = LEAST_WEIGHT
        best = int(probabilities[:tasks].argmax())
        kind = best if probabilities[best] > SURE else -1
        self._memory *= self._forgetting
        self._memory[kind] += weights[0] * self._block_seconds
        return weights


def leaks(smoothing: float, seconds: float) -> np.ndarray:
    """The weights of a decision in the slow mean, for the onset, and the fast one, for release."""
    return -np.expm1(-seconds / np.array([smoothing, RELEASE_SECONDS]))


@kernel
def leaky_means(
    probabilities: np.ndarray,
    ok: np.ndarray,
    means: np.ndarray,
    weights: np.ndarray,
    onset: float,
    release: float,
    intent: int,
) -> tuple[np.ndarray, int]:
    slow, fast = means
    intents = np.empty(len(ok), np.int64)
    for t in range(len(ok)):
        if not ok[t] or math.isnan(probabilities[t, 0]):
            means[:] = 0.0
            intents[t] = intent = -1
            continue
        for task in range(len(slow)):
            slow[task] += weights[0] * (probabilities[t, task] - slow[task])
            fast[task] += weights[1] * (probabilities[t, task] - fast[task])
        if intent >= 0 and fast[intent] < release:
            slow[intent] = min(slow[intent], release)  # or it would be taken up again at once
            intent = -1
        if intent < 0:
            best = int(slow.argmax())
            if min(slow[best], fast[best]) > onset:
                intent = best
        intents[t] = intent
    return intents, intent
