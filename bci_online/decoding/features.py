"""The features that a recipe can ask for, each computed over sliding windows."""

import math
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta
from numpy.lib.stride_tricks import sliding_window_view

from bci_online import fractal
from bci_online.compiling import kernel
from bci_online.fractal._katz import sliding_katz
from bci_online.fractal._shared import spaced

Seconds = Annotated[float, Meta(gt=0, le=60)]
Radius = Annotated[float, Meta(ge=1e-6, le=100)]
Order = Annotated[float, Meta(ge=-20, le=20)]

LIMIT = 1e3  # no estimate that means anything is larger
BATCH = 1 << 18  # samples copied out at a time, so that memory does not grow with the recording


class _Feature(
    msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="estimator"
):
    """An estimator, and how it is laid over the rows and the window (Loo et al. 2011).

    `pairs="dfd"` gives the differences between the estimates of each pair of rows in a band, and
    `"ds"` the estimates of their differences. `sub_window` gives one estimate for each stretch of
    that many seconds, `sub_step` apart (default: end to end), the last ending with the window.
    `on_channels` asks the decoder for the channels of that one band, not for every component.
    """

    pairs: Literal["none", "dfd", "ds"] = "none"
    sub_window: Seconds | None = None
    sub_step: Seconds | None = None
    on_channels: tuple[float, float] | None = None

    @property
    def shortest(self) -> int:
        """The fewest samples that the estimator can work on."""
        return 16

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
        sub-window. They are finite: an estimate that does not exist counts as 0.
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
        if values.ndim == 2:
            return values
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
        batches = max(1, min(len(ends), len(ends) * len(rows) * window // BATCH))
        with np.errstate(all="ignore"):
            values = np.concatenate(
                [self._estimate(windows[part - window]) for part in np.array_split(ends, batches)]
            )
        return _finite(values)

    def _estimate(self, windows: np.ndarray) -> np.ndarray:
        raise NotImplementedError


def _finite(values: np.ndarray) -> np.ndarray:
    values[np.isnan(values)] = 0.0
    return values.clip(-LIMIT, LIMIT)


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

    @property
    def shortest(self) -> int:
        return 3

    def _slide(self, rows: np.ndarray, ends: np.ndarray, window: int, rate: float) -> np.ndarray:
        return _tame_katz(rows, ends, window, self.time_scale / rate, self.log)


@kernel
def _tame_katz(rows: np.ndarray, ends: np.ndarray, window: int, dt: float, log: bool) -> np.ndarray:
    """`sliding_katz`, kept within the limits of a feature."""
    dimensions = sliding_katz(rows, ends, window, dt)
    for index, dimension in np.ndenumerate(dimensions):
        dimension = min(dimension, LIMIT) if dimension > 1 + 1e-9 else 1 + 1e-9
        dimensions[index] = math.log(dimension - 1) if log else dimension
    return dimensions


class Higuchi(_Feature, frozen=True, kw_only=True, tag="higuchi"):
    kmax: Annotated[int, Meta(ge=2, le=1000)] = 10

    @property
    def shortest(self) -> int:
        return 2 * self.kmax

    def _estimate(self, windows: np.ndarray) -> np.ndarray:
        return fractal.higuchi(windows, self.kmax)


class Petrosian(_Feature, frozen=True, kw_only=True, tag="petrosian"):
    def _estimate(self, windows: np.ndarray) -> np.ndarray:
        return fractal.petrosian(windows)


class RescaledRange(_Feature, frozen=True, kw_only=True, tag="rescaled_range"):
    def _estimate(self, windows: np.ndarray) -> np.ndarray:
        return fractal.rescaled_range(windows)


class Renyi(_Feature, frozen=True, kw_only=True, tag="renyi"):
    """At one resolution of so many `bins`; without them, the slope over all resolutions."""

    q: Annotated[float, Meta(ge=0, le=50)] = 2.0
    bins: Annotated[int, Meta(ge=2, le=10_000)] | None = None

    def _estimate(self, windows: np.ndarray) -> np.ndarray:
        return fractal.renyi(windows, self.q, (1, self.bins) if self.bins else None)


class BoxCounting(_Feature, frozen=True, kw_only=True, tag="box_counting"):
    """Boxes of so many `sizes`, from one sample wide to the whole window."""

    sizes: Annotated[int, Meta(ge=2, le=100)] = 10

    def _estimate(self, windows: np.ndarray) -> np.ndarray:
        widest = max(windows.shape[-1] - 1, 2)
        return fractal.box_counting(windows, np.geomspace(1, widest, self.sizes).round())


class CorrelationDimension(_Feature, frozen=True, kw_only=True, tag="correlation_dimension"):
    """`delay` is in samples. Thirty radii span `radii`, in standard deviations of the window."""

    embedding: Annotated[int, Meta(ge=1, le=20)] = 5
    delay: Annotated[int, Meta(ge=1, le=1000)] = 5
    radii: tuple[Radius, Radius] = (0.001, 1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.radii[0] >= self.radii[1]:
            raise ValueError("`radii` must rise: give the smallest, then the largest")

    @property
    def shortest(self) -> int:
        return (self.embedding - 1) * self.delay + 16

    def _estimate(self, windows: np.ndarray) -> np.ndarray:
        radii = np.geomspace(*self.radii, 30)
        return fractal.correlation_dimension(windows, self.embedding, self.delay, radii)


class _Fluctuation(_Feature, frozen=True, kw_only=True):
    """Scales run from 4 samples to half the window, each `ratio` times the last."""

    ratio: Annotated[float, Meta(ge=1.05, le=2)] = 2.0

    def _scales(self, windows: np.ndarray) -> np.ndarray:
        return spaced(4, max(windows.shape[-1] // 2, 8), self.ratio)


class Dfa(_Fluctuation, frozen=True, kw_only=True, tag="dfa"):
    def _estimate(self, windows: np.ndarray) -> np.ndarray:
        return fractal.dfa(windows, self._scales(windows))


class Mfdfa(_Fluctuation, frozen=True, kw_only=True, tag="mfdfa"):
    """The mean of h(q) over the orders `q`, or with `mean=False` each of them."""

    q: Annotated[tuple[Order, ...], Meta(min_length=1, max_length=50)] = tuple(range(-5, 6))
    mean: bool = True

    def _estimate(self, windows: np.ndarray) -> np.ndarray:
        exponents = fractal.mfdfa(windows, self.q, self._scales(windows))
        return exponents.mean(axis=-1) if self.mean else exponents


class CriticalExponent(_Feature, frozen=True, kw_only=True, tag="critical_exponent"):
    def _estimate(self, windows: np.ndarray) -> np.ndarray:
        return fractal.critical_exponent(windows)


class Autoregressive(_Feature, frozen=True, kw_only=True, tag="autoregressive"):
    """The coefficients a of x[t] = a[0] x[t - 1] + a[1] x[t - 2] + ..., by Burg's method."""

    order: Annotated[int, Meta(ge=1, le=50)] = 2

    @property
    def shortest(self) -> int:
        return 4 * self.order

    def _estimate(self, windows: np.ndarray) -> np.ndarray:
        shifted = windows - windows[..., :1]  # so that a constant becomes exactly zero
        forward = backward = shifted - shifted.mean(axis=-1, keepdims=True)
        a = np.empty((*windows.shape[:-1], 0))
        for _ in range(self.order):
            forward, backward = forward[..., 1:], backward[..., :-1]
            energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
            reflection = (2 * np.vecdot(forward, backward) / energy)[..., None]
            forward, backward = forward - reflection * backward, backward - reflection * forward
            a = np.concatenate([a - reflection * a[..., ::-1], reflection], axis=-1)
        return a


class LogVariance(_Feature, frozen=True, kw_only=True, tag="log_variance"):
    """The baseline that most motor-imagery decoders use."""

    def _slide(self, rows: np.ndarray, ends: np.ndarray, window: int, rate: float) -> np.ndarray:
        # Below the floor lies only rounding error, as in what an average reference cancels.
        return _finite(np.log(np.maximum(_variances(rows, ends, window), 1e-20)))


@kernel
def _variances(rows: np.ndarray, ends: np.ndarray, window: int) -> np.ndarray:
    """(ends, rows), in one pass and with no copy: a filter bank has a thousand rows."""
    if ((ends < window) | (ends > rows.shape[1])).any():
        raise ValueError("The windows must lie inside the signal.")
    variances = np.empty((len(ends), len(rows)))
    for r in range(len(rows)):
        for e in range(len(ends)):
            x, level, power = rows[r, ends[e] - window : ends[e]], 0.0, 0.0
            for i in range(window):
                level, power = level + x[i], power + x[i] * x[i]
            variances[e, r] = power / window - (level / window) ** 2
    return variances


Feature = (
    Katz
    | Higuchi
    | Petrosian
    | RescaledRange
    | Renyi
    | BoxCounting
    | CorrelationDimension
    | Dfa
    | Mfdfa
    | CriticalExponent
    | Autoregressive
    | LogVariance
)
