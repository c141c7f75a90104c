import numpy as np
import pytest
from msgspec.structs import replace

from bci_online.acquisition.simulator import Simulator
from bci_online.control.pipeline import Pipeline
from bci_online.decoding.bands import Bands
from bci_online.decoding.features import Katz, LogVariance
from bci_online.decoding.model_file import load_model, save_model
from bci_online.decoding.recipe import load_recipe
from bci_online.decoding.spatial import montage
from bci_online.storage import bundled
from bci_online.training.calibration import prepare
from bci_online.training.evaluate import evaluate
from bci_online.training.train import fit_chosen

NAMES = sorted({path.stem for path in bundled("models").glob("*.toml")} - {"default"})


@pytest.fixture(scope="module")
def recordings():
    simulator = Simulator(("C3", "Cz", "C4", "Pz"), 125.0, ("left", "right"))
    return simulator.record(trials=10), simulator.record(trials=2)


@pytest.mark.parametrize("name", NAMES)
def test_each_is_fitted_stored_replayed_and_streamed(name, recordings, tmp_path):
    recipe, (calibration, later) = load_recipe(name), recordings
    recipe = replace(recipe, decisions_per_second=8.0)  # a trial's score is a mean over them
    save_model(fit_chosen(prepare([calibration], recipe), recipe), tmp_path / "model")
    model = load_model(tmp_path / "model")
    replay = evaluate(model, [later]).replay
    assert len(replay.labels) == 2 and np.nanstd(replay.probabilities) > 0
    pipeline = Pipeline(model)
    chunks = np.array_split(later.signal[:, :600], 70, axis=1)
    live = np.vstack([pipeline.push(chunk).probabilities for chunk in chunks])
    assert np.isfinite(live[-1]).all()
    np.testing.assert_allclose(live, replay.probabilities[: len(live)], atol=1e-6)


def test_a_feature_on_channels_sees_one_band_before_the_spatial_filters():
    recipe = replace(load_recipe(), features=(LogVariance(), Katz(on_channels=(13.0, 20.0))))
    recipe = replace(recipe, filters=replace(recipe.filters, bands=((8.0, 13.0), (13.0, 20.0))))
    bands, ends = Bands(recipe, 250, np.eye(3), np.ones((2, 1, 3))), np.array([250])
    bands.push(np.random.default_rng(0).normal(size=(3, 250)))
    found = bands.features(ends)
    np.testing.assert_allclose(
        found[:, 2:], Katz().compute(bands.last(250)[[1]].copy(), ends, 250, 250)
    )


def test_the_laplacian_has_the_neighbours_of_the_2007_paper():
    names = "F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6".split(" ")  # noqa: SIM905
    neighbours = (montage("laplacian", names) < 0).sum(axis=1)
    assert neighbours.tolist() == [2, 3, 3, 3, 2, 3, 4, 4, 4, 3, 2, 3, 3, 3, 2]
