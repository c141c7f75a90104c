import json
import subprocess
import sys

import mne
import numpy as np
import pytest
from sklearn.svm import LinearSVC

import bci_online as bci
from bci_online.coaching.history import load_history
from tests.support.pipelines import BandPower


@pytest.mark.slow
def test_the_command_line_gives_the_same_scores_and_model(days, trained, cli, tmp_path):
    printed = json.loads(cli("train", days[0], "--out", "model.bci", "--json").stdout)
    commands = {"verdict": "", "next": []}  # only a file can be named in one
    assert printed | commands == trained.scores | commands
    printed = cli("evaluate", "model.bci", days[1], "--sensitivity", 1, "--json").stdout
    assert json.loads(printed) == bci.evaluate(trained, [bci.read(days[1])], sensitivity=1)
    trained.save(tmp_path / "python.bci")
    assert (tmp_path / "python.bci").read_bytes() == (tmp_path / "model.bci").read_bytes()


def test_nothing_is_printed_and_a_copy_of_a_model_loses_nothing(days, trained, tmp_path, capfd):
    trained.save(str(tmp_path / "me.bci"))
    bci.load(tmp_path / "me.bci").save(tmp_path / "copy.bci")
    assert (tmp_path / "me.bci").read_bytes() == (tmp_path / "copy.bci").read_bytes()
    assert load_history(tmp_path / "copy.bci").whole
    assert bci.evaluate(tmp_path / "copy.bci", days[0])["seen_in_training"]
    assert capfd.readouterr() == ("", "")


def test_a_raw_goes_out_and_comes_back(days, trained):
    recording = bci.read(days[1])
    raw = recording.to_mne()
    np.testing.assert_allclose(raw.get_data(units="uV"), recording.signal)
    again = bci.read(raw)
    assert (again.channels, again.trials) == (recording.channels, recording.trials)
    scores = bci.evaluate(trained, recording)
    assert scores["accuracy"] > 0.8
    raw.apply_function(lambda values: 0 * values)  # what was read stays as it was
    assert bci.evaluate(trained, again) == scores
    with pytest.raises(ValueError, match="read-only"):
        recording.signal[0] = 0


def test_a_recording_is_read_as_the_model_remembers(days, tmp_path):
    def coded(path):
        raw = bci.read(path).to_mne()
        raw.annotations.rename({"left": "7", "right": "8"})
        return raw

    options = {"channels": ["C4", "C3", "Cz"], "events": {7: "left", 8: "right"}, "span": (1, 4)}
    model = bci.train([bci.read(coded(days[0]), **options)], recipe="log-variance")
    assert (model.channels, model.classes) == (("C4", "C3", "Cz"), ("left", "right", "rest"))
    plain = bci.read(coded(days[1]))
    assert not plain.trials and len(plain.channels) > 3
    assert bci.evaluate(model, [plain])["trials"] == 12
    model.save(tmp_path / "me.bci")  # there is no file that `practice` could learn from again
    assert not load_history(tmp_path / "me.bci").whole


def test_a_decoder_decides_as_evaluate_does_however_it_is_fed(days, trained):
    signal = bci.read(days[1]).signal[:, :2500]
    whole, decoder = trained.decoder().feed(signal), trained.decoder()
    pieces = [d for piece in np.array_split(signal, 700, axis=1) for d in decoder.feed(piece)]
    assert [(d.sample, d.intent) for d in whole] == [(d.sample, d.intent) for d in pieces]
    assert whole[0].sample == 128 and {d.intent for d in whole} > {"rest"}
    replay = bci.evaluate(trained, days[1]).result.replay
    chances = [list(decision.probabilities.values()) for decision in pieces]
    np.testing.assert_allclose(chances, replay.probabilities[31 : 31 + len(pieces)])
    assert decoder.feed(np.empty((len(signal), 0))) == []
    spoilt = decoder.feed(np.full((len(signal), 4), np.nan))
    assert [decision[1:] for decision in spoilt] == [(None, "rest", False)]


def test_a_notebook_shows_the_verdict_and_plots(trained):
    shown = trained._repr_html_()
    assert "You can steer." in shown and "You can steer." in repr(trained)
    assert shown.count("<img") >= 4 and "<html" not in shown and "  body {" not in shown
    assert "beat chance" in bci.load("simulator")._repr_html_()


def test_an_estimator_gets_windows_rest_thresholds_and_the_signal_check(days):
    given = BandPower()
    model = bci.train(days[0], estimator=given)
    fitted = model.fitted.classifier["estimator"]
    assert not hasattr(given, "lda_") and fitted.shape_ == (len(model.channels), 125)
    assert model.classes == ("left", "right", "rest") and len(set(fitted.counts_)) == 1
    assert model.scores["usable"] and "bci-online" not in model.scores["verdict"]
    assert "<img" in model._repr_html_()
    scores = bci.evaluate(model, days[1])
    assert scores["accuracy"] > 0.8 and scores["hits"] > 0.5

    signal = bci.read(days[1]).signal[:, :1000].copy()
    signal[0, 300:] = 0
    decisions = model.decoder().feed(signal)
    assert decisions[0].probabilities and decisions[-1][1:] == (None, "rest", False)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda day, _: bci.read("absent.edf"), "no such file"),
        (lambda day, _: bci.read(np.zeros((3, 500))), "mne.io.RawArray makes one"),
        (lambda day, _: bci.read(day, tsak=4), "no option tsak"),
        (lambda day, _: bci.read(day, task="long"), "task='long' cannot be used"),
        (lambda day, _: bci.read(day, channels=["C9"]), "C9"),
        (lambda day, _: bci.train([]), "no recordings"),
        (lambda day, _: bci.train(day, recipe="best"), "no recipe best"),
        (lambda day, _: bci.train(day, false_per_minute=-1), "out of range"),
        (lambda day, _: bci.train(day, estimator=LinearSVC()), "with predict_proba"),
        (lambda day, _: bci.evaluate(day, day), "a recording, not a model"),
        (lambda day, _: bci.evaluate(bci.read(day), day), "is no model"),
        (lambda day, model: model.save(day), "exists and is no model"),
        (lambda day, model: model.decoder().feed(np.zeros((100, 8))), "in that order"),
        (lambda day, model: bci.serve(model, "simulator", scheme="hop"), "no scheme hop"),
        (lambda day, model: bci.serve(model, "simulator", port=1), "no option port"),
    ],
)
def test_bad_input_is_a_value_error_with_its_remedy(call, words, days, trained):
    with pytest.raises(ValueError, match=words):
        call(days[0], trained)


def test_epochs_are_no_recording():
    epochs = mne.EpochsArray(np.zeros((2, 3, 9)), mne.create_info(3, 250, "eeg"), verbose="error")
    with pytest.raises(ValueError, match="is no recording"):
        bci.train(epochs)


def test_the_client_still_loads_no_numpy():
    code = "import sys, bci_online.client; assert not {'numpy', 'msgspec'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
