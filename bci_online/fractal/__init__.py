"""Fractal dimensions and scaling exponents of time series, along the last axis of any array.

A series that is too short for its estimator, or holds a value that is not finite, gives NaN. A
constant one has the dimension of a line, 1, or under `renyi` and `correlation_dimension` that of a
point, 0; it has no scaling exponent, so `dfa` and `mfdfa` give NaN.
"""

from bci_online.fractal._box_counting import box_counting
from bci_online.fractal._correlation import correlation_dimension
from bci_online.fractal._critical_exponent import critical_exponent
from bci_online.fractal._fluctuation import dfa, mfdfa, multifractal_spectrum
from bci_online.fractal._higuchi import higuchi
from bci_online.fractal._katz import katz
from bci_online.fractal._petrosian import petrosian
from bci_online.fractal._renyi import renyi
from bci_online.fractal._rescaled_range import rescaled_range

__all__ = [
    "box_counting",
    "correlation_dimension",
    "critical_exponent",
    "dfa",
    "higuchi",
    "katz",
    "mfdfa",
    "multifractal_spectrum",
    "petrosian",
    "renyi",
    "rescaled_range",
]
