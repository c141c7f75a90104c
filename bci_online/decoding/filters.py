"""Causal filters that keep their state from chunk to chunk."""

from collections.abc import Sequence

import numpy as np
from scipy import signal as design

from bci_online.fractal._kernel import kernel

NOTCH_QUALITY = 30.0


def band_pass(band: Sequence[float], rate: float, order: int = 2) -> np.ndarray:
    return design.butter(order, band, "bandpass", fs=rate, output="sos")


def high_pass(cutoff: float, rate: float) -> np.ndarray:
    return design.butter(2, cutoff, "highpass", fs=rate, output="sos")


def notch(frequency: float, rate: float) -> np.ndarray:
    return np.concatenate(design.iirnotch(frequency, NOTCH_QUALITY, fs=rate))[None]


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
        out = np.empty((len(self.sections), *chunk.shape))
        run_bank(self.sections, self.state, np.ascontiguousarray(chunk), out, 0)
        return out


@kernel
def run_bank(
    sections: np.ndarray, state: np.ndarray, chunk: np.ndarray, out: np.ndarray, start: int
) -> None:
    """Filter `chunk` into `out` (cascades, channels, samples), from its sample `start` on."""
    channels, samples = chunk.shape
    x = np.empty(channels)
    for cascade in range(len(sections)):
        for t in range(samples):
            for c in range(channels):
                # A tiny offset keeps a flat channel's state clear of slow subnormal numbers.
                x[c] = chunk[c, t] + 1e-100
            for s in range(sections.shape[1]):
                b0, b1, b2, _, a1, a2 = sections[cascade, s]
                first, second = state[cascade, s, 0], state[cascade, s, 1]
                for c in range(channels):  # innermost, because channels vectorise and time cannot
                    y = b0 * x[c] + first[c]
                    first[c] = b1 * x[c] - a1 * y + second[c]
                    second[c] = b2 * x[c] - a2 * y
                    x[c] = y
            for c in range(channels):
                out[cascade, c, start + t] = x[c]
