"""Alignment without labels: whitens each band by today's covariance, so old models still fit.

Whitening alone would follow what the person does. After a long rest, rest would look like the
calibration's mix of rest and tasks, and set off commands. So a second covariance follows only
what the decoder takes for rest, and the components are scaled until rest looks as it did then.
"""

import math

import numpy as np

from bci_online.decoding.recipe import Alignment
from bci_online.decoding.spatial import whitener

LOUDEST = 3.0  # a block counts with at most this multiple of the usual power
PRIOR_SECONDS = 5.0  # of today's signal that the calibration is worth at first, and its lifetime
SHAPE_SECONDS = 0.3  # for each channel: what the calibration's shape, at today's size, is worth

# A block counts in full when, over so many seconds, this multiple of an even share of the
# probability went to classes other than the likeliest task; went to rest.
JUDGED_SECONDS = np.array([[8.0], [1.0]])
FULL_WEIGHT = np.array([0.6, 2.4])
LEAST_WEIGHT = 0.005  # weights are relative, so a day that looks like one long task is learned


def mean_covariance(covariances: np.ndarray, shrinkage: float) -> np.ndarray:
    """The mean of (blocks, bands, channels, channels), unmoved by a few loud blocks."""
    traces = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] + 1e-30
    mean = (covariances * np.fmin(1, np.median(traces, axis=0) / traces)).mean(axis=0)
    for _ in range(2):
        mean = _clipped(covariances, whitener(mean, shrinkage)).mean(axis=0)
    return mean


def _clipped(covariances: np.ndarray, white: np.ndarray) -> np.ndarray:
    power = ((white @ white) * covariances).sum(axis=(-2, -1), keepdims=True) / white.shape[-1]
    return covariances * (LOUDEST / np.fmax(power, LOUDEST))


def _rest_excess(filters: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """The log of each component's power at rest over its power overall, (bands, components, 1)."""
    overall, rest = ((filters @ covariances) * filters).sum(axis=-1, keepdims=True) + 1e-30
    return np.log(rest / overall)


class Aligner:
    """Gives today's spatial `filters`. Covariances come in pairs: overall, then at rest."""

    def __init__(
        self, settings: Alignment, spatial: np.ndarray, prior: np.ndarray, seconds: float
    ) -> None:
        """`prior` is the calibration's (2, bands, channels, channels); a block lasts `seconds`."""
        self._shrinkage, self._spatial, self._prior = settings.shrinkage, spatial, prior
        self._prior_weight = PRIOR_SECONDS / seconds
        self._prior_decay = math.exp(-seconds / PRIOR_SECONDS)
        self._shape_weight = SHAPE_SECONDS * prior.shape[-1] / seconds
        self._decay = math.exp(-seconds / settings.memory)
        self._smoothing = -np.expm1(-seconds / JUDGED_SECONDS)
        self._sums, self._weights = np.zeros_like(prior), np.zeros((2, 1, 1, 1))
        self._blocks = 0.0
        self._recent: np.ndarray | None = None
        self._excess = _rest_excess(spatial @ whitener(prior[0], self._shrinkage), prior)
        self.align(prior)

    def align(self, covariances: np.ndarray, shape: np.ndarray | None = None) -> np.ndarray:
        """Set and return the filters for `covariances`, whitening by `shape` if one is given."""
        self._white = whitener(covariances[0] if shape is None else shape, self._shrinkage)
        filters, excess = self._spatial @ self._white, self._excess
        # One number, so little noise: 1 for the calibration's mix of tasks, 0 for rest alone.
        mix = (_rest_excess(filters, covariances) * excess).sum() / ((excess**2).sum() + 1e-30)
        self.filters = filters * np.exp(excess * (1 - min(max(mix, -0.5), 2)) / 2)
        return self.filters

    def update(self, block: np.ndarray, probabilities: np.ndarray, tasks: int) -> None:
        """Learn from a clean `block` (bands, channels, samples) and its newest probabilities."""
        weights = self._weigh(probabilities, tasks)[:, None, None, None]
        covariance = _clipped(block @ block.mT / block.shape[-1], self._white)
        self._sums = self._decay * self._sums + weights * covariance
        self._weights = self._decay * self._weights + weights
        self._blocks = self._decay * self._blocks + 1
        self._prior_weight *= self._prior_decay
        self._shape_weight *= self._decay
        means = (self._sums + self._prior_weight * self._prior) / (
            self._weights + self._prior_weight
        )

        # A few seconds tell today's power, but too little about how many channels covary.
        today, then = (c.diagonal(axis1=1, axis2=2) + 1e-30 for c in (means[0], self._prior[0]))
        resized = self._prior[0] * np.median(today / then, axis=1)[:, None, None]
        share = self._shape_weight / (self._shape_weight + self._blocks)
        self.align(means, means[0] + share * (resized - means[0]))

    def _weigh(self, probabilities: np.ndarray, tasks: int) -> np.ndarray:
        """How much a block counts: overall, unless a task has been held for long; as rest."""
        classes = len(probabilities)
        if self._recent is None:
            self._recent = np.full((2, classes), 1 / classes)
        self._recent += self._smoothing * (probabilities - self._recent)
        slow, fast = self._recent
        shares = np.array([(1 - slow[:tasks].max()) / (classes - 1), fast[-1]]) * classes
        return ((shares / FULL_WEIGHT) ** 4).clip(LEAST_WEIGHT, 1)
