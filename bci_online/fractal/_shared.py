"""What the estimators share: the way in for arrays, their scales, and the log-log fit."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bci_online.compiling import kernel
from bci_online.errors import InputError

FLOAT = np.dtype(np.float64)


def along_last_axis(
    estimate: Callable[[np.ndarray], np.ndarray], x: ArrayLike, shortest: int, each: tuple = ()
) -> Any:
    """Apply `estimate`, which maps (rows, samples) to (rows, *each), to an array of any kind.

    Series of under `shortest` samples give NaN. Kernels only ever see C-contiguous, writable
    float64, so each is compiled once.
    """
    x = np.asarray(x)
    if x.dtype is FLOAT and x.ndim == 2 and x.flags.carray and not each and x.shape[1] >= shortest:
        return estimate(x) if len(x) else np.empty(0)  # the short way, as kernels take microseconds
    if x.ndim == 0 or x.dtype.kind not in "biuf":
        raise InputError(
            f"Cannot estimate from {x.ndim}-dimensional {x.dtype} values. "
            "Give real numbers, with time along the last axis."
        )
    if x.shape[-1] < shortest or x.size == 0:
        return np.full(x.shape[:-1] + each, math.nan)[()]
    if x.dtype != np.float64 or not x.flags.carray:
        x = np.array(x, dtype=np.float64, order="C")
    return estimate(x.reshape(-1, x.shape[-1])).reshape(x.shape[:-1] + each)[()]


@functools.lru_cache(maxsize=64)
def spaced(smallest: int, largest: float, ratio: float) -> np.ndarray:
    """Distinct whole numbers from `smallest` up to `largest`, each about `ratio` times the last."""
    count = 1 + int(math.log(max(largest / smallest, 1)) / math.log(ratio) + 1e-9)
    return np.array(sorted({int(smallest * ratio**i) for i in range(count)}))


def whole_numbers(name: str, values: ArrayLike, least: int) -> np.ndarray:
    """The scales that a user gave, checked, in rising order."""
    given = np.unique(values)
    if given.dtype.kind not in "iuf" or len(given) < 2 or not least <= given[0] < given[-1] < 2**31:
        raise InputError(f"{name} is {values!r}. Give two or more whole numbers from {least} up.")
    if (given % 1).any():
        raise InputError(f"{name} is {values!r}. Round them to whole numbers.")
    return given.astype(np.int64)


def at_least(name: str, value: int, least: int) -> int:
    if not isinstance(value, (int, np.integer)) or value < least:
        raise InputError(f"{name} is {value}. Give a whole number from {least} up.")
    return int(value)


@kernel
def log_slopes(scales: np.ndarray, measures: np.ndarray, flat: float) -> np.ndarray:
    """The slope of log measure over log scale, for each row of `measures` (rows, scales).

    Measures of zero are left out. A row with under two others gives `flat`.
    """
    log_scales = np.log(scales)
    slopes = np.empty(len(measures))
    for r in range(len(measures)):
        n = sx = sy = sxx = sxy = 0.0
        for s, x in enumerate(log_scales):
            if measures[r, s] != 0:
                y = math.log(measures[r, s])
                n, sx, sy, sxx, sxy = n + 1, sx + x, sy + y, sxx + x * x, sxy + x * y
        if not math.isfinite(sy):
            slopes[r] = math.nan
        else:
            slopes[r] = (n * sxy - sx * sy) / (n * sxx - sx * sx) if n > 1 else flat
    return slopes


@kernel
def total(values: np.ndarray) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@kernel
def centred(x: np.ndarray) -> np.ndarray:
    """`x` less its mean: exactly zero for a constant, and NaN if any of `x` is not finite."""
    shifted = x - x[0]
    mean = total(shifted) / len(x)
    shifted -= mean if math.isfinite(mean) else math.nan
    return shifted
