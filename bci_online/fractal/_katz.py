"""Katz's dimension: how much longer a curve is than it is wide."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bci_online.compiling import kernel, larger
from bci_online.errors import InputError
from bci_online.fractal._shared import along_last_axis, total

SHORTEST = 3


def katz(x: ArrayLike, dt: float | None = None) -> Any:
    """Katz's (1988) dimension, log n / log(n d / L), along the last axis.

    L is the length of the path, n its number of steps, and d the distance from its first point
    to the farthest. With `dt=None`, distances are in amplitude alone, which ignores scale. With a
    number they are in the plane, where samples lie `dt` apart in the unit of `x`.
    """
    if dt is None:
        return along_last_axis(_amplitude_katz, x, SHORTEST)
    if not 0 < dt < math.inf:
        raise InputError(f"dt is {dt}. Give a positive time step, or None for amplitude alone.")

    def estimate(rows: np.ndarray) -> np.ndarray:
        return sliding_katz(rows, np.array([rows.shape[1]]), rows.shape[1], float(dt))[0]

    return along_last_axis(estimate, x, SHORTEST)


@kernel
def _amplitude_katz(rows: np.ndarray) -> np.ndarray:
    dimensions = np.empty(len(rows))
    for r in range(len(rows)):
        x, later = rows[r], rows[r, 1:]
        length = width = 0.0
        for i in range(len(later)):
            length += abs(later[i] - x[i])
            width = larger(width, abs(later[i] - x[0]))
        dimensions[r] = _dimension(length, width, math.log(len(later)))
    return dimensions


@kernel
def _dimension(length: float, width: float, log_steps: float) -> float:
    if not math.isfinite(length):
        return math.nan
    return log_steps / (log_steps + math.log(width / length)) if length else 1.0


@kernel
def sliding_katz(rows: np.ndarray, ends: np.ndarray, window: int, dt: float) -> np.ndarray:
    """The dimension of each `rows[:, end - window:end]`, as (ends, rows); `dt` may be 0.

    Windows that overlap share their steps' lengths, which are the costly part. Each window sums
    them afresh, so no rounding error is carried from one to the next.
    """
    dimensions = np.empty((len(ends), len(rows)))
    if len(ends) == 0:
        return dimensions
    if window < 2 or ends[0] < window or ends[-1] > rows.shape[1] or (ends[1:] < ends[:-1]).any():
        raise ValueError("The windows must lie inside the signal, in rising order.")
    first = ends[0] - window
    steps = np.empty(ends[-1] - first - 1)
    times = (np.arange(window) * dt) ** 2
    log_steps = math.log(window - 1)
    for r in range(len(rows)):
        x = rows[r, first : ends[-1]]
        # In a plane that is far longer than high, only the last few points can be the farthest.
        height = 2 * _measure_steps(x, dt, steps)
        near = int(math.sqrt(max(0.0, times[-1] - height**2)) / dt) if dt and height < np.inf else 0
        for e in range(len(ends)):
            start = ends[e] - first - window
            length = total(steps[start : start + window - 1])
            width = _farthest(x[start], x[start + near : start + window], times[near:])
            dimensions[e, r] = _dimension(length, width, log_steps)
    return dimensions


@kernel
def _measure_steps(x: np.ndarray, dt: float, steps: np.ndarray) -> float:
    """Fill `steps` with their lengths, and give the largest magnitude."""
    later, highest = x[1:], abs(x[0])
    for i in range(len(later)):
        steps[i] = math.sqrt(dt * dt + (later[i] - x[i]) ** 2)
        highest = larger(highest, abs(later[i]))
    return highest


@kernel
def _farthest(origin: float, x: np.ndarray, squared_times: np.ndarray) -> float:
    farthest = 0.0
    for i in range(len(x)):
        farthest = larger(farthest, squared_times[i] + (x[i] - origin) ** 2)
    return math.sqrt(farthest)
