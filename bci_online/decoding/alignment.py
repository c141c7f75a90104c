"""Alignment without labels: whitens each band by today's covariance, so old models still fit."""

import math

import numpy as np

from bci_online.decoding.recipe import Alignment
from bci_online.decoding.spatial import whitener

LOUDEST = 3.0  # a block counts with at most this multiple of the usual power

PRIOR_SECONDS = 5.0  # of today's signal that the calibration is worth at first, and its lifetime
SHAPE_SECONDS = 1.0  # for each channel: what the calibration's shape, at today's size, is worth
REST_SECONDS = 1.0  # over which rest is judged
BALANCE_SECONDS = 8.0  # over which a held task is told from a change of tasks
# A block counts in full from this multiple of an even share of the probability on:
RESTING = 1.8  # for rest
BALANCED = 0.6  # for the least likely task, if there is no rest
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
        self._shape_weight = SHAPE_SECONDS * prior.shape[-1] / seconds
        self._decay = math.exp(-seconds / settings.memory)
        self._smoothing = 1 - math.exp(-seconds / (REST_SECONDS if has_rest else BALANCE_SECONDS))
        self._sum, self._weight, self._blocks = np.zeros_like(prior), 0.0, 0.0
        self._recent: np.ndarray | None = None
        self.whitener = whitener(prior, self._shrinkage)

    def update(self, block: np.ndarray, probabilities: np.ndarray) -> None:
        """Learn from a clean `block` (bands, channels, samples) and its newest probabilities."""
        if self._recent is None:
            self._recent = np.full_like(probabilities, 1 / len(probabilities))
        self._recent += self._smoothing * (probabilities - self._recent)
        calm = self._recent[-1] / RESTING if self._has_rest else self._recent.min() / BALANCED
        weight = max(LEAST_WEIGHT, min(1.0, calm * len(self._recent)) ** 4)

        covariance = _clipped(block @ block.mT / block.shape[-1], self.whitener)
        self._sum = self._decay * self._sum + weight * covariance
        self._weight = self._decay * self._weight + weight
        self._blocks = self._decay * self._blocks + 1
        self._prior_weight *= self._prior_decay
        self._shape_weight *= self._decay
        mean = (self._sum + self._prior_weight * self._prior) / (self._weight + self._prior_weight)
        # A few seconds tell today's power, but too little about how many channels covary.
        gains = mean.diagonal(axis1=1, axis2=2) / (self._prior.diagonal(axis1=1, axis2=2) + 1e-30)
        shape = self._prior * np.median(gains, axis=1)[:, None, None]
        share = self._shape_weight / (self._shape_weight + self._blocks)
        self.whitener = whitener(mean + share * (shape - mean), self._shrinkage)
