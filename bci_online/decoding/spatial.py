"""Spatial filters: references, whitening and common spatial patterns."""

from collections.abc import Sequence

import numpy as np

from bci_online.eeg.electrodes import positions
from bci_online.errors import InputError

NEIGHBOURS = 4
NEIGHBOUR_REACH = 1.35  # times the nearest one's distance: short of a grid's diagonal


def montage(reference: str, channels: Sequence[str]) -> np.ndarray:
    """The matrix (channels, channels) that takes a signal to another reference."""
    identity = np.eye(len(channels))
    if reference == "average":
        return identity - 1 / len(channels)
    if reference == "laplacian":
        return identity - _neighbour_means(channels)
    return identity


def _neighbour_means(channels: Sequence[str]) -> np.ndarray:
    """Hjorth (1975): the mean of the adjacent electrodes, of which a grid has up to four."""
    places = positions(channels)
    unknown = [name for name, place in zip(channels, places, strict=True) if np.isnan(place[0])]
    if unknown:
        raise InputError(
            f"The Laplacian needs electrode positions, and {', '.join(unknown)} have none. "
            "Give 10-20 names with --names, or change the recipe's `filters.reference`."
        )
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    np.fill_diagonal(distances, np.inf)
    ranks = distances.argsort(axis=1).argsort(axis=1)
    near = (ranks < NEIGHBOURS) & (distances <= NEIGHBOUR_REACH * distances.min(axis=1)[:, None])
    near |= near.T  # a corner's two sides differ in length, and it needs both
    return near / near.sum(axis=1, keepdims=True)


def whitener(covariances: np.ndarray, shrinkage: float) -> np.ndarray:
    """The inverse square root of each (..., n, n) covariance, shrunk so that it has one."""
    values, vectors = np.linalg.eigh(covariances)
    values = np.fmax(values, 0)
    values = (1 - shrinkage) * values + shrinkage * values.mean(axis=-1, keepdims=True) + 1e-30
    return (vectors / np.sqrt(values)[..., None, :]) @ vectors.mT


def csp(first: np.ndarray, second: np.ndarray, count: int, shrinkage: float) -> np.ndarray:
    """Unit-norm filters (bands, count, channels) from two classes' (bands, channels, channels).

    They alternate between the most power for `second` and the most for `first` (Koles 1990).
    """
    channels = first.shape[-1]
    white = whitener(first + second, shrinkage)
    # A direction with no signal has no difference either, so it is never at an end.
    filters = (white @ np.linalg.eigh(white @ (first - second) @ white).eigenvectors).mT
    ends = [i // 2 if i % 2 == 0 else -1 - i // 2 for i in range(min(count, channels))]
    return filters[:, ends] / np.linalg.norm(filters[:, ends], axis=-1, keepdims=True)
