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
GROUP = 8  # flags in a machine word
BATCH = 1024  # close pairs that are tallied at a time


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
    samples, states = rows.shape[1], rows.shape[1] - np.int64(offsets[-1])
    pairs = np.zeros((len(rows), len(radii)))
    room = (states // GROUP + 1) * GROUP
    steps, squares, near = np.empty(samples), np.empty(room), np.empty(room + BATCH)
    is_near = np.zeros(room, np.bool_)
    groups = is_near.view(np.uint64)
    for r in range(len(rows)):
        x = centred(rows[r])
        limits, kept = radii**2 * (total(x * x) / len(x)), np.uint64(0)
        widest = limits[-1]
        for lag in range(theiler + 1, states):
            count = states - lag
            for i in range(samples - lag):
                steps[i] = (x[np.uint64(i + lag)] - x[i]) ** 2
            for i in range(count):
                square = 0.0
                for offset in offsets:
                    square += steps[np.uint64(i) + offset]
                squares[i], is_near[i] = square, square <= widest
            is_near[count : count + GROUP] = False
            # Close pairs are few and come in runs, so most groups are passed over at a glance.
            for group in range((count - 1) // GROUP + 1):
                if groups[group]:
                    for i in range(GROUP):
                        place = np.uint64(group * GROUP + i)
                        near[kept] = squares[place]
                        kept += np.uint64(is_near[place])
            if kept >= BATCH or count == 1:
                _tally(near[:kept], limits, pairs[r])
                kept = np.uint64(0)
    return pairs


@kernel
def _tally(squares: np.ndarray, limits: np.ndarray, counts: np.ndarray) -> None:
    """Add to `counts` how many of `squares` lie within each of the rising `limits`."""
    for k in range(len(limits) - 1, -1, -1):
        count, limit = 0, limits[k]
        for i in range(len(squares)):
            count += squares[i] <= limit
        if count == 0:
            break
        counts[k] += count
