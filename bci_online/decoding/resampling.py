"""Causal resampling between any two rates."""

import math

import numpy as np

from bci_online.compiling import kernel

LOBES = 8  # of the sinc on each side: the delay, in samples at the lower rate


class Resampler:
    """A windowed sinc that looks only backwards. The signal should start at zero."""

    def __init__(self, source_rate: float, rate: float, channels: int) -> None:
        self._ratio = source_rate / rate
        self._width = max(1.0, self._ratio)  # of one lobe, in source samples
        self._history = np.zeros((channels, math.ceil(2 * LOBES * self._width)))
        self._taken = 0
        self._given = 0

    def needs(self, count: int | np.ndarray) -> np.ndarray:
        """How many source samples the first `count` resampled ones depend on."""
        return np.floor((count - 1) * self._ratio).astype(np.int64) + 1

    def __call__(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The resampled chunk (channels, samples), and each sample's newest index in `chunk`."""
        kept, total = self._history.shape[1], self._taken + chunk.shape[1]
        places = np.arange(self._given, total / self._ratio + 1) * self._ratio
        places = places[places < total] - self._taken
        signal = np.concatenate([self._history, chunk], axis=1)
        self._history = signal[:, -kept:].copy()
        self._taken, self._given = total, self._given + len(places)
        resampled = _interpolate(np.ascontiguousarray(signal), places + kept, self._width, kept)
        return resampled, places.astype(np.int64)


@kernel
def _interpolate(signal: np.ndarray, places: np.ndarray, width: float, taps: int) -> np.ndarray:
    out = np.empty((len(signal), len(places)))
    for i, place in enumerate(places):
        first = int(place) - taps + 1
        lobes = (place - np.arange(first, first + taps)) / width - LOBES
        weights = np.sinc(lobes) * np.cos(np.pi / 2 * np.minimum(lobes / LOBES, 1.0)) ** 2
        weights /= weights.sum()
        for c in range(len(signal)):
            total = 0.0
            for k in range(taps):
                total += weights[k] * signal[c, first + k]
            out[c, i] = total
    return out
