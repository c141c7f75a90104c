"""The classifiers that a recipe can ask for. scikit-learn fits; plain arrays are applied."""

import math
import warnings
from typing import Annotated, Any, Literal

import msgspec
import numpy as np
from msgspec import Meta

from bci_online.compiling import kernel

Arrays = dict[str, np.ndarray]
Positive = Annotated[float, Meta(gt=0, le=1e9)]

BATCH = 256  # rows compared with the stored examples at a time, which bounds memory
LOG_ODDS, MARGIN = (0.0, 1.0), (-1.0, 1.0)  # what the one score of two classes is to each


def balancing(labels: np.ndarray) -> np.ndarray:
    """A weight for each example, with which the classes weigh the same."""
    counts = np.bincount(labels)
    return (len(labels) / (len(counts) * counts))[labels]


class _Classifier(
    msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="kind"
):
    standardize: bool = True

    def fit(
        self, features: np.ndarray, labels: np.ndarray, weights: np.ndarray | None = None
    ) -> Arrays:
        """Learn from `features` (n, d), `labels` (n,) from 0 to k - 1, and `weights` (n,)."""
        mean, scale = np.zeros(features.shape[1]), np.ones(features.shape[1])
        if self.standardize:
            mean, spread = features.mean(axis=0), features.std(axis=0)
            scale = np.where(spread > 1e-12 * np.abs(mean), spread, 1.0)
        weights = np.ones(len(labels)) if weights is None else weights
        return self._store(self._fit((features - mean) / scale, labels, weights), mean, scale)

    def probabilities(self, arrays: Arrays, features: np.ndarray) -> np.ndarray:
        """Each class's probability (n, k) for `features` (n, d), from what `fit` returned."""
        if features.shape[1:] != arrays["mean"].shape:
            raise ValueError("the classifier was fitted to another number of features")
        scaled = (features - arrays["mean"]) / arrays["scale"]
        starts = range(0, max(len(scaled), 1), BATCH)
        return np.concatenate([self._apply(arrays, scaled[i : i + BATCH]) for i in starts])

    def _store(self, arrays: Arrays, mean: np.ndarray, scale: np.ndarray) -> Arrays:
        return arrays | {"mean": mean, "scale": scale}

    def _fit(self, features: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Arrays:
        raise NotImplementedError

    def _apply(self, arrays: Arrays, features: np.ndarray) -> np.ndarray:
        raise NotImplementedError


class Linear(_Classifier, frozen=True, kw_only=True):
    """A softmax of linear scores, with the standardisation folded into the weights."""

    def probabilities(self, arrays: Arrays, features: np.ndarray) -> np.ndarray:
        return softmax(features, arrays["weights"], arrays["bias"])

    def _store(self, arrays: Arrays, mean: np.ndarray, scale: np.ndarray) -> Arrays:
        weights = np.ascontiguousarray(arrays["weights"] / scale[:, None])
        return {"weights": weights, "bias": arrays["bias"] - mean @ weights}


def _linear(fitted: Any, sides: tuple[float, float]) -> Arrays:
    """A score for each class. Two classes share one, which each takes times its side."""
    weights, bias = fitted.coef_.T, fitted.intercept_
    if len(bias) == 1:
        weights, bias = weights * sides, bias * sides
    return {"weights": weights, "bias": bias}


def _fit_to_limit(model: Any, features: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Any:
    """A solver that runs out of steps still gives a model, and cross-validation judges it."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return model.fit(features, labels, sample_weight=weights)


@kernel
def softmax(inputs: np.ndarray, weights: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """The softmax of `inputs @ weights + bias`."""
    if weights.shape != (inputs.shape[1], len(bias)) or not len(bias):
        raise ValueError("the classifier's weights do not fit its features")
    chances = np.empty((len(inputs), len(bias)))
    for row, scores in enumerate(chances):
        for k in range(len(bias)):
            scores[k] = bias[k]
            for i in range(len(weights)):
                scores[k] += inputs[row, i] * weights[i, k]
        highest = max(scores)
        for k in range(len(bias)):
            scores[k] = math.exp(scores[k] - highest)
        scores /= sum(scores)
    return chances


class Logistic(Linear, frozen=True, kw_only=True, tag="logistic"):
    """Multinomial logistic regression. A smaller `C` regularises more."""

    C: Positive = 1.0

    def _fit(self, features: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Arrays:
        # Centring moves only the intercept, and the solver then needs far fewer steps.
        mean = features.mean(axis=0)
        arrays = self._solve(features - mean, labels, weights)
        return arrays | {"bias": arrays["bias"] - mean @ arrays["weights"]}

    def _solve(self, features: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Arrays:
        from sklearn.linear_model import LogisticRegression

        model = LogisticRegression(max_iter=1000)
        # From scikit-learn 1.10, `alpha` replaces `C`.
        model.set_params(**{"alpha": 1 / self.C} if hasattr(model, "alpha") else {"C": self.C})
        return _linear(_fit_to_limit(model, features, labels, weights), LOG_ODDS)


class Lda(Linear, frozen=True, kw_only=True, tag="lda"):
    """Linear discriminant analysis. `shrinkage="auto"` is Ledoit and Wolf's."""

    shrinkage: Annotated[float, Meta(ge=0, le=1)] | Literal["auto"] = 0.0

    def _fit(self, features: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Arrays:
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        priors = np.bincount(labels, weights) / weights.sum()
        model = LinearDiscriminantAnalysis("lsqr", shrinkage=self.shrinkage, priors=priors)
        return _linear(model.fit(features, labels), LOG_ODDS)


class LinearSvm(Linear, frozen=True, kw_only=True, tag="linear_svm"):
    """Each class against the others. Probabilities are a softmax of the margins."""

    C: Positive = 1.0
    loss: Literal["squared_hinge", "hinge"] = "squared_hinge"

    def _fit(self, features: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Arrays:
        from sklearn.svm import LinearSVC

        model = LinearSVC(C=self.C, loss=self.loss, dual=self.loss == "hinge", random_state=0)
        return _linear(_fit_to_limit(model, features, labels, weights), MARGIN)


class Sgd(Linear, frozen=True, kw_only=True, tag="sgd"):
    """A linear SVM fitted by stochastic gradient descent. A larger `alpha` regularises more."""

    alpha: Positive = 1e-4

    def _fit(self, features: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Arrays:
        from sklearn.linear_model import SGDClassifier

        model = SGDClassifier(alpha=self.alpha, random_state=0)
        return _linear(_fit_to_limit(model, features, labels, weights), MARGIN)


class KernelSvm(_Classifier, frozen=True, kw_only=True, tag="kernel_svm"):
    """Each class against the others. `gamma` defaults to 1 / (features × their variance)."""

    kernel: Literal["rbf", "poly"] = "rbf"
    C: Positive = 1.0
    gamma: Positive | None = None
    degree: Annotated[int, Meta(ge=1, le=10)] = 3
    coef0: Annotated[float, Meta(ge=0, le=100)] = 1.0

    def _fit(self, features: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Arrays:
        from sklearn.svm import SVC

        gamma = self.gamma or 1 / (features.shape[1] * features.var() or 1.0)
        model = SVC(C=self.C, kernel=self.kernel, gamma=gamma, degree=self.degree, coef0=self.coef0)
        classes = labels.max() + 1
        dual, bias = np.zeros((len(labels), classes)), np.zeros(classes)
        for label in range(1 if classes == 2 else 0, classes):
            model.fit(features, labels == label, weights)
            dual[model.support_, label], bias[label] = model.dual_coef_[0], model.intercept_[0]
        if classes == 2:
            dual[:, 0], bias[0] = -dual[:, 1], -bias[1]
        used = dual.any(axis=1)
        stored = {"dual": dual[used], "bias": bias, "gamma": np.array([gamma])}
        return stored | _examples(features[used])

    def _apply(self, arrays: Arrays, features: np.ndarray) -> np.ndarray:
        if self.kernel == "rbf":
            likeness = np.exp(-arrays["gamma"] * _squared_distances(arrays, features))
        else:
            products = features @ arrays["examples"].T
            likeness = (arrays["gamma"] * products + self.coef0) ** self.degree
        return softmax(likeness, arrays["dual"], arrays["bias"])


def _examples(features: np.ndarray) -> Arrays:
    return {"examples": features, "norms": (features**2).sum(axis=1)}


def _squared_distances(arrays: Arrays, features: np.ndarray) -> np.ndarray:
    norms = (features**2).sum(axis=1, keepdims=True)
    return np.maximum(norms - 2 * features @ arrays["examples"].T + arrays["norms"], 0)


class Tree(_Classifier, frozen=True, kw_only=True, tag="tree"):
    """A classification tree (CART), split by Gini impurity."""

    max_depth: Annotated[int, Meta(ge=1, le=100)] = 10
    min_leaf: Annotated[int, Meta(ge=1, le=100_000)] = 1

    def _fit(self, features: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Arrays:
        from sklearn.tree import DecisionTreeClassifier

        model = DecisionTreeClassifier(
            max_depth=self.max_depth, min_samples_leaf=self.min_leaf, random_state=0
        )
        tree = model.fit(features, labels, weights).tree_
        children = np.stack([tree.children_left, tree.children_right], axis=1)
        return {
            # A leaf leads to itself, so every walk can take the same number of steps.
            "children": np.where(children < 0, np.arange(len(children))[:, None], children),
            "feature": np.maximum(tree.feature, 0),
            "threshold": tree.threshold.copy(),
            "shares": tree.value[:, 0].copy(),
        }

    def _apply(self, arrays: Arrays, features: np.ndarray) -> np.ndarray:
        # A damaged branch is found by the first call, not by the first walk to reach it.
        children, nodes = arrays["children"], len(arrays["shares"])
        if children.shape != (nodes, 2) or not 0 <= children.min() <= children.max() < nodes:
            raise ValueError("the tree's branches do not match its nodes")
        # scikit-learn compares in single precision.
        right = features.astype(np.float32)[:, arrays["feature"]] > arrays["threshold"]
        following = np.where(right, children[:, 1], children[:, 0])
        rows, node = np.arange(len(features)), np.zeros(len(features), dtype=int)
        for _ in range(self.max_depth):
            node = following[rows, node]
        return arrays["shares"][node]


class FuzzyKnn(_Classifier, frozen=True, kw_only=True, tag="fuzzy_knn"):
    """A class's membership is its share of the votes of the `k` nearest examples.

    A vote is the inverse squared distance under `"keller"` (Keller et al. 1985), and the distance
    itself under `"distance_sum"` (Loo et al. 2011).
    """

    k: Annotated[int, Meta(ge=1, le=10_000)] = 9
    rule: Literal["keller", "distance_sum"] = "keller"

    def _fit(self, features: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Arrays:
        # Distances come from dot products, which lose digits far from the origin.
        centre = features.mean(axis=0)
        votes = np.eye(labels.max() + 1)[labels] * weights[:, None]
        return _examples(features - centre) | {"centre": centre, "votes": votes}

    def _apply(self, arrays: Arrays, features: np.ndarray) -> np.ndarray:
        if len(arrays["votes"]) != len(arrays["examples"]):
            raise ValueError("the examples do not match their labels")
        features = features - arrays["centre"]
        k = min(self.k, len(arrays["examples"]))
        nearest = np.argpartition(_squared_distances(arrays, features), k - 1, axis=1)[:, :k]
        distances = np.linalg.norm(arrays["examples"][nearest] - features[:, None], axis=2)
        return memberships(distances, arrays["votes"][nearest], self.rule)


def memberships(distances: np.ndarray, votes: np.ndarray, rule: str) -> np.ndarray:
    """Memberships (n, classes) from neighbours' distances (n, k) and votes (n, k, classes)."""
    distances = np.maximum(distances, 1e-100)  # a neighbour may coincide with the point
    strength = distances**-2 if rule == "keller" else distances
    summed = np.einsum("nk,nkc->nc", strength, votes)
    return summed / summed.sum(axis=1, keepdims=True)


Classifier = Logistic | Lda | LinearSvm | Sgd | KernelSvm | Tree | FuzzyKnn
