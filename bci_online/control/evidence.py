"""Accumulates probabilities into an intent: slow to take one up, quick to let it go."""

import math

import numpy as np

from bci_online.compiling import kernel
from bci_online.decoding.model import Thresholds

RELEASE_SECONDS = 0.3
NO_INTENT = -1


def shifted(threshold: float, sensitivity: float) -> float:
    """A threshold after its log-odds were lowered by `sensitivity`."""
    return threshold / (threshold + (1 - threshold) * math.exp(sensitivity))


class Evidence:
    """A leaky mean of each task's probability, at a decision every `seconds`."""

    def __init__(self, thresholds: Thresholds, tasks: int, seconds: float) -> None:
        self.intent = NO_INTENT  # the index of the task that is held
        self._thresholds = thresholds
        self._means = np.zeros((2, tasks))  # slow, for the onset; fast, for the release
        self._weights = -np.expm1(-seconds / np.array([thresholds.smoothing, RELEASE_SECONDS]))

    @property
    def levels(self) -> np.ndarray:
        """Each task's evidence, from 0 to 1."""
        return self._means[0]

    @property
    def strength(self) -> float:
        return 0.0 if self.intent == NO_INTENT else min(1.0, float(self._means[0, self.intent]))

    def reset(self) -> None:
        self._means[:] = 0.0
        self.intent = NO_INTENT

    def push(self, probabilities: np.ndarray, ok: np.ndarray, sensitivity: float = 0) -> np.ndarray:
        """The intent after each of (decisions, classes). One that is not `ok` resets it all."""
        intents, self.intent = accumulate(probabilities, ok, *self.arguments(sensitivity))
        return intents

    def arguments(self, sensitivity: float) -> tuple:
        """What `accumulate` needs besides the decisions."""
        onset = shifted(self._thresholds.onset, sensitivity)
        release = shifted(self._thresholds.release, sensitivity)
        return self._means, self._weights, onset, release, self.intent


@kernel
def accumulate(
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
            intents[t] = intent = NO_INTENT
            continue
        for task in range(len(slow)):
            slow[task] += weights[0] * (probabilities[t, task] - slow[task])
            fast[task] += weights[1] * (probabilities[t, task] - fast[task])
        if intent != NO_INTENT and fast[intent] < release:
            slow[intent] = min(slow[intent], release)  # or it would be taken up again at once
            intent = NO_INTENT
        if intent == NO_INTENT:
            best = int(slow.argmax())
            if min(slow[best], fast[best]) > onset:
                intent = best
        intents[t] = intent
    return intents, intent
