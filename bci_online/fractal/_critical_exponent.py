"""The critical exponent method: the moment of the power spectrum at which no end dominates."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bci_online.compiling import kernel
from bci_online.fractal._shared import along_last_axis, total

SHORTEST = 16
LOWEST, STEP, STEPS = -4.0, 0.1, 101  # the exponents tried: dimensions from 4 down to -1


def critical_exponent(x: ArrayLike) -> Any:
    """Nakagawa's (1993) dimension, 2 - α/2, along the last axis.

    α is where the third derivative of the log of the spectrum's α-th moment is zero; of several
    such places, the one where the second derivative is greatest. The line through the end points
    is removed first, as the jump between them would add a spectrum of its own.
    """

    def estimate(rows: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore", over="ignore"):
            rows = rows - rows[:, :1]
            spectra = np.fft.rfft(rows - rows[:, -1:] * np.linspace(0, 1, rows.shape[1]))
            return 2 - _critical(np.abs(spectra[:, 1:]) ** 2) / 2

    return along_last_axis(estimate, x, SHORTEST)


@kernel
def _critical(spectra: np.ndarray) -> np.ndarray:
    """The derivatives are the variance and third moment of log frequency under P(f) f^α."""
    logs = np.log(np.arange(1.0, spectra.shape[1] + 1))
    logs -= logs[-1] / 2
    first, step = np.exp(LOWEST * logs), np.exp(STEP * logs)
    exponents = np.empty(len(spectra))
    second, third = np.empty(STEPS), np.empty(STEPS)
    for r in range(len(spectra)):
        weights = spectra[r] * first
        power = total(weights)
        if not 0 < power < math.inf:
            exponents[r] = 2.0 if power == 0 else math.nan
            continue
        for a in range(STEPS):
            m0 = m1 = m2 = m3 = 0.0
            for i in range(len(logs)):
                w, u = weights[i], logs[i]
                m0, m1, m2, m3 = m0 + w, m1 + w * u, m2 + w * u * u, m3 + w * u * u * u
                weights[i] = w * step[i]
            m1, m2, m3 = m1 / m0, m2 / m0, m3 / m0
            second[a], third[a] = m2 - m1 * m1, m3 - 3 * m1 * m2 + 2 * m1**3
        peak = int(np.argmax(second))
        a = peak if third[peak] > 0 else peak - 1
        crosses = 0 <= a < STEPS - 1 and third[a] > 0 >= third[a + 1]
        place = a + third[a] / (third[a] - third[a + 1]) if crosses else peak
        exponents[r] = LOWEST + STEP * place
    return exponents
