"""What the default recipe must reach on real EEG, through the commands that users type."""

import json
from dataclasses import replace

import numpy as np
import pytest

from bci_online.control.pipeline import Pipeline
from bci_online.decoding.model_file import load_model
from bci_online.decoding.recipe import load_recipe
from bci_online.recordings.read import read_recording
from bci_online.training.evaluate import evaluate
from bci_online.training.train import train

OPENBCI = ("--channels", "1-11", "--events", "1=rest,2=left,3=right", "--task", "5.5")


@pytest.fixture
def scores(cli):
    return lambda *arguments: json.loads(cli(*arguments, "--json").stdout)


def test_graz_2003(data, scores):
    signal, labels = sorted((data / "graz-2003").glob("*.mat"))
    trained = scores("train", signal, "--out", "model")
    assert (trained["trials"], trained["usable"]) == (140, True)
    tested = scores("evaluate", "model", signal, "--labels", labels)
    assert tested["trials"] == 140
    assert tested["accuracy"] >= 0.857  # that of CSP with LDA


def test_graz_2003_with_shuffled_labels_is_at_chance(data):
    recording = read_recording(data / "graz-2003" / "dataset_BCIcomp1.mat")
    labels = np.random.default_rng(0).permutation([trial.label for trial in recording.trials])
    trials = [
        replace(t, label=str(label)) for t, label in zip(recording.trials, labels, strict=True)
    ]
    assert not train([replace(recording, trials=tuple(trials))], load_recipe()).model.usable


def test_graz_2b_across_days(data):
    from scripts.benchmarks.accuracy import DEFAULT, ours
    from scripts.benchmarks.public_sets import graz_2b

    right, trials = np.sum([ours(DEFAULT)(*split) for split in graz_2b()], axis=0)
    assert trials == 1200
    assert right / trials >= 0.8


def test_openbci_self_paced_and_after_a_long_rest(data, scores, tmp_path):
    from scripts.benchmarks.public_sets import after_rest

    paths = sorted((data / "openbci-xdf").glob("*.xdf"))
    scores("train", *paths[:6], *OPENBCI, "--out", "model")
    tested = scores("evaluate", "model", *paths[6:])
    assert tested["accuracy"] >= 0.8
    assert tested["hits"] >= 0.62
    assert tested["wrong"] <= 0.17
    assert round(tested["hits"] - tested["wrong"], 2) >= 0.53
    assert tested["false_per_minute"] <= 1.5
    assert tested["rest_moving"] <= 0.05

    model = load_model(tmp_path / "model")
    recordings = [read_recording(path, remembered=model.remembered) for path in paths[6:]]
    rested = evaluate(model, [after_rest(recording, 600) for recording in recordings]).scores
    assert rested.accuracy >= tested["accuracy"] - 0.03 - 1e-9
    assert evaluate(model, recordings).replay.clean.mean() >= 0.95


@pytest.mark.parametrize(
    ("fitted", "checked"),
    [("formats/graz_paradigm.gdf",) * 2, ("physionet/S001R04.edf", "physionet/S001R*.edf")],
)
def test_real_files_train_with_no_options_and_pass_the_signal_check(
    data, scores, tmp_path, fitted, checked
):
    assert scores("train", data / fitted, "--out", "model")["classes"] == ["left", "right", "rest"]
    model = load_model(tmp_path / "model")
    for path in data.glob(checked):
        signal = read_recording(path, remembered=model.remembered).signal
        assert Pipeline(model).push(signal).clean.mean() >= 0.95
