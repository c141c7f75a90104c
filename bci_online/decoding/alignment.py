"""Alignment without labels: whitens each band by today's covariance, so old models still fit."""

import math

import numpy as np

from bci_online.decoding.recipe import Alignment
from bci_online.decoding.spatial import whitener

LOUDEST = 3.0  # a block counts with at most this multiple of the usual power

PRIOR_SECONDS = 5.0  # of today's signal that the calibration is worth at first, and its lifetime
REST_SECONDS = 1.0  # over which rest is judged
BALANCE_SECONDS = 8.0  # over which a held task is told from a change of tasks
CALM = 0.6  # from here on, a block counts in full
LEAST_WEIGHT = 0.005


def power(white: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """The mean power (..., bands, 1, 1) that `covariances` have once whitened."""
    return ((white @ white) * covariances).sum(axis=(-2, -1), keepdims=True) / white.shape[-1]


def mean_covariance(covariances: np.ndarray, shrinkage: float) -> np.ndarray:
    """The mean of (blocks, bands, channels, channels), unmoved by a few loud blocks."""
    traces = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] + 1e-30
    mean = (covariances * np.fmin(1, np.median(traces, axis=0) / traces)).mean(axis=0)
    for _ in range(2):
        mean = _clipped(covariances, whitener(mean, shrinkage)).mean(axis=0)
    return mean


def _clipped(covariances: np.ndarray, white: np.ndarray) -> np.ndarray:
    return covariances * (LOUDEST / np.fmax(power(white, covariances), LOUDEST))


class Aligner:
    """Follows the covariance of the person at rest, starting from the calibration's.

    A plain running mean would follow what the person does: after a long rest, rest would look
    like the calibration's mix of rest and tasks. So each block counts as far as the decoder
    takes it for rest or, with no rest class, as far as no task has been held. Weights are
    relative, so a day on which nothing looks like rest is still learned.
    """

    def __init__(self, settings: Alignment, prior: np.ndarray, has_rest: bool, seconds: float):
        """`prior` is (bands, channels, channels), and a block lasts `seconds`."""
        self._shrinkage, self._prior, self._has_rest = settings.shrinkage, prior, has_rest
        self._prior_weight = PRIOR_SECONDS / seconds
        self._prior_decay = math.exp(-seconds / PRIOR_SECONDS)
        self._decay = math.exp(-seconds / settings.memory)
        self._smoothing = 1 - math.exp(-seconds / (REST_SECONDS if has_rest else BALANCE_SECONDS))
        self._sum, self._weight = np.zeros_like(prior), 0.0
        self._recent: np.ndarray | None = None
        self.whitener = whitener(prior, self._shrinkage)

    def update(self, block: np.ndarray, probabilities: np.ndarray) -> None:
        """Learn from a clean `block` (bands, channels, samples) and its newest probabilities."""
        if self._recent is None:
            self._recent = np.full_like(probabilities, 1 / len(probabilities))
        self._recent += self._smoothing * (probabilities - self._recent)
        calm = self._recent[-1] if self._has_rest else self._recent.min() * len(self._recent)
        weight = max(LEAST_WEIGHT, min(1.0, calm / CALM) ** 4)

        covariance = _clipped(block @ block.mT / block.shape[-1], self.whitener)
        self._sum = self._decay * self._sum + weight * covariance
        self._weight = self._decay * self._weight + weight
        self._prior_weight *= self._prior_decay
        mean = (self._sum + self._prior_weight * self._prior) / (self._weight + self._prior_weight)
        self.whitener = whitener(mean, self._shrinkage)
