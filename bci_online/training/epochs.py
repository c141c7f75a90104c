"""A recipe on cut-out trials with no rest, no signal check and no order in time."""

from copy import deepcopy

import numpy as np
from msgspec.structs import replace
from threadpoolctl import threadpool_limits

from bci_online.decoding.alignment import Aligner
from bci_online.decoding.bands import Bands
from bci_online.decoding.model import ModelData
from bci_online.decoding.recipe import Recipe
from bci_online.eeg.recording import RecordingData, Trial
from bci_online.training.calibration import Calibration, Take
from bci_online.training.fitting import fit

GAP_SECONDS = 1.0  # of silence after each trial, in which the filters come to rest


def fit_epochs(epochs: np.ndarray, labels: np.ndarray, rate: float, recipe: Recipe) -> ModelData:
    """From `epochs` (trials, channels, samples), and `labels` from 0 to k - 1."""
    _, channels, samples = epochs.shape
    seconds, length = samples / rate, samples + round(GAP_SECONDS * rate)
    recipe = replace(recipe, window=min(recipe.window, seconds))
    recipe.check(rate)
    signal = np.zeros((channels, len(epochs), length))
    signal[..., :samples] = _centred(epochs).swapaxes(0, 1)
    within = np.tile(np.arange(length) < samples, len(epochs))
    trials = tuple(Trial(i * length, str(label), seconds) for i, label in enumerate(labels))
    names = tuple(map(str, range(channels)))
    joined = RecordingData("", signal.reshape(channels, -1), rate, names, trials, (0.0, seconds))
    classes = tuple(map(str, range(labels.max() + 1)))
    calibration = Calibration((Take(joined, within, within, within),), classes, np.ones((2, 0)), ())
    with threadpool_limits(1):
        return fit(calibration, recipe)


def probabilities_of_epochs(model: ModelData, epochs: np.ndarray) -> np.ndarray:
    """(trials, classes): the mean over each trial's windows. No trial bears on another."""
    recipe, samples = model.recipe, epochs.shape[-1]
    window, step, _ = recipe.samples(model.rate)
    spatial = Aligner(model, recipe.alignment, 0).filters if recipe.alignment else model.spatial
    at_rest = Bands(recipe, model.rate, model.montage, spatial)
    ends = np.arange(max(samples, window), window - 1, -step)[::-1].copy()
    means = []
    for epoch in _centred(epochs):
        bands = deepcopy(at_rest)
        bands.push(np.pad(epoch, [(0, 0), (ends[-1] - samples, 0)]))
        means.append(
            recipe.classifier.probabilities(model.classifier, bands.features(ends)).mean(0)
        )
    return np.array(means)


def _centred(epochs: np.ndarray) -> np.ndarray:
    """An offset would set the filters ringing."""
    return epochs - epochs.mean(axis=-1, keepdims=True)
