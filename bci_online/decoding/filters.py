"""Causal filters that keep their state from chunk to chunk.

They are designed here, as (sections, 6) like SciPy's, because importing `scipy.signal` would take
longer than all the rest of a start.
"""

import math
from collections.abc import Sequence

import numpy as np

from bci_online.compiling import kernel

NOTCH_QUALITY = 30.0
BILINEAR = np.array([[1, -2, 1], [1, 0, -1], [1, 2, 1]])  # s², s and 1, as polynomials in 1/z


def band_pass(band: Sequence[float], rate: float, order: int = 2) -> np.ndarray:
    """Butterworth's."""
    low, high = (_warped(hertz, rate) for hertz in band)
    width, angles = high - low, np.pi * (np.arange(order // 2) + 0.5) / order
    poles = [r for p in 1j * np.exp(1j * angles) for r in np.roots([1, -p * width, low * high])]
    denominators = [[1, -2 * pole.real, abs(pole) ** 2] for pole in poles]
    return _digital([0, width, 0], denominators + [[1, width, low * high]] * (order % 2))


def high_pass(cutoff: float, rate: float) -> np.ndarray:
    """Butterworth's, of the second order."""
    edge = _warped(cutoff, rate)
    return _digital([1, 0, 0], [[1, 2**0.5 * edge, edge**2]])


def notch(frequency: float, rate: float, quality: float = NOTCH_QUALITY) -> np.ndarray:
    square, width = _warped(frequency, rate) ** 2, _warped(frequency / quality, rate)
    return _digital([1, 0, square], [[1, width * (1 + square), square]])


def _warped(hertz: float, rate: float) -> float:
    if not 0 < hertz < rate / 2:
        raise ValueError(f"A filter at {hertz:g} Hz needs a rate over twice that, not {rate:g} Hz.")
    return math.tan(math.pi * hertz / rate)


def _digital(numerator: Sequence[float], denominators: Sequence[Sequence[float]]) -> np.ndarray:
    """A section for each analogue denominator, all with the same numerator."""
    below = np.array(denominators) @ BILINEAR
    return np.hstack([np.broadcast_to(numerator @ BILINEAR, below.shape), below]) / below[:, :1]


class FilterBank:
    """Runs every channel through each of several cascades of second-order sections.

    The filters start at rest, so the signal should start at zero, as the signal check leaves it.
    """

    def __init__(self, cascades: Sequence[np.ndarray], channels: int) -> None:
        self.sections = np.zeros((len(cascades), max(map(len, cascades)), 6))
        self.sections[..., [0, 3]] = 1.0  # shorter cascades end in sections that do nothing
        for sections, cascade in zip(self.sections, cascades, strict=True):
            sections[: len(cascade)] = cascade
        self.state = np.zeros((*self.sections.shape[:2], 2, channels))

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        """(channels, samples) to (cascades, channels, samples)."""
        out = np.empty((len(self.sections), *chunk.T.shape))
        run_bank(np.ascontiguousarray(chunk), self.sections, self.state, out, 0)
        return out.mT


@kernel
def run_bank(
    chunk: np.ndarray, sections: np.ndarray, state: np.ndarray, out: np.ndarray, start: int
) -> None:
    """Filter `chunk` into `out` (cascades, samples, channels), from its sample `start` on."""
    channels, samples = chunk.shape
    for cascade in range(len(sections)):
        x = out[cascade, start : start + samples]
        for t in range(samples):
            for c in range(channels):
                # A tiny offset keeps a flat channel's state clear of slow subnormal numbers.
                x[t, c] = chunk[c, t] + 1e-100
        for s in range(sections.shape[1]):
            _run_section(sections[cascade, s], state[cascade, s], x)


@kernel
def _run_section(section: np.ndarray, state: np.ndarray, x: np.ndarray) -> None:
    b0, b1, b2, _, a1, a2 = section
    for t in range(x.shape[0]):
        for c in range(x.shape[1]):  # innermost, because channels vectorise and time cannot
            value = x[t, c]
            x[t, c] = y = b0 * value + state[0, c]
            state[0, c] = b1 * value - a1 * y + state[1, c]
            state[1, c] = b2 * value - a2 * y
