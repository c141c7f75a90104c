import numpy as np
import pytest
from scipy.special import softmax
from sklearn.datasets import make_blobs
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, SGDClassifier
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

from bci_online.decoding.classifiers import (
    Classifier,
    FuzzyKnn,
    KernelSvm,
    Lda,
    LinearSvm,
    Logistic,
    Sgd,
    Tree,
)

TWINS = [
    (Logistic(C=0.1), LogisticRegression(C=0.1, max_iter=1000)),
    (Lda(), LinearDiscriminantAnalysis("lsqr")),
    (Lda(shrinkage="auto"), LinearDiscriminantAnalysis("lsqr", shrinkage="auto")),
    (LinearSvm(C=0.5), LinearSVC(C=0.5, dual=False)),
    (LinearSvm(C=0.1, loss="hinge"), LinearSVC(C=0.1, loss="hinge", random_state=0)),
    (Sgd(alpha=0.1), SGDClassifier(alpha=0.1, random_state=0)),
    (KernelSvm(C=20), OneVsRestClassifier(SVC(C=20))),
    (KernelSvm(kernel="poly", coef0=0.5), OneVsRestClassifier(SVC(kernel="poly", coef0=0.5))),
    (Tree(max_depth=4), DecisionTreeClassifier(max_depth=4, random_state=0)),
    (FuzzyKnn(k=7), KNeighborsClassifier(7, weights=lambda d: d**-2)),
    (FuzzyKnn(rule="distance_sum", standardize=False), KNeighborsClassifier(9, weights=abs)),
]
every_kind = pytest.mark.parametrize("kind", Classifier.__args__)


def blobs(classes):
    """Training features and labels, then test features; on unlike scales, far from zero."""
    x, y = make_blobs(420, 5, centers=classes, cluster_std=6, random_state=1)
    x = x * [1, 10, 0.1, 1, 3] + 100
    return x[:120], y[:120], x[120:]


def test_every_kind_has_a_twin():
    assert {type(ours) for ours, _ in TWINS} == set(Classifier.__args__)


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize(("ours", "theirs"), TWINS)
def test_stored_arrays_give_what_scikit_learn_gives(ours, theirs, classes):
    x, y, test = blobs(classes)
    found = ours.probabilities(ours.fit(x, y), test)
    scaler = StandardScaler(with_mean=ours.standardize, with_std=ours.standardize).fit(x)
    theirs.fit(scaler.transform(x), y)
    test = scaler.transform(test)
    if hasattr(theirs, "predict_proba"):
        expected = theirs.predict_proba(test)
    else:
        margins = theirs.decision_function(test)
        expected = softmax(np.c_[-margins, margins] if classes == 2 else margins, axis=1)
    np.testing.assert_allclose(found, expected, atol=1e-7)
    np.testing.assert_array_equal(found.argmax(axis=1), theirs.predict(test))


@every_kind
def test_weights_shift_the_answer(kind):
    x, y, test = blobs(2)
    x[:, :] += np.random.default_rng(0).normal(size=x.shape) * 2 * x.std(axis=0)
    classifier = kind(min_leaf=10) if kind is Tree else kind()
    shares = [
        classifier.probabilities(classifier.fit(x, y, weights), test)[:, 1].mean()
        for weights in (np.where(y, 0.2, 1.8), np.where(y, 1.8, 0.2))
    ]
    assert shares[0] < shares[1]


@every_kind
@pytest.mark.parametrize("constant", [1, 5])
def test_constant_features_and_any_number_of_rows(kind, constant):
    x, y, _ = blobs(3)
    x[:, :constant] = 0.1
    arrays = kind().fit(x, y)
    assert all(np.isfinite(array).all() for array in arrays.values())
    np.testing.assert_allclose(kind().probabilities(arrays, x).sum(axis=1), 1)
    assert kind().probabilities(arrays, x[:0]).shape == (0, 3)


@every_kind
def test_damaged_arrays_fail_on_the_first_call(kind):
    x, y, test = blobs(3)
    arrays = kind().fit(x, y)
    for name, array in arrays.items():
        for damaged in ({name: np.concatenate([array, array[:2], array[:1]])}, {}):
            others = {key: value for key, value in arrays.items() if key != name}
            with pytest.raises((IndexError, KeyError, ValueError)):
                kind().probabilities(others | damaged, test[:1])


def test_a_tree_with_a_loop_ends_and_one_with_a_stray_branch_is_refused():
    x, y, test = blobs(2)
    arrays = Tree().fit(x, y)
    arrays["children"][1:] = 0
    assert Tree().probabilities(arrays, test).shape == (300, 2)
    arrays["children"][-1] = 10**6
    with pytest.raises(ValueError, match="branches"):
        Tree().probabilities(arrays, test[:1])
