"""Alignment without labels, so that yesterday's model fits today.

Each band is whitened by a running mean of its covariance. Nothing here depends on a decision.
"""

import numpy as np

from bci_online.decoding.model import Model
from bci_online.decoding.recipe import Alignment
from bci_online.decoding.spatial import whitener

PRIOR_SECONDS = 5.0  # of today's signal, which the calibration is worth
LOUDEST = 3.0  # a block counts with at most this multiple of the usual power
STALE = 0.02  # the share of the mean that is new before it is worth decomposing again


def mean_covariance(covariances: np.ndarray, shrinkage: float) -> np.ndarray:
    """The mean of (blocks, bands, channels, channels), unmoved by a few loud blocks."""
    traces = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] + 1e-30
    mean = (covariances * np.fmin(1, np.median(traces, axis=0) / traces)).mean(axis=0)
    for _ in range(2):
        white = whitener(mean, shrinkage)
        mean = clipped(covariances, white @ white).mean(axis=0)
    return mean


def clipped(covariances: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """(..., bands, channels, channels), each no louder than `LOUDEST` times the usual."""
    power = np.einsum("...ij,...ij->...", precision, covariances) / precision.shape[-1]
    return covariances * (LOUDEST / np.fmax(power, LOUDEST))[..., None, None]


class Aligner:
    """Keeps today's spatial `filters`. A block lasts `seconds`.

    A channel that is lost is predicted from the others, so the filters give it no weight.
    """

    centre = None  # only models of version 1 centre their features

    def __init__(self, model: Model, settings: Alignment, seconds: float) -> None:
        self._spatial, self._settings, self._seconds = model.spatial, settings, seconds
        self._mean, self._worth = model.covariance.copy(), PRIOR_SECONDS
        self.do_without(np.zeros(len(model.channels), bool))

    def update(self, block: np.ndarray, *decision: np.ndarray) -> None:
        """Learn from a clean `block` (bands, channels, samples)."""
        covariance = block @ block.mT / block.shape[-1]
        if self._fill is not None:  # what cannot be predicted keeps its earlier size
            fill, unknown = self._fill, np.eye(len(self._lost)) - self._fill
            covariance = fill @ covariance @ fill.mT + unknown @ self._mean @ unknown.mT
        self._worth = min(self._worth + self._seconds, self._settings.memory)
        weight = min(1.0, self._seconds / self._worth)
        self._mean += weight * (clipped(covariance, self._precision) - self._mean)
        self._new += weight
        if self._new >= STALE:
            self.do_without(self._lost)

    def do_without(self, lost: np.ndarray) -> None:
        """Make the filters afresh, for all channels but those that `lost` marks."""
        white = whitener(self._mean, self._settings.shrinkage)
        self._precision, self._lost, self._new = white @ white, lost, 0.0
        self.filters, self._fill = self._spatial @ white, None
        if lost.any():
            self._fill = self._filling(lost)
            self.filters = self.filters @ self._fill / np.sqrt(self.kept(lost))[..., None]

    def kept(self, lost: np.ndarray) -> np.ndarray:
        """The share of each component's power (bands, components) that the other channels hold."""
        whole = self._spatial @ whitener(self._mean, self._settings.shrinkage)
        before, after = (np.vecdot(f @ self._mean, f) for f in (whole, whole @ self._filling(lost)))
        return (after / (before + 1e-30)).clip(0.01, 1)

    def _filling(self, lost: np.ndarray) -> np.ndarray:
        """(bands, channels, channels): replaces the lost channels by their best prediction."""
        fill = np.tile(np.eye(len(lost)), (len(self._mean), 1, 1))
        rows = self._precision[:, lost]
        fill[:, lost] -= np.linalg.solve(rows[..., lost], rows)
        fill[..., lost] = 0.0
        return fill
