"""The correlation dimension: how the number of close pairs of states grows with their distance."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bci_online.compiling import kernel
from bci_online.errors import InputError
from bci_online.fractal._shared import along_last_axis, at_least, centred, log_slopes, total

FEWEST_STATES = 10
RADII = np.geomspace(0.1, 0.5, 10)


def correlation_dimension(
    x: ArrayLike,
    embedding: int = 3,
    delay: int = 1,
    radii: ArrayLike | None = None,
    theiler: int = 0,
) -> Any:
    """Grassberger and Procaccia's (1983) dimension of the attractor along the last axis.

    A state is `embedding` samples, `delay` apart. `radii` are Euclidean distances in standard
    deviations of the series, by default 0.1 to 0.5; those that hold no pair are left out, and if
    under two remain the result is NaN. Pairs at most `theiler` samples apart are not counted.
    """
    embedding, delay = at_least("embedding", embedding, 1), at_least("delay", delay, 1)
    if embedding > 50:
        raise InputError(f"embedding is {embedding}. Give at most 50.")
    theiler = at_least("theiler", theiler, 0)
    rising = RADII if radii is None else np.unique(np.asarray(radii, dtype=float))
    if len(rising) < 2 or not 0 < rising[0] < rising[-1] < math.inf:
        raise InputError(f"radii is {radii!r}. Give two or more positive distances.")

    offsets = tuple(np.arange(embedding, dtype=np.uint64) * np.uint64(delay))

    def estimate(rows: np.ndarray) -> np.ndarray:
        pairs = _close_pairs(rows, offsets, rising, theiler)
        return log_slopes(rising, pairs, math.nan)

    return along_last_axis(estimate, x, (embedding - 1) * delay + theiler + FEWEST_STATES)


@kernel
def _close_pairs(rows: np.ndarray, offsets: tuple, radii: np.ndarray, theiler: int) -> np.ndarray:
    """How many pairs of states lie within each radius, as (rows, radii).

    A tuple's length is known to the compiler, and unsigned indices cannot wrap, so the distances
    of all pairs that are the same time apart vectorise.
    """
    states = rows.shape[1] - np.int64(offsets[-1])
    pairs = np.zeros((len(rows), len(radii)))
    squares, near = np.empty(states), np.empty(states)
    for r in range(len(rows)):
        x = centred(rows[r])
        limits = radii**2 * (total(x * x) / len(x))
        for lag in range(theiler + 1, states):
            later = x[lag:]
            for i in range(states - lag):
                square = 0.0
                for offset in offsets:
                    square += (later[np.uint64(i) + offset] - x[np.uint64(i) + offset]) ** 2
                squares[i] = square
            kept = _keep_within(squares[: states - lag], limits[-1], near)
            for k in range(len(radii) - 1, -1, -1):
                count = _count_within(kept, limits[k])
                if count == 0:
                    break
                pairs[r, k] += count
    return pairs


@kernel
def _keep_within(values: np.ndarray, limit: float, space: np.ndarray) -> np.ndarray:
    """The values up to `limit`, gathered in `space` with no branch to mispredict."""
    kept = np.uint64(0)
    for i in range(len(values)):
        space[kept] = value = values[i]
        kept += np.uint64(value <= limit)
    return space[:kept]


@kernel
def _count_within(values: np.ndarray, limit: float) -> int:
    count = 0
    for i in range(len(values)):
        count += values[i] <= limit
    return count
