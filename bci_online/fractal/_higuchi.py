"""Higuchi's dimension: how a curve's length shrinks as it is sampled more coarsely."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bci_online.compiling import kernel
from bci_online.fractal._shared import along_last_axis, at_least, log_slopes


def higuchi(x: ArrayLike, kmax: int = 10) -> Any:
    """Higuchi's (1988) dimension along the last axis, from strides of 1 to `kmax` samples."""
    kmax = at_least("kmax", kmax, 2)

    def estimate(rows: np.ndarray) -> np.ndarray:
        return -log_slopes(np.arange(1.0, kmax + 1), _lengths(rows, kmax), -1.0)

    return along_last_axis(estimate, x, 2 * kmax)


@kernel
def _lengths(rows: np.ndarray, kmax: int) -> np.ndarray:
    """The curve's mean length at each stride, as (rows, kmax).

    The k interleaved curves of stride k differ only in how their steps are weighted, so all are
    summed in one pass over adjacent samples, which vectorises.
    """
    samples = rows.shape[1]
    lengths = np.empty((len(rows), kmax))
    weights = np.empty(samples)
    for k in range(1, kmax + 1):
        for offset in range(k):
            weights[offset::k] = (samples - 1) / ((samples - 1 - offset) // k * k**3)
        # Two rows at a time share the loads of the weights.
        for first in range(0, len(rows), 2):
            second = min(first + 1, len(rows) - 1)
            a, later_a, b, later_b = rows[first], rows[first, k:], rows[second], rows[second, k:]
            length_a = length_b = 0.0
            for i in range(len(later_a)):
                length_a += weights[i] * abs(later_a[i] - a[i])
                length_b += weights[i] * abs(later_b[i] - b[i])
            lengths[first, k - 1], lengths[second, k - 1] = length_a, length_b
    return lengths
