"""The box-counting dimension: how many squares of each size cover a series' graph."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bci_online.compiling import kernel, larger
from bci_online.fractal._shared import along_last_axis, log_slopes, spaced, total, whole_numbers

SHORTEST = 9


def box_counting(x: ArrayLike, sizes: ArrayLike | None = None) -> Any:
    """The dimension of the graph along the last axis, scaled to fill the unit square.

    `sizes` are the boxes' widths in samples: by default 1, 2, 4 and so on, up to a quarter of the
    series. Each column of boxes starts at its own lowest point, so no grid's position matters.
    """
    given = None if sizes is None else whole_numbers("sizes", sizes, 1)

    def estimate(rows: np.ndarray) -> np.ndarray:
        widths = spaced(1, (rows.shape[1] - 1) / 4, 2) if given is None else given
        return log_slopes(1 / widths, _boxes(rows, widths), 1.0)

    return along_last_axis(estimate, x, SHORTEST if given is None else given[-1] + 1)


@kernel
def _boxes(rows: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """The boxes of each width that cover the graph, as (rows, widths)."""
    steps = rows.shape[1] - 1
    boxes = np.full((len(rows), len(widths)), math.nan)
    for r in range(len(rows)):
        x = rows[r]
        if not math.isfinite(total(x)):
            continue
        height = _range(x) or 1.0
        for w, width in enumerate(widths):
            columns, per_unit, count = steps // width, steps / width / height, 0.0
            for column in range(columns):
                rise = _range(x[column * width : (column + 1) * width + 1])
                count += max(1.0, np.ceil(rise * per_unit - 1e-6))
            # What is left after the last whole column is taken to be like the rest.
            boxes[r, w] = count * steps / (columns * width)
    return boxes


@kernel
def _range(x: np.ndarray) -> float:
    top, depth = x[0], -x[0]
    for i in range(len(x)):
        top, depth = larger(top, x[i]), larger(depth, -x[i])
    return top + depth
