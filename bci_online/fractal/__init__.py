"""Fractal dimensions and scaling exponents of time series, along the last axis of any array."""

from bci_online.fractal._katz import katz

__all__ = ["katz"]
