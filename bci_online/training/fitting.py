"""Fits the alignment's start, the spatial filters and the classifier to a calibration."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from bci_online.decoding.alignment import centre, mean_covariance
from bci_online.decoding.bands import Bands
from bci_online.decoding.model import Gauge, Model
from bci_online.decoding.recipe import BLOCK_SECONDS, Csp, Recipe
from bci_online.decoding.spatial import csp, montage, whitener
from bci_online.eeg.classes import REST
from bci_online.errors import InputError
from bci_online.training.calibration import Calibration, Take

CHUNK = 4096  # samples filtered at a time, so that memory does not grow with the bands
MIN_REST_WINDOWS = 20  # to tell what rest looks like in a take


def fit(calibration: Calibration, recipe: Recipe) -> Model:
    """A model from the available part of `calibration`, with its thresholds not yet tuned."""
    reference = montage(recipe.filters.reference, calibration.channels)
    covariance, spatial, whiteners = _fit_space(calibration, recipe, reference)
    examples = []
    for take, white in whiteners.items():
        _, parts, labels = examples_of(take, calibration, recipe, reference, spatial @ white)
        if len(labels):
            examples.append((np.vstack(parts), labels))
    _require_all([labels for _, labels in examples], calibration)
    means, centres = _centres(examples, len(calibration.tasks))
    features = np.vstack(
        [f - c if recipe.alignment else f for (f, _), c in zip(examples, centres, strict=True)]
    )
    labels = np.concatenate([labels for _, labels in examples])
    return Model(
        recipe=recipe,
        rate=calibration.rate,
        channels=calibration.channels,
        classes=calibration.classes,
        levels=calibration.levels,
        montage=reference,
        covariance=covariance,
        spatial=spatial,
        means=means,
        classifier=recipe.classifier.fit(features, labels, balancing(labels)),
        gauges=_gauges(features, labels, calibration, recipe, spatial.shape[1]),
        reading=calibration.takes[0].recording.reading,
    )


def balancing(labels: np.ndarray) -> np.ndarray:
    """A weight for each example, with which the classes weigh the same."""
    counts = np.bincount(labels)
    return (len(labels) / (len(counts) * counts))[labels]


def _fit_space(
    calibration: Calibration, recipe: Recipe, reference: np.ndarray
) -> tuple[np.ndarray, np.ndarray, dict[Take, np.ndarray]]:
    """The mean covariance, the spatial filters, and what whitens each take before them."""
    covariance = spatial = np.tile(np.eye(len(reference)), (len(recipe.filters.bands), 1, 1))
    whiteners = {take: spatial for take in calibration.takes if take.available.any()}
    if recipe.alignment or recipe.csp:
        blocks = {take: _blocks(take, calibration, recipe, reference) for take in whiteners}
        _require_all([labels for _, labels in blocks.values()], calibration)
    if alignment := recipe.alignment:
        means = {
            take: mean_covariance(covariances, alignment.shrinkage)
            for take, (covariances, _) in blocks.items()
            if len(covariances)
        }
        covariance = np.mean(list(means.values()), axis=0)
        whiteners = {take: whitener(mean, alignment.shrinkage) for take, mean in means.items()}
    if recipe.csp:
        aligned = [(*blocks[take], white) for take, white in whiteners.items()]
        spatial = _spatial_filters(aligned, calibration, recipe.csp)
    return covariance, spatial, whiteners


def _centres(
    examples: list[tuple[np.ndarray, np.ndarray]], rest: int
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The features' means, overall and at rest, and each take's centre, as found live."""
    overall = np.array([features.mean(axis=0) for features, _ in examples])
    excesses = {
        index: features[labels == rest].mean(axis=0) - overall[index]
        for index, (features, labels) in enumerate(examples)
        if (labels == rest).sum() >= MIN_REST_WINDOWS
    }
    means = np.tile(overall.mean(axis=0), (2, 1))
    if excesses:
        means[1] += np.mean(list(excesses.values()), axis=0)
    return means, [
        centre(np.array([mean, mean + excesses[index]]), means) if index in excesses else mean
        for index, mean in enumerate(overall)
    ]


def _require_all(parts: list[np.ndarray], calibration: Calibration) -> None:
    labels = np.concatenate([[], *parts])
    labels[labels < 0] = len(calibration.tasks)  # rest
    if missing := [name for label, name in enumerate(calibration.classes) if label not in labels]:
        raise InputError(
            f"Too little of {', '.join(missing)} passes the signal check to train on. Look at the "
            "recording with `bci-online inspect`, and leave out bad channels with --channels."
        )


def _chunks(take: Take, bands: Bands, ends: np.ndarray) -> Iterator[np.ndarray]:
    """Run `take` through `bands`, pausing after each chunk for the `ends` that lie in it."""
    signal = take.recording.signal
    for start in range(0, ends[-1] if len(ends) else 0, CHUNK):
        bands.push(signal[:, start : start + CHUNK])
        first, last = np.searchsorted(ends, [start, bands.count], side="right")
        if last > first:
            yield ends[first:last]


def _blocks(
    take: Take, calibration: Calibration, recipe: Recipe, reference: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Covariances (blocks, bands, channels, channels) of short labelled blocks, and the labels."""
    length = int(min(BLOCK_SECONDS, recipe.window) * calibration.rate)
    key = (recipe.filters, length)
    if take.cache.get("key") != key:
        ends, labels = take.windows(calibration.tasks, length, length)
        bands = Bands(recipe, calibration.rate, reference)
        covariances = np.empty((len(ends), len(recipe.filters.bands), *reference.shape))
        every_end = (end for part in _chunks(take, bands, ends) for end in part)
        for index, end in enumerate(every_end):
            block = bands.last(bands.count - end + length)[..., :length]
            covariances[index] = block @ block.mT / length
        take.cache.update(key=key, blocks=(ends, labels, covariances))
    ends, labels, covariances = take.cache["blocks"]
    usable = take.usable(ends, length)
    return covariances[usable], labels[usable]


def _spatial_filters(
    takes: list[tuple[np.ndarray, np.ndarray, np.ndarray]],
    calibration: Calibration,
    settings: Csp,
) -> np.ndarray:
    tasks = range(len(calibration.tasks))
    sums = np.zeros((len(tasks) + 1, *takes[0][2].shape))  # the last is rest's
    for covariances, labels, white in takes:
        # Each block counts the same, however loud it is.
        power = np.einsum("bij,nbij->nb", white @ white, covariances) + 1e-30
        for label in np.unique(labels):
            weights = (labels == label)[:, None] / power
            sums[label] += white @ np.einsum("nb,nbij->bij", weights, covariances) @ white
    means = sums / (np.trace(sums, axis1=-2, axis2=-1)[..., None, None] + 1e-30)
    contrasts = [(*pair, settings.per_pair) for pair in combinations(tasks, 2)]
    if REST in calibration.classes:
        contrasts += [(task, -1, settings.against_rest) for task in tasks]
    filters = [csp(means[a], means[b], count, settings.shrinkage) for a, b, count in contrasts]
    return np.concatenate(filters, axis=1)


def examples_of(
    take: Take, calibration: Calibration, recipe: Recipe, reference: np.ndarray, spatial: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray], np.ndarray]:
    """The ends of the windows to train on, their features, in parts, and the class of each."""
    rate, tasks = calibration.rate, calibration.tasks
    window = recipe.samples(rate)[0]
    ends, labels = take.windows(tasks, window, max(1, round(recipe.training_step * rate)))
    labels = np.where(labels < 0, len(tasks), labels)
    usable = take.usable(ends, window) & (labels < len(calibration.classes))
    bands = Bands(recipe, rate, reference)
    parts = [bands.features(spatial, e) for e in _chunks(take, bands, ends[usable])]
    return ends[usable], parts, labels[usable]


def _gauges(
    features: np.ndarray, labels: np.ndarray, calibration: Calibration, recipe: Recipe, rows: int
) -> tuple[Gauge, ...]:
    """For each task, the value of the first feature that falls most clearly during it."""
    window, bands = recipe.samples(calibration.rate)[0], recipe.filters.bands
    if only := recipe.features[0].on_channels:
        bands, rows = (only,), len(calibration.channels)
    silence = np.zeros((1, rows, window))
    per_band = (
        recipe.features[0].compute(silence, np.array([window]), window, calibration.rate).size
    )
    values = features[:, : per_band * len(bands)]
    gauges = []
    for label, task in enumerate(calibration.tasks):
        change = values[labels == label].mean(axis=0) - values[labels != label].mean(axis=0)
        index = int(np.argmin(change / (values.std(axis=0) + 1e-12)))
        low, high = bands[index // per_band]
        gauges.append(Gauge(label=f"{task}, {low:g}–{high:g} Hz", index=index))
    return tuple(gauges)
