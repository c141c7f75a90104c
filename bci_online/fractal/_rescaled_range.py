"""Hurst's rescaled range: how far a series' running sum strays, in standard deviations."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bci_online.compiling import kernel
from bci_online.fractal._shared import along_last_axis, centred, log_slopes, spaced

SHORTEST = 16


def rescaled_range(x: ArrayLike) -> Any:
    """2 - H along the last axis, with H from the series halved again and again, down to 8 samples.

    As in Loo et al. (2011), `x` is taken for the steps of a walk, and the dimension is the walk's.
    For that of the graph of `x` itself, pass `np.diff(x)`.
    """

    def estimate(rows: np.ndarray) -> np.ndarray:
        samples = rows.shape[1]
        sizes = samples // spaced(1, samples / 8, 2)
        return 2 - log_slopes(sizes.astype(float), _ratios(rows, sizes), 1.0)

    return along_last_axis(estimate, x, SHORTEST)


@kernel
def _ratios(rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The mean R/S of the stretches of each size that are not constant, as (rows, sizes)."""
    ratios = np.empty((len(rows), len(sizes)))
    for r in range(len(rows)):
        for s, size in enumerate(sizes):
            summed, count = 0.0, 0
            for start in range(0, rows.shape[1] - size + 1, size):
                walk = top = bottom = squares = 0.0
                for step in centred(rows[r, start : start + size]):
                    walk += step
                    top, bottom, squares = max(top, walk), min(bottom, walk), squares + step * step
                if squares != 0:
                    summed, count = summed + (top - bottom) / math.sqrt(squares / size), count + 1
            ratios[r, s] = summed / max(count, 1)
    return ratios
