"""Katz's dimension: how much longer a curve is than it is wide."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bci_online.errors import InputError
from bci_online.fractal._kernel import along_last_axis, finite_kernel, kernel

SHORTEST = 3


def katz(x: ArrayLike, dt: float | None = None) -> Any:
    """Katz's (1988) dimension, log n / log(n d / L), along the last axis.

    L is the length of the path, n its number of steps, and d the distance from its first point
    to the farthest. With `dt=None`, distances are in amplitude alone, which ignores scale. With a
    number they are in the plane, where samples lie `dt` apart in the unit of `x`.
    """
    if dt is not None and not 0 < dt < math.inf:
        raise InputError(f"dt is {dt}. Give a positive time step, or None for amplitude alone.")

    def estimate(rows: np.ndarray) -> np.ndarray:
        samples = rows.shape[1]
        return sliding_katz(rows, np.array([samples]), samples, float(dt or 0))

    return along_last_axis(estimate, x, SHORTEST)


@kernel
def sliding_katz(rows: np.ndarray, ends: np.ndarray, window: int, dt: float) -> np.ndarray:
    """The dimension of each `rows[:, end - window:end]`, as (ends, rows).

    Windows that overlap share their steps' lengths, which are the costly part. Each window sums
    them afresh, so no rounding error is carried from one to the next.
    """
    dimensions = np.empty((len(ends), len(rows)))
    if len(ends) == 0:
        return dimensions
    if window < 2 or ends[0] < window or ends[-1] > rows.shape[1] or (ends[1:] < ends[:-1]).any():
        raise ValueError("The windows must lie inside the signal, in rising order.")
    first = ends[0] - window
    steps = np.empty(ends[-1] - first)
    times = (np.arange(window) * dt) ** 2
    log_n = math.log(window - 1)
    for r in range(len(rows)):
        x = rows[r, first:]
        measured = 0
        for e in range(len(ends)):
            stop = ends[e] - first
            start = stop - window
            measured = max(measured, start)
            _measure_steps(x[measured:stop], dt, steps[measured:])
            measured = stop - 1
            length = _total(steps[start : stop - 1])
            if length == 0:
                dimensions[e, r] = 1.0
            elif math.isfinite(length):
                width = _farthest(x[start:stop], times)
                dimensions[e, r] = log_n / (log_n + math.log(width / length))
            else:
                dimensions[e, r] = math.nan
    return dimensions


@kernel
def _measure_steps(x: np.ndarray, dt: float, steps: np.ndarray) -> None:
    if dt == 0:
        for i in range(len(x) - 1):
            steps[i] = abs(x[i + 1] - x[i])
    else:
        for i in range(len(x) - 1):
            steps[i] = math.sqrt(dt * dt + (x[i + 1] - x[i]) ** 2)


@kernel
def _total(values: np.ndarray) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@finite_kernel
def _farthest(x: np.ndarray, squared_times: np.ndarray) -> float:
    farthest = 0.0
    for i in range(len(x)):
        squared = squared_times[i] + (x[i] - x[0]) ** 2
        farthest = squared if squared > farthest else farthest
    return math.sqrt(farthest)
