"""Alignment without labels, so that yesterday's model fits today.

The overall gain is taken out, and each band is whitened by a running mean of its covariance.
Nothing here depends on a decision.
"""

import math

import numpy as np

from bci_online.compiling import kernel
from bci_online.decoding.model import ModelData
from bci_online.decoding.recipe import Alignment
from bci_online.decoding.spatial import whitener

PRIOR_SECONDS = 5.0  # of today's signal, which the calibration is worth
LOUDEST = 3.0  # a block counts with at most this multiple of the usual power
STALE = 0.02  # the share of the mean that is new before it is worth decomposing again

# Imagining lowers the power in a few places, and drying gel everywhere. These are its logarithms.
GAIN_SECONDS = 8.0  # the memory of the overall power
SHORTFALL = 0.2  # by which a short block's logarithm lies under that of the mean, on average
LEAP = 2.0  # the most that one block counts with

# Chewing and the like put some band's whitened power far from the overall power, or end in
# a fall of all power that no task could bring.
FAR, NEAR = 1.5, 0.75  # where a disturbance begins, and where it ends
BALANCE_SECONDS = 1.0  # over which that is judged
PATIENCE_SECONDS = 90.0  # the longest that a disturbance is waited out, before it is learned
FEW_CHANNELS = 4  # on so few, a task can lower the mu rhythm that far in all of them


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
    While the signal is `disturbed` they do not fit it, and no decision should count.
    """

    filters: np.ndarray
    _fill: np.ndarray | None
    centre = None  # only models of version 1 centre their features

    def __init__(self, model: ModelData, settings: Alignment, seconds: float) -> None:
        self._spatial, self._settings, self._seconds = model.spatial, settings, seconds
        self._calibrated = model.covariance
        self._mean, self._worth = model.covariance.copy(), PRIOR_SECONDS
        self.disturbed = False
        self._gain, self._gain_worth = 0.0, 1.0
        self._balance, self._patience = np.zeros(len(model.covariance) + 1), 0.0
        self._steady = np.ones(len(self._balance), bool)  # where a fall is a disturbance
        if settings.mu_below and len(model.channels) <= FEW_CHANNELS:
            self._steady[:-1] = [low >= settings.mu_below for low, _ in model.recipe.filters.bands]
        self.do_without(np.zeros(len(model.channels), bool))

    def update(self, block: np.ndarray, *decision: np.ndarray) -> None:
        """Learn from a clean `block` (bands, channels, samples)."""
        covariance = block @ block.mT / block.shape[-1]
        louder = _log_gain(covariance, self._calibrated, self._lost) + SHORTFALL - self._gain
        covariance *= math.exp(-self._gain)
        if self._fill is not None:  # what cannot be predicted keeps its earlier size
            fill, unknown = self._fill, np.eye(len(self._lost)) - self._fill
            covariance = fill @ covariance @ fill.mT + unknown @ self._mean @ unknown.mT
        self._judge(covariance, louder)
        if self.disturbed:
            if self._patience:  # what is not learned cannot look like a task when it ends
                return
            self._worth = PRIOR_SECONDS  # it has come to stay, so learn it quickly
        self._gain_worth = min(self._gain_worth + self._seconds, GAIN_SECONDS)
        self._gain += (rise := min(louder, LEAP) * min(1.0, self._seconds / self._gain_worth))
        self.filters = self.filters * math.exp(-rise / 2)
        self._worth = min(self._worth + self._seconds, self._settings.memory)
        weight = min(1.0, self._seconds / self._worth)
        _learn(self._mean, covariance, self._precision, math.exp(-rise), weight)
        self._new += weight
        if self._new >= STALE:
            self.do_without(self._lost)

    def do_without(self, lost: np.ndarray) -> None:
        """Make the filters afresh, for all channels but those that `lost` marks."""
        white = whitener(self._mean, self._settings.shrinkage)
        self._precision, self._lost, self._new = white @ white, lost, 0.0
        self.filters, self._fill = self._spatial @ white * math.exp(-self._gain / 2), None
        if lost.any():
            self._fill = self._filling(lost)
            self.filters = self.filters @ self._fill / np.sqrt(self.kept(lost))[..., None]

    def kept(self, lost: np.ndarray) -> np.ndarray:
        """The share of each component's power (bands, components) that the other channels hold."""
        whole = self._spatial @ whitener(self._mean, self._settings.shrinkage)
        before, after = (np.vecdot(f @ self._mean, f) for f in (whole, whole @ self._filling(lost)))
        return (after / (before + 1e-30)).clip(0.01, 1)

    def _judge(self, covariance: np.ndarray, louder: float) -> None:
        """Whether the bands are out of balance, in a block that is so much `louder` overall."""
        weight = min(1.0, self._seconds / BALANCE_SECONDS)
        _rebalance(self._balance, covariance, self._mean, self._precision, louder, weight)
        fall = -self._balance[self._steady].min()
        self.disturbed = bool(max(self._balance.max(), fall) > (NEAR if self.disturbed else FAR))
        # Added noise is waited out, for as long as the signal has been without it. A fall is the
        # end of noise that was learned, so all that was learned goes.
        if not self.disturbed:
            self._patience = min(self._patience + self._seconds, PATIENCE_SECONDS)
        elif self._patience > self._seconds and fall < FAR:
            self._patience -= self._seconds
        elif self._patience:
            self._mean, self._patience, self._gain_worth = self._calibrated.copy(), 0.0, 1.0
            self.do_without(self._lost)

    def _filling(self, lost: np.ndarray) -> np.ndarray:
        """(bands, channels, channels): replaces the lost channels by their best prediction."""
        fill = np.tile(np.eye(len(lost)), (len(self._mean), 1, 1))
        rows = self._precision[:, lost]
        fill[:, lost] -= np.linalg.solve(rows[..., lost], rows)
        fill[..., lost] = 0.0
        return fill


@kernel
def _log_gain(covariance: np.ndarray, usual: np.ndarray, lost: np.ndarray) -> float:
    """The mean logarithm of each band's and channel's power over its `usual` one."""
    total, count = 0.0, 0
    for band, c in np.ndindex(covariance.shape[:2]):
        if not lost[c]:
            total += math.log(covariance[band, c, c] / (usual[band, c, c] + 1e-30) + 1e-30)
            count += 1
    return total / count


@kernel
def _whitened_power(covariance: np.ndarray, precision: np.ndarray) -> float:
    total = 0.0
    for i in range(len(precision)):
        for j in range(len(precision)):
            total += precision[i, j] * covariance[i, j]
    return total


@kernel
def _rebalance(
    balance: np.ndarray,
    covariance: np.ndarray,
    mean: np.ndarray,
    precision: np.ndarray,
    louder: float,
    weight: float,
) -> None:
    """Follow how far each band lies from the overall power, and last its fall."""
    balance[-1] += weight * (min(louder, 0.0) - balance[-1])
    for band, inverse in enumerate(precision):
        usual = _whitened_power(mean[band], inverse) + 1e-30
        above = math.log(_whitened_power(covariance[band], inverse) / usual + 1e-30) - louder
        balance[band] += weight * (above - balance[band])


@kernel
def _learn(
    mean: np.ndarray, covariance: np.ndarray, precision: np.ndarray, gain: float, weight: float
) -> None:
    """Move `mean` towards `gain` times `covariance`, as `clipped` would leave that."""
    for band, inverse in enumerate(precision):
        power = gain * _whitened_power(covariance[band], inverse) / len(inverse)
        scale = gain * LOUDEST / max(power, LOUDEST)
        for i in range(len(inverse)):
            for j in range(len(inverse)):
                mean[band, i, j] += weight * (scale * covariance[band, i, j] - mean[band, i, j])
