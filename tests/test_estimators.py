import mne
import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from bci_online import fractal
from bci_online.errors import InputError
from bci_online.estimators import FractalFeatures, FuzzyKNN


@pytest.mark.filterwarnings("ignore:Epochs this short")
@parametrize_with_checks(
    [
        FractalFeatures(),
        FractalFeatures(["higuchi", "dfa", "box_counting", "autoregressive"]),
        FuzzyKNN(),
        FuzzyKNN(weights="distance_sum"),
    ]
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.fixture(scope="module")
def epochs():
    """In volts, as MNE holds them. Each class is quieter on a channel of its own."""
    labels = np.arange(40) % 2
    volts = 1e-5 * np.random.default_rng(0).normal(size=(40, 3, 250))
    volts[range(40), 2 * labels] *= 0.7
    info = mne.create_info(["C3", "Cz", "C4"], 250, "eeg")
    return mne.EpochsArray(volts, info, verbose="error").get_data(), labels


def test_a_pipeline_over_mne_epochs(epochs):
    pipeline = make_pipeline(FractalFeatures(), LinearDiscriminantAnalysis())
    assert cross_val_score(pipeline, *epochs).mean() > 0.9
    grid = {"fractalfeatures__features": ["petrosian", "katz"], "fuzzyknn__n_neighbors": [3, 5]}
    search = GridSearchCV(make_pipeline(FractalFeatures(), FuzzyKNN()), grid).fit(*epochs)
    assert search.best_params_["fractalfeatures__features"] == "katz"


def test_columns_run_by_feature_then_channel(epochs):
    x = epochs[0] * 1e6
    features = [{"estimator": "higuchi", "kmax": np.int64(13)}, "katz"]
    found = FractalFeatures(features, rate=100, normalize=False).fit_transform(x)
    np.testing.assert_allclose(found, np.c_[fractal.higuchi(x, 13), fractal.katz(x, 0.2)])


def test_the_unit_does_not_matter_by_default(epochs):
    volts, microvolts = (FractalFeatures().fit_transform(epochs[0] * k) for k in (1, 1e6))
    np.testing.assert_allclose(volts, microvolts)


def test_bad_input_is_explained(epochs):
    x = epochs[0]
    with pytest.raises(InputError, match="The estimators: katz, higuchi"):
        FractalFeatures("hurst").fit(x)
    with pytest.raises(InputError, match="sub_window"):
        FractalFeatures({"estimator": "katz", "sub_window": 3}).fit(x)
    with pytest.raises(InputError, match=r"Give \(3, 250\)"):
        FractalFeatures().fit(x).transform(x[..., :200])
    with pytest.warns(UserWarning, match="higuchi needs 20"):
        FractalFeatures("higuchi").fit(x[..., :10])
    with pytest.raises(InputError, match="distance_sum"):
        FuzzyKNN(weights="uniform").fit([[0], [1]], [0, 1])


@pytest.mark.parametrize(
    ("weights", "share"), [("keller", 1 / (1 + 1 / 4 + 1 / 9)), ("distance_sum", 1 / 6)]
)
def test_the_two_rules(weights, share):
    model = FuzzyKNN(3, weights=weights).fit([[1], [2], [3], [9]], ["a", "b", "b", "a"])
    np.testing.assert_allclose(model.predict_proba([[0]]), [[share, 1 - share]])
