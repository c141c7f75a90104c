"""Petrosian's dimension: how often a curve turns."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bci_online.compiling import kernel
from bci_online.fractal._shared import along_last_axis

SHORTEST = 3


def petrosian(x: ArrayLike) -> Any:
    """Petrosian's (1995) dimension along the last axis, from the sign changes of the slope."""
    return along_last_axis(_petrosian, x, SHORTEST)


@kernel
def _petrosian(rows: np.ndarray) -> np.ndarray:
    n = rows.shape[1]
    dimensions = np.empty(len(rows))
    for r in range(len(rows)):
        x = rows[r]
        turns, probe = np.uint64(0), x[n - 1]
        for i in range(n - 2):
            before, after = np.float64(x[i + 1] - x[i]), np.float64(x[i + 2] - x[i + 1])
            turns += (before.view(np.uint64) ^ after.view(np.uint64)) >> np.uint64(63)  # sign bits
            probe += before
        dimension = math.log(n) / math.log(n * n / (n + 0.4 * turns))
        dimensions[r] = dimension if math.isfinite(probe) else math.nan
    return dimensions
