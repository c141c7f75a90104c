"""Higuchi's dimension: how a curve's length shrinks as it is sampled more coarsely.

The k interleaved curves of stride k differ only in how their steps are weighted, so all are summed
in one pass over adjacent samples, which vectorises. Loading is then the bottleneck, so two rows
share each weight, and five strides each sample.
"""

import functools
from typing import Any

import numpy as np
from numpy import uint64 as unsigned  # such an index cannot wrap, and so vectorises
from numpy.typing import ArrayLike

from bci_online.compiling import kernel
from bci_online.fractal._shared import along_last_axis, at_least, log_slopes

BLOCK = 2048  # samples for which weights are kept
LINE = 8  # floats in a line of the cache


def higuchi(x: ArrayLike, kmax: int = 10) -> Any:
    """Higuchi's (1988) dimension along the last axis, from strides of 1 to `kmax` samples."""
    kmax = at_least("kmax", kmax, 2)
    return along_last_axis(lambda x: _higuchi(x, kmax, _weights(x.shape[1], kmax)), x, 2 * kmax)


@functools.lru_cache(maxsize=16)
def _weights(samples: int, kmax: int) -> np.ndarray:
    """(strides, steps): what a step counts in the mean length. Stride k's repeat after k steps."""
    k, i = np.ogrid[1 : kmax + 5, : (min(samples, BLOCK + kmax + 5) // LINE + 1) * LINE]
    space = np.empty(k.size * i.size + LINE)
    aligned = space[-(space.ctypes.data // 8) % LINE :][: k.size * i.size].reshape(k.size, i.size)
    return np.divide(samples - 1, np.maximum(1, (samples - 1 - i % k) // k) * k**3.0, out=aligned)


@kernel
def _higuchi(rows: np.ndarray, kmax: int, weights: np.ndarray) -> np.ndarray:
    samples, lengths = rows.shape[1], np.empty((len(rows), kmax))
    for k in range(1, kmax + 1, 5):
        shared = max(0, samples - k - 4)  # steps that all five strides have
        for first in range(0, len(rows), 2):
            second = min(first + 1, len(rows) - 1)
            a, b = rows[first], rows[second]
            sums_a = sums_b = (0.0, 0.0, 0.0, 0.0, 0.0)
            for start in range(0, shared, BLOCK):
                phases = _phases(start, k) if start else (0, 0, 0, 0, 0)
                for i in range(min(BLOCK, shared - start)):
                    five = _five(weights, k, phases, i)
                    sums_a = _added(sums_a, a, start + i, k, five)
                    sums_b = _added(sums_b, b, start + i, k, five)
            for row, sums in ((first, sums_a), (second, sums_b)):
                for stride in range(k, min(k + 5, kmax + 1)):
                    length = sums[stride - k]
                    for i in range(shared, samples - stride):
                        weight = weights[stride - 1, i if i < BLOCK else i % stride]
                        length += weight * abs(rows[row, i + stride] - rows[row, i])
                    lengths[row, stride - 1] = length
    return -log_slopes(np.arange(1.0, kmax + 1), lengths, -1.0)


@kernel
def _phases(start: int, k: int) -> tuple:
    return start % k, start % (k + 1), start % (k + 2), start % (k + 3), start % (k + 4)


@kernel
def _five(weights: np.ndarray, k: int, phases: tuple, i: int) -> tuple:
    return (
        weights[k - 1, unsigned(phases[0] + i)],
        weights[k, unsigned(phases[1] + i)],
        weights[k + 1, unsigned(phases[2] + i)],
        weights[k + 2, unsigned(phases[3] + i)],
        weights[k + 3, unsigned(phases[4] + i)],
    )


@kernel
def _added(sums: tuple, x: np.ndarray, i: int, k: int, weights: tuple) -> tuple:
    here = x[unsigned(i)]
    return (
        sums[0] + weights[0] * abs(x[unsigned(i + k)] - here),
        sums[1] + weights[1] * abs(x[unsigned(i + k + 1)] - here),
        sums[2] + weights[2] * abs(x[unsigned(i + k + 2)] - here),
        sums[3] + weights[3] * abs(x[unsigned(i + k + 3)] - here),
        sums[4] + weights[4] * abs(x[unsigned(i + k + 4)] - here),
    )
