"""Fits spatial filters to the covariances of short labelled blocks, once they are aligned."""

from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np

from bci_online.decoding.classifiers import Logistic, balancing
from bci_online.decoding.recipe import Csp, Tangent
from bci_online.decoding.spatial import csp

BLOCKS_PER_ENTRY = 3  # of a covariance
THREADS = 2  # each holds several copies of a band's covariances
FLOOR = 0.01  # of the mean power, so that a direction with no signal has a logarithm


def csp_filters(
    takes: list[tuple[np.ndarray, np.ndarray, np.ndarray]], tasks: int, rest: bool, settings: Csp
) -> np.ndarray:
    """(bands, filters, channels), from each take's covariances, labels and whitener."""
    sums = np.zeros((tasks + 1, *takes[0][2].shape))  # the last is rest's
    for covariances, labels, white in takes:
        # Each block counts the same, however loud it is.
        power = np.einsum("bij,nbij->nb", white @ white, covariances) + 1e-30
        for label in np.unique(labels):
            weights = (labels == label)[:, None] / power
            sums[label] += white @ np.einsum("nb,nbij->bij", weights, covariances) @ white
    means = sums / (np.trace(sums, axis1=-2, axis2=-1)[..., None, None] + 1e-30)
    contrasts = [(*pair, settings.per_pair) for pair in combinations(range(tasks), 2)]
    contrasts += [(task, -1, settings.against_rest) for task in range(tasks) if rest]
    filters = [csp(means[a], means[b], count, settings.shrinkage) for a, b, count in contrasts]
    return np.concatenate(filters, axis=1)


def suits_tangent(blocks: int, channels: int) -> bool:
    """With few blocks its filters fit only noise, and with few channels CSP has them all."""
    return channels > 4 and blocks >= BLOCKS_PER_ENTRY * channels * (channels + 1) / 2


def tangent_vectors(covariances: np.ndarray, white: np.ndarray) -> np.ndarray:
    """(blocks, bands × entries): the logarithm of each whitened covariance, as a vector."""
    rows, columns = np.triu_indices(white.shape[-1])
    vectors = np.empty((len(covariances), len(white), len(rows)), np.float32)

    def fill(band: int) -> None:
        values, axes = np.linalg.eigh(white[band] @ covariances[:, band] @ white[band])
        logarithms = (axes * np.log(np.fmax(values, 0) + FLOOR)[:, None]) @ axes.mT
        vectors[:, band] = logarithms[:, rows, columns] * np.where(rows == columns, 1, 2**0.5)

    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(fill, range(len(white))))
    return vectors.reshape(len(vectors), len(white) * len(rows))


def tangent_filters(
    vectors: np.ndarray, labels: np.ndarray, channels: int, settings: Tangent
) -> np.ndarray:
    """(bands, filters, channels): the directions whose power a tangent-space model weighs most.

    Unlike CSP, that model sees all bands at once, and how their power varies within a class.
    """
    regression = Logistic(C=settings.C, standardize=False)
    weights = regression.fit(vectors, labels, balancing(labels))["weights"].T
    weights = weights[1:] if len(weights) == 2 else weights  # two classes share one score
    rows, columns = np.triu_indices(channels)
    bands = vectors.shape[1] // len(rows)
    matrices = np.zeros((bands, len(weights), channels, channels))
    entries = weights.reshape(len(weights), bands, -1).swapaxes(0, 1)
    matrices[..., columns, rows] = entries * np.where(rows == columns, 1, 2**-0.5)
    values, axes = np.linalg.eigh(matrices)
    strongest = np.argsort(-np.abs(values), axis=-1)[..., : settings.per_class, None]
    return np.take_along_axis(axes.mT, strongest, axis=-2).reshape(bands, -1, channels)
