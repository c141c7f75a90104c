"""Detrended fluctuation analysis, plain and multifractal."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bci_online.compiling import kernel
from bci_online.errors import InputError
from bci_online.fractal._shared import (
    along_last_axis,
    centred,
    log_slopes,
    spaced,
    total,
    whole_numbers,
)

SHORTEST = 16
ORDERS = tuple(range(-5, 6))


def dfa(x: ArrayLike, scales: ArrayLike | None = None) -> Any:
    """The scaling exponent of Peng et al. (1994) along the last axis, with linear detrending.

    It is H for fractional Gaussian noise and H + 1 for fractional Brownian motion. `scales` are
    segment lengths in samples: by default from 4 to a tenth of the series, each 1.2 times the last.
    """
    return _exponents(x, np.array(2.0), scales, both_ends=False)


def mfdfa(x: ArrayLike, q: ArrayLike = 2.0, scales: ArrayLike | None = None) -> Any:
    """The generalised exponent h(q) of Kantelhardt et al. (2002) along the last axis.

    Several orders `q` give a last axis of that length. `scales` are as in `dfa`, but segments are
    laid from both ends. Segments with no fluctuation are left out where q is 0 or less.
    """
    orders = np.asarray(q, dtype=float)
    if orders.ndim > 1 or orders.size == 0 or not (np.abs(orders) <= 20).all():
        raise InputError(f"q is {q!r}. Give an order from -20 to 20, or a list of them.")
    return _exponents(x, orders, scales, both_ends=True)


def multifractal_spectrum(
    x: ArrayLike, q: ArrayLike = ORDERS, scales: ArrayLike | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The singularity strengths α and their dimensions f(α), each (..., len(q)), from `mfdfa`."""
    orders = np.asarray(q, dtype=float)
    if orders.ndim != 1 or len(orders) < 3 or not (np.diff(orders) > 0).all():
        raise InputError(f"q is {q!r}. Give three or more orders, rising.")
    mass = orders * mfdfa(x, orders, scales) - 1
    strength = np.gradient(mass, orders, axis=-1)
    return strength, orders * strength - mass


def _exponents(x: ArrayLike, q: np.ndarray, scales: ArrayLike | None, both_ends: bool) -> Any:
    given = None if scales is None else whole_numbers("scales", scales, 3)

    def estimate(rows: np.ndarray) -> np.ndarray:
        sizes = spaced(4, max(rows.shape[1] / 10, 8), 1.2) if given is None else given
        fluctuations = _fluctuations(rows, sizes, q.flatten(), both_ends)
        return log_slopes(sizes.astype(float), fluctuations.reshape(-1, len(sizes)), math.nan)

    return along_last_axis(estimate, x, SHORTEST if given is None else given[-1], q.shape)


@kernel
def _fluctuations(rows: np.ndarray, sizes: np.ndarray, q: np.ndarray, both: bool) -> np.ndarray:
    """The fluctuation function, as (rows, orders, sizes)."""
    samples = rows.shape[1]
    fluctuations = np.empty((len(rows), len(q), len(sizes)))
    variances, scratch = np.empty(samples), np.empty((2, samples))
    times = np.arange(float(samples))
    for r in range(len(rows)):
        profile = np.cumsum(centred(rows[r]))
        for s, size in enumerate(sizes):
            count = samples // size
            _detrend(profile, size, times, variances[:count])
            if both and samples % size:
                _detrend(profile[samples % size :], size, times, variances[count : 2 * count])
                count *= 2
            _power_means(variances[:count], q, scratch, fluctuations[r, :, s])
    return fluctuations


@kernel
def _detrend(profile: np.ndarray, size: int, times: np.ndarray, variances: np.ndarray) -> None:
    """Fill in each segment's variance about its least-squares line."""
    per_size, per_spread = 1 / size, 12 / (size * (size * size - 1.0))
    for v in range(len(variances)):
        start = np.uint64(v * size)
        level = tilt = squares = 0.0
        for i in range(1, size):
            y = profile[start + np.uint64(i)] - profile[start]  # small, so little is lost below
            level, tilt, squares = level + y, tilt + times[i] * y, squares + y * y
        tilt -= level * (size - 1) / 2
        residual = squares - level * level * per_size - tilt * tilt * per_spread
        variances[v] = 0.0 if residual <= 1e-13 * squares else residual * per_size


@kernel
def _power_means(
    variances: np.ndarray, q: np.ndarray, scratch: np.ndarray, means: np.ndarray
) -> None:
    """Fill in the power mean of each order of the segments' standard deviations."""
    typical = math.sqrt(total(variances) / len(variances))
    if not typical > 0 or (len(q) == 1 and q[0] == 2):
        means[:] = typical
        return
    kept = 0
    for variance in variances:
        scratch[0, kept] = math.sqrt(variance) / typical  # near 1, so that powers stay in range
        kept += variance > 0
    deviations, powers = scratch[0, :kept], scratch[1, :kept]
    for k, order in enumerate(q):
        if order == 0:
            means[k] = typical * math.exp(total(np.log(deviations)) / kept)
            continue
        # Whole powers by multiplying, which is many times faster.
        powers[:] = 1.0
        for _ in range(int(abs(order))):
            for i in range(kept):
                powers[i] *= deviations[i]
        if order % 1:
            powers *= deviations ** (abs(order) % 1)
        mean = total(powers) / len(variances) if order > 0 else total(1 / powers) / kept
        means[k] = typical * mean ** (1 / order)
