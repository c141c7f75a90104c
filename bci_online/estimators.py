"""scikit-learn estimators, for pipelines over MNE's epochs arrays."""

import warnings
from typing import Any, Self

import msgspec
import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.neighbors import NearestNeighbors
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from bci_online.decoding.classifiers import memberships
from bci_online.decoding.features import Feature
from bci_online.decoding.recipe import load_recipe
from bci_online.errors import InputError
from bci_online.training.epochs import fit_epochs, probabilities_of_epochs

__all__ = ["FractalDecoder", "FractalFeatures", "FuzzyKNN"]

SHORTEST_TRIAL = 0.25  # seconds


class FractalDecoder(ClassifierMixin, BaseEstimator):
    """The default decoder, as a classifier of (trials, channels, samples) in any one unit.

    Each trial is judged alone, by the mean over its windows. So the alignment stays that of the
    trials given to `fit`, where the live decoder's follows the day.

    Parameters
    ----------
    rate : float
        Samples a second.
    """

    def __init__(self, rate: float = 250.0):
        self.rate = rate

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        trials, y = validate_data(self, X, y, allow_nd=True, dtype=np.float64)
        check_classification_targets(y)
        if not 0 < self.rate < np.inf:
            raise InputError(f"rate is {self.rate}. Give the samples a second.")
        self.classes_, labels = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise InputError("The trials are all of one class. Give trials of at least two.")
        self.model_ = fit_epochs(self._checked(trials), labels, float(self.rate), load_recipe())
        return self

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        trials = validate_data(self, X, reset=False, allow_nd=True, dtype=np.float64)
        return probabilities_of_epochs(self.model_, self._checked(trials))

    def predict(self, X: ArrayLike) -> np.ndarray:
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]

    def _checked(self, trials: np.ndarray) -> np.ndarray:
        if trials.ndim != 3 or trials.shape[1] < 2 or trials.shape[2] < SHORTEST_TRIAL * self.rate:
            raise InputError(
                f"X has the shape {trials.shape}. Give (trials, channels, samples), with at least "
                f"two channels and {SHORTEST_TRIAL:g} s."
            )
        return trials

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags


class FractalFeatures(TransformerMixin, BaseEstimator):
    """Features of each channel of (epochs, channels, samples), or of (epochs, samples).

    Parameters
    ----------
    features : str, dict or a list of them
        An estimator's name, or its table as in a recipe: `{"estimator": "higuchi", "kmax": 13}`.
        Columns run by feature, then channel.
    rate : float
        Samples a second. Planar Katz and sub-windows depend on it.
    normalize : bool
        Divide by the standard deviation of the epochs given to `fit`, one number for all. Planar
        Katz depends on the unit; with this, volts and microvolts give the same.
    """

    def __init__(self, features: Any = "katz", *, rate: float = 250.0, normalize: bool = True):
        self.features = features
        self.rate = rate
        self.normalize = normalize

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        epochs = self._epochs(X, reset=True)
        if not 0 < self.rate < np.inf:
            raise InputError(f"rate is {self.rate}. Give the samples a second.")
        self.features_ = _parse(self.features)
        self.epoch_shape_ = epochs.shape[1:]
        self.scale_ = (np.sqrt(epochs.var(axis=-1).mean()) or 1.0) if self.normalize else 1.0
        for feature in self.features_:
            try:
                feature.check(epochs.shape[-1], self.rate)
            except ValueError as error:
                if feature.sub_window:
                    raise InputError(f"The features do not fit the epochs: {error}.") from None
                # scikit-learn asks a transformer to accept rows of as few as two values.
                warnings.warn(f"Epochs this short give no estimate: {error}.", stacklevel=2)
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        epochs = self._epochs(X, reset=False)
        if epochs.shape[1:] != self.epoch_shape_:
            raise InputError(
                f"The epochs have (channels, samples) {epochs.shape[1:]}. "
                f"Give {self.epoch_shape_}, as in fit."
            )
        # An epoch takes a band's place: pairs of channels are formed within each.
        epochs, samples = np.ascontiguousarray(epochs / self.scale_), epochs.shape[-1]
        parts = [f.compute(epochs, np.array([samples]), samples, self.rate) for f in self.features_]
        return np.hstack([part.reshape(len(epochs), -1) for part in parts])

    def _epochs(self, X: ArrayLike, reset: bool) -> np.ndarray:
        shortest = 2 if reset else 1  # later, a wrong length has a better message
        epochs = validate_data(
            self, X, reset=reset, allow_nd=True, dtype=np.float64, ensure_min_features=shortest
        )
        if epochs.ndim > 3 or epochs.shape[-1] < shortest or epochs.size == 0:
            raise InputError(f"X has the shape {epochs.shape}. Give (epochs, channels, samples).")
        return epochs.reshape(len(epochs), -1, epochs.shape[-1])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


def _parse(features: Any) -> list[Feature]:
    given = features if isinstance(features, list | tuple) else [features]
    tables = [{"estimator": each} if isinstance(each, str) else each for each in given]
    try:
        plain = msgspec.to_builtins(tables or [None], enc_hook=lambda value: value.tolist())
        return msgspec.convert(plain, list[Feature])
    except (msgspec.ValidationError, AttributeError) as error:
        names = ", ".join(kind.__struct_config__.tag for kind in Feature.__args__)
        raise InputError(f"features cannot be used: {error}. The estimators: {names}.") from None


class FuzzyKNN(ClassifierMixin, BaseEstimator):
    """Fuzzy k nearest neighbours: a class's probability is its share of the neighbours' votes.

    Parameters
    ----------
    n_neighbors : int
    weights : "keller" or "distance_sum"
        A neighbour's vote: its inverse squared distance (Keller et al. 1985), or its distance
        (Loo et al. 2011).
    """

    def __init__(self, n_neighbors: int = 5, weights: str = "keller"):
        self.n_neighbors = n_neighbors
        self.weights = weights

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        if self.weights not in ("keller", "distance_sum"):
            raise InputError(f'weights is {self.weights!r}. Give "keller" or "distance_sum".')
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self.classes_, self.labels_ = np.unique(y, return_inverse=True)
        self.neighbors_ = NearestNeighbors(n_neighbors=self.n_neighbors).fit(X)
        return self

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=np.float64)
        distances, nearest = self.neighbors_.kneighbors(X, min(self.n_neighbors, len(self.labels_)))
        votes = np.eye(len(self.classes_))[self.labels_[nearest]]
        return memberships(distances, votes, self.weights)

    def predict(self, X: ArrayLike) -> np.ndarray:
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]
