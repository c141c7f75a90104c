from dataclasses import replace

import msgspec
import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from bci_online.decoding.recipe import Recipe
from bci_online.eeg.recording import RecordingData, Trial
from bci_online.errors import InputError
from bci_online.studies.plots import band_map, write_band_map
from bci_online.training.calibration import prepare
from bci_online.training.search import accuracies, candidates, choose
from bci_online.training.train import train

RATE = 100
GRID = {"lows": [4, 12, 20, 28, 36], "widths": [6, 16]}


def recipe(search, **fields):
    parts = {
        "filters": {"bands": [[8, 30]], "order": 4},
        "features": [{"estimator": "log_variance"}],
        "classifier": {"kind": "lda"},
        "decisions_per_second": 4,
        "training_step": 1,
    }
    return msgspec.convert(parts | {"search": search} | fields, Recipe)


def recording(band=(21, 25), gain=0.6, trials=40, seed=0):
    """Noise in which each task adds a little power to one band of its own channel."""
    random = np.random.default_rng(seed)
    signal = random.normal(size=(2, trials, 4 * RATE))
    rhythm = sosfilt(
        butter(4, band, "band", fs=RATE, output="sos"), random.normal(size=signal.shape)
    )
    for n in range(trials):
        signal[n % 2, n] += 2 * gain * rhythm[n % 2, n]
    cues = tuple(Trial(4 * RATE * n, ("left", "right")[n % 2], 4.0) for n in range(trials))
    return RecordingData("made", 10 * signal.reshape(2, -1), RATE, ("C3", "C4"), cues, cut_out=True)


def test_the_grid_leaves_out_what_the_rate_cannot_hold():
    options = candidates(recipe(GRID | {"windows": [1, 2], "bands": [[[1, 5], [5, 9]]]}), RATE)
    assert len(options) == 2 * (1 + 9)
    assert all(option.search is None for option in options)
    assert ((36, 52),) not in {option.filters.bands for option in options}


@pytest.mark.parametrize("fields", [{}, {"csp": {}}])
def test_the_band_that_carries_the_task_is_chosen(fields):
    parts = recipe({"lows": [4, 20, 36], "widths": [6]}, **fields)
    assert choose(prepare([recording()], parts), parts).filters.bands == ((20, 26),)


def test_windows_and_classifiers_are_scored_each_as_if_alone():
    knn = [{"kind": "fuzzy_knn", "k": k} for k in (1, 15)]
    parts = recipe({"windows": [0.2, 3], "classifiers": knn, "lows": [4, 20], "widths": [6]})
    options, made = candidates(parts, RATE), recording(gain=0.35)
    together = accuracies(prepare([made], parts), options)
    assert together == [accuracies(prepare([made], parts), [option])[0] for option in options]
    assert len(set(together)) > 3


def test_what_is_held_out_has_no_say():
    parts, first = recipe(GRID), recording()
    held = np.arange(first.signal.shape[1]) >= first.signal.shape[1] // 2
    second = replace(
        first, signal=np.where(held, recording((5, 9), 1, seed=1).signal, first.signal)
    )
    options = candidates(parts, RATE)
    a, b = (accuracies(prepare([r], parts).without([held]), options) for r in (first, second))
    assert a == b and max(a) > 0.9


def test_a_search_over_noise_does_not_flatter_the_score():
    parts = recipe({"lows": list(range(2, 44, 3)), "widths": [2]})
    made = [recording(gain=0, seed=seed) for seed in range(3)]
    results = [train([noise], parts) for noise in made]
    best = np.mean([band_map([noise], parts).max() for noise in made])
    assert np.mean([result.scores.accuracy for result in results]) < 0.6 < best
    assert results[0].notes[-1].startswith("The search chose ")


def test_the_map(tmp_path):
    accuracy = band_map([recording()], recipe(GRID))
    assert accuracy.shape == (2, 5) and np.isnan(accuracy[1, 4]) and np.nanargmax(accuracy) == 2
    write_band_map([recording()], recipe(GRID), tmp_path / "map.png")
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match=r"search\.lows"):
        band_map([recording()], recipe(None))


def test_a_bad_search_is_refused():
    with pytest.raises(msgspec.ValidationError, match="`lows` and `widths` go together"):
        recipe({"lows": [4]})
    with pytest.raises(InputError, match=r"`search\.lows` reaches 55 Hz"):
        recipe({"lows": [45], "widths": [10]}).check(RATE)
    with pytest.raises(InputError, match="`on_channels` is not among"):
        recipe(GRID, features=[{"estimator": "katz", "on_channels": [8, 30]}]).check(RATE)
