"""What the estimators share: how kernels are compiled, and how arrays reach them."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from bci_online.errors import InputError

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
kernel = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})

# A running maximum vectorises only if the compiler may assume that it meets no NaN.
finite_kernel = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=True)


def along_last_axis(
    estimate: Callable[[np.ndarray], np.ndarray], x: ArrayLike, shortest: int, each: tuple = ()
) -> Any:
    """Apply `estimate`, which maps (rows, samples) to (rows, *each), to an array of any kind.

    Series of under `shortest` samples give NaN. Kernels only ever see C-contiguous, writable
    float64, so each is compiled once.
    """
    x = np.asarray(x)
    if x.ndim == 0 or x.dtype.kind not in "biuf":
        raise InputError(
            f"Cannot estimate from {x.ndim}-dimensional {x.dtype} values. "
            "Give real numbers, with time along the last axis."
        )
    shape = x.shape[:-1] + each
    if x.shape[-1] < shortest or x.size == 0:
        return np.full(shape, math.nan)[()]
    rows = np.ascontiguousarray(x, dtype=np.float64).reshape(-1, x.shape[-1])
    return estimate(rows if rows.flags.writeable else rows.copy()).reshape(shape)[()]
