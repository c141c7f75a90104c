"""Causal filters that keep their state from chunk to chunk."""

from collections.abc import Sequence

import numpy as np
from scipy import signal as design

from bci_online.compiling import kernel

NOTCH_QUALITY = 30.0


def band_pass(band: Sequence[float], rate: float, order: int = 2) -> np.ndarray:
    return design.butter(order, band, "bandpass", fs=rate, output="sos")


def high_pass(cutoff: float, rate: float) -> np.ndarray:
    return design.butter(2, cutoff, "highpass", fs=rate, output="sos")


def notch(frequency: float, rate: float, quality: float = NOTCH_QUALITY) -> np.ndarray:
    return np.concatenate(design.iirnotch(frequency, quality, fs=rate))[None]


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
