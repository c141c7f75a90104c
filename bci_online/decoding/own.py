"""A user's own scikit-learn classifier, in the place of a recipe's features and classifier."""

import logging
from typing import Any

import msgspec
import numpy as np

from bci_online.decoding.recipe import Filters, Recipe, load_recipe
from bci_online.eeg.recording import BAND
from bci_online.errors import InputError

FILTERS = Filters(high_pass=1.0, notches=(50.0, 60.0), bands=(BAND,))

log = logging.getLogger(__name__)


class Windows:
    """As a feature: the samples themselves, row after row."""

    on_channels = None
    samples = 0  # of a window, once the rate is known

    def check(self, window: int, rate: float) -> None:
        self.samples = window

    def compute(self, signals: np.ndarray, ends: np.ndarray, window: int, _: float) -> np.ndarray:
        rows = signals.reshape(-1, signals.shape[-1])
        return np.array([rows[:, end - window : end].ravel() for end in ends])


class Own:
    """As a classifier. What it has fitted is an object, and no arrays."""

    def __init__(self, estimator: Any, windows: Windows) -> None:
        self._estimator, self._windows, self._has_failed = estimator, windows, False

    def fit(self, features: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> dict[str, Any]:
        """Few estimators take weights, so each class gives equally many windows, evenly spread."""
        from sklearn.base import clone

        members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        fewest = min(map(len, members))
        kept = np.sort([each[np.arange(fewest) * len(each) // fewest] for each in members], None)
        estimator, windows = clone(self._estimator), self._shaped(features[kept])
        estimator.fit(windows, labels[kept])
        if (shape := np.shape(estimator.predict_proba(windows[:1]))) != (1, len(members)):
            raise InputError(
                f"The estimator's predict_proba gave the shape {shape} for one window. "
                f"It must give a probability for each of the {len(members)} classes."
            )
        return {"estimator": estimator, "classes": len(members)}

    def probabilities(self, fitted: dict[str, Any], features: np.ndarray) -> np.ndarray:
        """NaN for a window that the estimator fails on, as many do on a flat channel."""
        try:
            with np.errstate(all="ignore"):
                return np.array(fitted["estimator"].predict_proba(self._shaped(features)), float)
        except Exception as error:
            if len(features) > 1:
                return np.vstack([self.probabilities(fitted, row[None]) for row in features])
            if not self._has_failed:
                log.warning("The estimator failed, so there is no command while it does: %r", error)
            self._has_failed = True
            return np.full((1, fitted["classes"]), np.nan)

    def _shaped(self, features: np.ndarray) -> np.ndarray:
        return features.reshape(len(features), -1, self._windows.samples)


def plain(recipe: Recipe) -> Recipe:
    """`recipe` as a file can hold it: the default's features and classifier stand in."""
    usual = load_recipe()
    return msgspec.structs.replace(recipe, features=usual.features, classifier=usual.classifier)


def with_estimator(recipe: Recipe | None, estimator: Any) -> Recipe:
    """`recipe` up to its features, or by default one band of the channels as they are."""
    if isinstance(estimator, type) or not all(
        hasattr(estimator, name) for name in ("fit", "predict_proba", "get_params")
    ):
        raise InputError(
            f"The estimator {estimator!r} cannot be used. Give a scikit-learn classifier with "
            "predict_proba, such as make_pipeline(Covariances(), MDM())."
        )
    windows = Windows()
    parts: dict[str, Any] = {"features": (windows,), "classifier": Own(estimator, windows)}
    if recipe is None:
        return Recipe(filters=FILTERS, **parts)
    return msgspec.structs.replace(recipe, **parts, search=None)
