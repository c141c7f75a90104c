"""`evaluate --scheme`."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import bci_online as bci
from bci_online.acquisition.simulator import Simulator
from bci_online.control.settings import Settings
from bci_online.decoding.model_file import save_model
from bci_online.selection.board import load_menu
from bci_online.training import scheme_scores
from bci_online.training.closed_loop import Try, driver_of
from bci_online.training.errands import Rider
from bci_online.training.evaluate import evaluate_scheme
from bci_online.training.scheme_scores import Estimate, median_of, of_tries, rate_of, share_of
from bci_online.training.scheme_verdict import of_scheme
from bci_online.training.train import train
from bci_online.training.verdict import verdict
from tests.support.answering import EIGHT
from tests.support.recipes import QUICK
from tests.support.recorded import write_simulated


def recorded(seed, trials=12, **more):
    return Simulator(("C3", "Cz", "C4"), 125, ("left", "right"), seed, **more).record(trials)


@pytest.fixture(scope="module")
def model():
    return train([recorded(0, 20)], QUICK).model


@pytest.fixture(autouse=True)
def short(monkeypatch):
    monkeypatch.setattr(scheme_scores, "PICKS", 8)
    monkeypatch.setattr(scheme_scores, "IDLE_SECONDS", 120)


def evaluated(model, recordings, progress=lambda share: None, **settings):
    return evaluate_scheme(model, recordings, Settings(**settings), lambda share: None, progress)


def test_the_intervals_are_the_textbooks():
    assert share_of(24, 24) == pytest.approx((1, 0.05 ** (1 / 24), 1))
    assert share_of(3, 10) == pytest.approx((0.3, 0.0873, 0.6066), abs=1e-4)
    assert rate_of(0, 0.5) == pytest.approx((0, 0, 5.991), abs=1e-3)
    assert rate_of(7, 0.5) == pytest.approx((14, 6.571, 26.296), abs=1e-3)
    assert median_of(range(1, 25)) == (12.5, 8, 17)


def test_whoever_gives_most_picks_up_is_not_scored_by_the_rest_alone():
    scores = of_tries([Try("a", "a", 90), *[Try("a", "stop", 300)] * 3])
    values = {key: each.value for key, each in scores.items()}
    assert values == {"right_picks": 1, "given_up": 0.75, "seconds_a_pick": 300}


def test_the_order_of_the_files_changes_nothing_and_progress_is_told(model):
    files, told = [recorded(1), recorded(2)], []
    first = evaluated(model, files, told.append, menu="phrases")
    assert first.scheme.public == evaluated(model, files[::-1], menu="phrases").scheme.public
    assert told == sorted(told) and len(told) > 20 and told[-1] == 1
    said = " ".join(verdict(first))
    assert said.startswith("You can use --menu phrases.") and "rests on 24 trials" in said


def test_answers_with_no_signal_are_given_up_and_called_faint(model, monkeypatch):
    monkeypatch.setattr(scheme_scores, "PICKS", 2)
    result = evaluated(model, [recorded(1, strength=0)], scheme="choose", offer=EIGHT)
    assert result.scheme.public["given_up"] == 1 and result.scheme.public["right_picks"] is None
    assert verdict(result)[0] == "The answers are too faint for --scheme choose."


def test_a_recording_with_no_cue_counts_unwanted_picks(model):
    idle = replace(recorded(1, strength=0), trials=())
    result = evaluated(model, [idle], scheme="choose")
    found = result.scheme.public
    assert found["given_up"] is found["intervals"]["seconds_a_pick"] is None
    assert found["unwanted_per_hour"] == 0 < found["intervals"]["unwanted_per_hour"][1]
    assert found["rests_on"] == {"trials": 0, "idle_minutes": pytest.approx(1.87, abs=0.01)}
    assert "counts as idleness" in result.notes[0] and "only the unwanted" in verdict(result)[0]


def test_a_task_that_looks_like_eye_movement_is_named_in_the_verdict(model):
    recording = recorded(1)
    for trial in recording.trials:
        if trial.label == "left":
            recording.signal[0, trial.cue :][:500] += 150 * np.sin(
                np.arange(500) * 2 * np.pi / 62.5
            )
    for result in (train([recording], QUICK), evaluated(model, [recording], scheme="step")):
        assert any("left looks like eye movement" in each for each in verdict(result))


@pytest.mark.slow
def test_evaluate_lets_the_trials_work_a_scheme(tmp_path, cli):
    for seed, name in enumerate(["me.xdf", "later.xdf"]):
        person = Simulator(rate=125, tasks=("left", "right"), seed=seed)
        write_simulated(tmp_path / name, person, 20)
    said = json.loads(cli("train", "me.xdf", "--out", "me.bci", "--json").stdout)["verdict"]
    promised = int(re.search(r"one of eight should take about (\d+) s; .* 100% of", said)[1])
    scores = bci.evaluate(tmp_path / "me.bci", tmp_path / "later.xdf", scheme="choose", offer=EIGHT)
    scores = json.loads(json.dumps(scores))
    assert scores["right_picks"] > 0.9 and promised / 3 < scores["seconds_a_pick"] <= promised < 40
    assert scores["unwanted_per_hour"] == scores["given_up"] == 0
    assert all(low <= scores[key] <= high for key, (low, high) in scores["intervals"].items())
    assert "right_picks" not in json.loads(cli("evaluate", "me.bci", "later.xdf", "--json").stdout)


def test_a_pointer_and_a_chair_have_scores_of_their_own(model, tmp_path, monkeypatch):
    for name, value in {"PICKS": 2, "CLICKS": 2, "COURSES": 1}.items():
        monkeypatch.setattr(scheme_scores, name, value)
    save_model(model, path := tmp_path / "me.bci")
    write_simulated(
        later := tmp_path / "later.xdf", Simulator(model.channels, 125, model.tasks, 1), 12
    )
    pointer, chair = (bci.evaluate(path, later, menu=each) for each in ("pointer", "wheelchair"))
    assert pointer["right_clicks"] == 1 and 15 < pointer["seconds_a_click"] < 90
    assert "A click on a 40-pixel button took" in pointer["verdict"]
    assert 2 < chair["minutes_a_course"] < 10 and 0.2 < chair["metres_to_stop"] < 1.1
    assert chair["latches_per_hour"] == chair["unwanted_metres_per_hour"] == 0
    assert all(chair["intervals"][key][1] > 0 for key in chair["intervals"])

    found = chair.result.scheme
    found.scores.update(minutes_a_course=Estimate(30, 30, 30), moves_ended=Estimate(0.25, 0, 1))
    headline, said, *_ = of_scheme(found)
    assert headline.startswith("Most courses were given up") and "75% of the moves" in said


def test_a_rider_is_said_to_end_only_a_move_that_falls_short(model):
    recording = Simulator(model.channels, 125, model.tasks, 1).record(12)
    moves = {each.name: each for each in load_menu("wheelchair").options}
    rider = Rider(driver_of(model, [recording], Settings(menu="wheelchair")), moves)
    (ended, early), (whole, late) = rider.stopping("left"), rider.stopping("rest")
    assert early and not late and ended < 0.9 < whole


def test_the_writer_is_scored_on_a_file_of_sentences(model, tmp_path, monkeypatch):
    monkeypatch.setattr(scheme_scores, "IDLE_SECONDS", 30)
    save_model(model, path := tmp_path / "me.bci")
    write_simulated(
        later := tmp_path / "later.xdf", Simulator(model.channels, 125, model.tasks, 1), 12
    )
    (text := tmp_path / "sentences.txt").write_text("Thank you!\n\n“I\u2019m cold.”\n", "utf-16")
    scores = bci.evaluate(path, later, write=text, language="en")
    assert scores["exact_sentences"] == 1 and 3 < scores["letters_a_minute"] < 20
    assert "You can use the writer" in scores["verdict"]
    text.write_text("Привет", "utf-8")
    with pytest.raises(ValueError, match="give their --language"):
        bci.evaluate(path, later, write=text, language="en")
