import pickle

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from bci_online import fractal
from bci_online.acquisition.simulator import Simulator
from bci_online.errors import InputError
from bci_online.estimators import FractalDecoder, FractalFeatures, FuzzyKNN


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


@pytest.fixture(scope="module")
def trials():
    """Three seconds of each of the simulated participant's trials, and their classes."""
    recording = Simulator(rate=125, tasks=("left", "right", "feet")).record(45)
    cut = [recording.signal[:, trial.cue + 125 :][:, :375] for trial in recording.trials]
    return np.array(cut), np.array([trial.label for trial in recording.trials])


def test_the_decoder_judges_each_trial_alone_in_any_unit(trials):
    x, y = trials
    decoder = FractalDecoder(125).fit(x[:30], y[:30])
    assert decoder.score(x[30:], y[30:]) > 0.8
    chances = decoder.predict_proba(x[30:])
    np.testing.assert_allclose(decoder.predict_proba(x[:29:-1]), chances[::-1])
    in_volts = clone(decoder).fit(1e-6 * x[:30], y[:30])
    np.testing.assert_allclose(in_volts.predict_proba(1e-6 * x[30:]), chances, atol=0.01)
    assert pickle.loads(pickle.dumps(decoder)).predict(x[30:, :, :100]).shape == (15,)
    shuffled = np.random.default_rng(0).permutation(y[:30])
    assert clone(decoder).fit(x[:30, :, :100], shuffled).score(x[30:], y[30:]) < 0.7


def test_the_decoder_explains_bad_input(trials):
    x, y = trials
    with pytest.raises(ValueError, match=r"Give \(trials, channels, samples\)"):
        FractalDecoder(125).fit(x[:, 0], y)
    with pytest.raises(ValueError, match="of one class"):
        FractalDecoder(125).fit(x, np.zeros(len(x)))
    with pytest.raises(ValueError, match="at 50 Hz"):
        FractalDecoder(50).fit(x, y)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_moabb_ranks_the_decoder(tmp_path, monkeypatch):
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import CrossSessionEvaluation
    from moabb.paradigms import LeftRightImagery

    fake = FakeDataset(["left_hand", "right_hand"], n_subjects=1, n_sessions=2, n_runs=1, seed=1)
    evaluation = CrossSessionEvaluation(
        paradigm=LeftRightImagery(), datasets=[fake], overwrite=True, hdf5_path=str(tmp_path)
    )
    results = evaluation.process({"fractal": FractalDecoder(128)})
    assert len(results) == 2 and results["score"].between(0.2, 0.8).all()  # its EEG is noise
