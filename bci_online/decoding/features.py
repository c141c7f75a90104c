"""The features that a recipe can ask for, each computed over sliding windows."""

from typing import Annotated, ClassVar, Literal

import msgspec
import numpy as np
from msgspec import Meta
from numpy.lib.stride_tricks import sliding_window_view

from bci_online.fractal._katz import sliding_katz

Seconds = Annotated[float, Meta(gt=0, le=60)]

LIMIT = 1e3  # no estimate that means anything is larger
BATCH = 1 << 18  # samples copied out at a time, so that memory does not grow with the recording


class _Feature(
    msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="estimator"
):
    """An estimator, and how it is laid over the rows and the window (Loo et al. 2011).

    `pairs="dfd"` gives the differences between the estimates of each pair of rows in a band, and
    `"ds"` the estimates of their differences. `sub_window` gives one estimate for each stretch of
    that many seconds, `sub_step` apart (default: end to end), the last ending with the window.
    """

    pairs: Literal["none", "dfd", "ds"] = "none"
    sub_window: Seconds | None = None
    sub_step: Seconds | None = None

    shortest: ClassVar[int] = 3

    def __post_init__(self) -> None:
        if self.sub_step and not self.sub_window:
            raise ValueError("`sub_step` needs a `sub_window`: add one, or remove `sub_step`")

    def check(self, window: int, rate: float) -> None:
        """Raise ValueError unless a window of that many samples will do."""
        name = self.__struct_config__.tag
        field, samples = "window", window
        if self.sub_window:
            field, samples = "sub_window", round(self.sub_window * rate)
        if samples > window:
            raise ValueError(
                f"`sub_window` of {name} is longer than `window`: "
                f"make it at most {window / rate:g} s"
            )
        if samples < self.shortest:
            raise ValueError(
                f"`{field}` holds {samples} samples at {rate:g} Hz, and {name} needs "
                f"{self.shortest}: make it at least {np.ceil(100 * self.shortest / rate) / 100:g} s"
            )

    def compute(
        self, signals: np.ndarray, ends: np.ndarray, window: int, rate: float
    ) -> np.ndarray:
        """Features (ends, features) of the windows `signals[..., end - window:end]`.

        `signals` is (bands, rows, samples). Features run by band, then row or pair, then
        sub-window, and are finite.
        """
        if self.pairs == "ds":
            signals = _differences(signals, axis=1)
        rows = signals.reshape(-1, signals.shape[-1])
        if self.sub_window:
            values = self._by_sub_window(rows, ends, window, round(self.sub_window * rate), rate)
        else:
            values = self._slide(rows, ends, window, rate)
        if self.pairs == "dfd":
            each = int(np.prod(values.shape[2:]))
            values = _differences(values.reshape(len(ends), *signals.shape[:2], each), axis=2)
        return values.reshape(len(ends), -1 if len(ends) else int(np.prod(values.shape[1:])))

    def _by_sub_window(
        self, rows: np.ndarray, ends: np.ndarray, window: int, part: int, rate: float
    ) -> np.ndarray:
        step = max(1, round(self.sub_step * rate)) if self.sub_step else part
        part_ends = ends[:, None] - np.arange(0, window - part + 1, step)[::-1]
        distinct, where = np.unique(part_ends, return_inverse=True)
        values = self._slide(rows, distinct, part, rate)
        return values[where.reshape(part_ends.shape)].swapaxes(1, 2)

    def _slide(self, rows: np.ndarray, ends: np.ndarray, window: int, rate: float) -> np.ndarray:
        """Finite estimates, as (ends, rows) or (ends, rows, values)."""
        windows = sliding_window_view(rows, window, axis=1).swapaxes(0, 1)
        batches = 1 + len(ends) * len(rows) * window // BATCH
        with np.errstate(all="ignore"):
            values = np.concatenate(
                [self._estimate(windows[part - window]) for part in np.array_split(ends, batches)]
            )
        values[np.isnan(values)] = 0.0
        return values.clip(-LIMIT, LIMIT)

    def _estimate(self, windows: np.ndarray) -> np.ndarray:
        raise NotImplementedError


def _differences(values: np.ndarray, axis: int) -> np.ndarray:
    if values.shape[axis] < 2:
        raise ValueError("`pairs` needs two channels or more: add channels, or remove `pairs`")
    first, second = np.triu_indices(values.shape[axis], 1)
    return values.take(first, axis) - values.take(second, axis)


class Katz(_Feature, frozen=True, kw_only=True, tag="katz"):
    """Planar, with one second as long as `time_scale` units of amplitude; 0 is amplitude-only.

    `log` gives log(D - 1), which suits linear classifiers.
    """

    time_scale: Annotated[float, Meta(ge=0, le=1e9)] = 20.0
    log: bool = False

    def _slide(self, rows: np.ndarray, ends: np.ndarray, window: int, rate: float) -> np.ndarray:
        values = sliding_katz(rows, ends, window, self.time_scale / rate)
        np.fmin(np.fmax(values, 1 + 1e-9, out=values), LIMIT, out=values)
        return np.log(values - 1) if self.log else values


class LogVariance(_Feature, frozen=True, kw_only=True, tag="log_variance"):
    """The baseline that most motor-imagery decoders use."""

    def _estimate(self, windows: np.ndarray) -> np.ndarray:
        return np.log(windows.var(axis=-1) + 1e-30)


Feature = Katz | LogVariance
