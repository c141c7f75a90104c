"""Rényi's dimension: how the entropy of a series' amplitudes grows with resolution."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bci_online.compiling import kernel
from bci_online.errors import InputError
from bci_online.fractal._shared import along_last_axis, log_slopes, spaced, total, whole_numbers

SHORTEST = 8


def renyi(x: ArrayLike, q: float = 2.0, bins: ArrayLike | None = None) -> Any:
    """The generalised dimension of order `q` of the values along the last axis, from 0 to 1.

    It is the slope of Rényi's entropy over the log of the number of `bins` that span the values:
    by default 1, 2, 4 and so on, up to a quarter of the samples. `bins=(1, n)` gives the estimate
    at one resolution that Loo et al. (2011) print. The order of the samples plays no part.
    """
    if not 0 <= q <= 50:
        raise InputError(f"q is {q}. Give an order from 0 to 50.")
    given = None if bins is None else whole_numbers("bins", bins, 1)

    def estimate(rows: np.ndarray) -> np.ndarray:
        counts = spaced(1, rows.shape[1] / 4, 2) if given is None else given
        return log_slopes(counts.astype(float), _occupied(rows, counts, float(q)), 0.0)

    return along_last_axis(estimate, x, SHORTEST)


@kernel
def _occupied(rows: np.ndarray, bins: np.ndarray, q: float) -> np.ndarray:
    """The effective number of occupied bins, exp(entropy), as (rows, bins)."""
    occupied = np.full((len(rows), len(bins)), math.nan)
    for r in range(len(rows)):
        x = rows[r] - rows[r].min()
        if not math.isfinite(total(x)):
            continue
        x /= x.max() or 1.0
        for b, count in enumerate(bins):
            shares = np.zeros(count)
            for value in x:
                shares[min(int(value * count), count - 1)] += 1
            shares = shares[shares > 0] / len(x)
            if q == 1:
                occupied[r, b] = math.exp(-total(shares * np.log(shares)))
            else:
                occupied[r, b] = total(shares**q) ** (1 / (1 - q))
    return occupied
