"""Fits the alignment's start, the spatial filters and the classifier to a calibration."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bci_online.control.check import HUM, MAINS
from bci_online.decoding.alignment import mean_covariance
from bci_online.decoding.bands import Bands
from bci_online.decoding.classifiers import balancing
from bci_online.decoding.model import Gauge, ModelData
from bci_online.decoding.own import Own
from bci_online.decoding.recipe import BLOCK_SECONDS, Recipe
from bci_online.decoding.spatial import montage, whitener
from bci_online.eeg.classes import REST
from bci_online.errors import InputError
from bci_online.training.calibration import Calibration, Take
from bci_online.training.spatial import csp_filters, suits_tangent, tangent_filters, tangent_vectors

CHUNK = 4096  # samples filtered at a time, so that memory does not grow with the bands
LATE = 1 / 3  # of a recording


def fit(calibration: Calibration, recipe: Recipe) -> ModelData:
    """A model from the available part of `calibration`, with its thresholds not yet tuned."""
    reference = montage(recipe.filters.reference, calibration.channels)
    covariance, spatial, whiteners = _fit_space(calibration, recipe, reference)
    _, parts, classes = zip(
        *(
            examples_of(t, calibration, recipe, reference, spatial @ w)
            for t, w in whiteners.items()
        ),
        strict=True,
    )
    _require_all(list(classes), calibration, recipe)
    features, labels = np.vstack([part for own in parts for part in own]), np.concatenate(classes)
    return ModelData(
        recipe=recipe,
        rate=calibration.rate,
        channels=calibration.channels,
        classes=calibration.classes,
        levels=calibration.levels,
        montage=reference,
        covariance=covariance,
        spatial=spatial,
        classifier=recipe.classifier.fit(features, labels, balancing(labels)),
        gauges=_gauges(features, labels, calibration, recipe, spatial.shape[1]),
        reading=calibration.takes[0].recording.reading,
        joined=calibration.joined,
        seen=calibration.seen,
    )


def _fit_space(
    calibration: Calibration, recipe: Recipe, reference: np.ndarray
) -> tuple[np.ndarray, np.ndarray, dict[Take, np.ndarray]]:
    """The mean covariance, the spatial filters, and what whitens each take before them."""
    covariance = identity = np.tile(np.eye(len(reference)), (len(recipe.filters.bands), 1, 1))
    whiteners = {take: identity for take in calibration.takes if take.available.any()}
    if not (recipe.alignment or recipe.csp):
        return covariance, identity, whiteners
    blocks = {take: _blocks(take, calibration, recipe, reference) for take in whiteners}
    _require_all([labels for _, labels in blocks.values()], calibration, recipe)
    if alignment := recipe.alignment:
        means = {
            take: mean_covariance(
                _blocks(_as_heard(take, calibration), calibration, recipe, reference)[0],
                alignment.shrinkage,
            )
            for take, (covariances, _) in blocks.items()
            if len(covariances)
        }
        covariance = np.mean(list(means.values()), axis=0)
        whiteners = {take: whitener(mean, alignment.shrinkage) for take, mean in means.items()}
    aligned = [(*blocks[take], white) for take, white in whiteners.items()]
    tasks, filters = len(calibration.tasks), []
    if recipe.csp:
        filters.append(csp_filters(aligned, tasks, REST in calibration.classes, recipe.csp))
    if recipe.tangent and suits_tangent(sum(len(c) for c, _, _ in aligned), len(reference)):
        vectors = np.vstack([tangent_vectors(c, white) for c, _, white in aligned])
        labels = np.concatenate([labels for _, labels, _ in aligned]) % (tasks + 1)
        known = labels < len(calibration.classes)
        filters.append(
            tangent_filters(vectors[known], labels[known], len(reference), recipe.tangent)
        )
    return covariance, np.concatenate(filters or [identity], axis=1), whiteners


def _as_heard(take: Take, calibration: Calibration) -> Take:
    """`take`, with all that came before its tasks as rest, if they begin late, as in a screening.

    The running alignment has learned all that. Without it the mean would lie so much nearer the
    tasks that rest, when it is decoded, would look half like them.
    """
    recording = take.recording
    first = min((t.cue for t in recording.trials if t.label in calibration.tasks), default=0)
    if first < LATE * recording.signal.shape[1]:
        return take
    trials = tuple(trial for trial in recording.trials if trial.cue >= first)
    cache = take.cache.setdefault("as heard", {})
    return replace(take, recording=replace(recording, trials=trials), cache=cache)


def _require_all(parts: list[np.ndarray], calibration: Calibration, recipe: Recipe) -> None:
    labels = np.concatenate([[], *parts])
    labels[labels < 0] = len(calibration.tasks)  # rest
    if missing := [name for label, name in enumerate(calibration.classes) if label not in labels]:
        lack = f"Too little of {', '.join(missing)} passes the signal check to train on."
        level, hum = calibration.levels
        if (hum > HUM * level).any() and not set(MAINS) <= set(recipe.filters.notches):
            raise InputError(
                f"{lack} There is strong mains hum, and the recipe lacks a notch for it. "
                "Put `notches = [50, 60]` under its [filters]."
            )
        raise InputError(
            f"{lack} Look at the recording with `bci-online inspect`, and leave out bad channels "
            "with --channels."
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


def examples_of(
    take: Take, calibration: Calibration, recipe: Recipe, reference: np.ndarray, spatial: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray], np.ndarray]:
    """The ends of the windows to train on, their features, in parts, and the class of each."""
    rate, tasks = calibration.rate, calibration.tasks
    window = recipe.samples(rate)[0]
    ends, labels = take.windows(tasks, window, max(1, round(recipe.training_step * rate)))
    labels = np.where(labels < 0, len(tasks), labels)
    usable = take.usable(ends, window) & (labels < len(calibration.classes))
    bands = Bands(recipe, rate, reference, spatial)
    parts = [bands.features(e) for e in _chunks(take, bands, ends[usable])]
    return ends[usable], parts, labels[usable]


def _gauges(
    features: np.ndarray, labels: np.ndarray, calibration: Calibration, recipe: Recipe, rows: int
) -> tuple[Gauge, ...]:
    """For each task, the value of the first feature that falls most clearly during it."""
    if isinstance(recipe.classifier, Own):  # it has no features that we know of
        return ()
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
