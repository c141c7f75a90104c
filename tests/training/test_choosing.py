"""Ranking tasks, and what the verdict makes of it."""

import json
import re
import shlex
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pytest
from msgspec import structs

import bci_online as bci
from bci_online.acquisition.simulator import Simulator
from bci_online.coaching.protocol import order
from bci_online.coaching.screening import cues_of
from bci_online.control.commands import command_map
from bci_online.decoding.recipe import load_recipe
from bci_online.eeg.electrodes import UNICORN
from bci_online.eeg.recording import RecordingData, Trial
from bci_online.errors import InputError
from bci_online.training.task_selection import BEST, train_ranked
from bci_online.training.train import train
from bci_online.training.verdict import Whereabouts, next_command, verdict
from tests.support.recorded import write_recording

RECIPE = load_recipe()
CHANNELS = ("Fz", "C3", "Cz", "C4")


def person(tasks, responds, each=8, seed=1, strength=1.0):
    simulator = Simulator(CHANNELS, 125, tasks, seed, responds, strength)
    return simulator.record(each * len(tasks))


def test_the_best_of_six_tasks_is_the_one_that_shows_and_its_scores_allow_for_the_choice():
    recording = person(
        ("left", "right", "feet", "tongue", "words", "eyes"), ("feet",), strength=0.6
    )
    picked = train_ranked([recording], RECIPE, tasks=(BEST,))
    named = train([recording], RECIPE, tasks=("feet",))
    assert picked.model.classes == ("feet", "rest") and len(picked.ranking) == 6 + 15 + 15
    assert picked.scores.hits <= named.scores.hits
    assert picked.scores.chance_limit > named.scores.chance_limit
    with pytest.raises(InputError, match="eight with --tasks best"):
        train_ranked([recording], RECIPE)


@pytest.mark.parametrize(
    ("imagined", "way"), [(("left", "right"), False), (("right", "right"), True)]
)
def test_two_tasks_are_a_pair_if_they_differ_and_are_joined_if_not(imagined, way):
    recording = person(imagined, None, each=12)
    trials = [replace(t, label=("left", "right")[n % 2]) for n, t in enumerate(recording.trials)]
    result = train_ranked([replace(recording, trials=tuple(trials))], RECIPE, tasks=(BEST,))
    assert (result.ranking[0].tasks, result.ranking[0].joined) == (("left", "right"), way)
    assert bool(result.model.joined) == way and result.works


def test_lowered_scores_come_through_the_python_interface(tmp_path):
    recording = person(("left", "right", "feet"), None, strength=0.35)
    scores = bci.train(write_recording(tmp_path / "me.xdf", recording), tasks="best").scores
    way = scores.result.ranking[0]
    named = train([recording], RECIPE, switch=way.joined, tasks=way.tasks).scores
    assert 0 < json.loads(json.dumps(scores))["hits"] < named.hits


def test_someone_who_responds_to_nothing_is_told_so():
    result = train_ranked([person(("left", "right", "feet"), ())], RECIPE, tasks=(BEST,))
    assert not result.model.usable and verdict(result)[0].startswith("None of these tasks")


@pytest.mark.parametrize(
    ("tasks", "said", "unsaid"),
    [
        (("subtraction",), "near Fz.*Work hard.*Practice will cue subtraction", "C3|movement"),
        (("right", "eyes", "real_right"), "likely the headset's", "Imagine|C3"),
    ],
)
def test_with_no_control_the_advice_fits_what_was_tried(tasks, said, unsaid):
    result = train_ranked([replace(person(tasks, ()), is_ours=True)], RECIPE, tasks=(BEST,))
    words = " ".join(verdict(result))
    assert re.search(said, words) and not re.search(f"{unsaid}|labels", words)


def screened(seed, responds):
    """Two runs of right and words, and then one of the eyes, in trials of 3 s."""
    participant, random = Simulator(seed=seed, responds=responds).participant(), Random(seed)
    doing, trials = [], []  # in fifths of a second
    for block in [("right", "words", "rest"), ("right", "words", "rest"), cues_of(["eyes"])]:
        if doing:  # a break
            trials.append(Trial(50 * len(doing), None, 8))
            doing += ["rest"] * 40
        doing += ["rest"] * 15
        for task in order(block, 5, random):
            trials.append(Trial(50 * (len(doing) + 1), task, 3))
            doing += ["rest", *[task] * 15, *["rest"] * 8]
    signal = np.hstack([participant.generate(50, task) for task in doing])
    return RecordingData("", signal, 250, UNICORN, tuple(trials), span=(0.5, 3))


def test_the_rest_before_a_task_that_joins_late_does_not_pass_for_that_task():
    result = train_ranked([screened(228, ("eyes",))], RECIPE, tasks=(BEST,))
    assert verdict(result)[0] == "You have a working switch." and result.scores.accuracy > 0.9


def test_tasks_that_are_left_out_are_named_and_are_no_rest(tmp_path):
    day = write_recording(tmp_path / "me.xdf", person(("left", "right", "feet"), None))
    model = bci.train(day, tasks="left,feet")
    assert model.classes == ("left", "feet", "rest")
    assert "The 8 trials of right are left out." in model.scores["notes"]
    later = write_recording(tmp_path / "later.xdf", person(("left", "right", "feet"), None, seed=2))
    scores = bci.evaluate(model, later, tasks=["feet"])
    assert scores["trials"] == 8 and scores["false_per_minute"] < 1.5
    for tasks, words in [("elbow", "no trial of elbow.*left, right, feet"), (["best"], "--switch")]:
        with pytest.raises(ValueError, match=words):
            bci.train(day, tasks=tasks, switch=True)


@pytest.mark.parametrize("switch", [False, True])
def test_a_verdict_recommends_only_what_it_has_trained_and_overwrites_nothing(tmp_path, switch):
    tasks = ("left", "right", "feet", "tongue")
    recording = person(tasks, ("right",), strength=0.7)
    result = train_ranked([recording], RECIPE, switch=switch)
    assert not result.works and result.advice == "switch"
    (tmp_path / "me-switch.bci").touch()
    words = next_command(result, Whereabouts(tmp_path / "me.bci", False, None, ["train", "me.xdf"]))
    assert words == [
        "train",
        "me.xdf",
        "--tasks",
        "right",
        "--out",
        str(tmp_path / "me-switch-2.bci"),
    ]


def test_nobody_can_steer_without_a_rest_class():
    result = train([person(("left", "right"), None)], structs.replace(RECIPE, rest_class=False))
    assert result.model.usable and result.advice == "practice"
    assert verdict(result)[0] == "This model cannot steer."


@pytest.mark.parametrize(
    ("tasks", "commands"),
    [
        (("subtraction",), ["forward"]),
        (("eyes",), ["forward"]),
        (("real_left", "real_right"), ["left", "right"]),
        (("feet", "words"), ["forward", "left"]),
        (("my own",), ["stop"]),
    ],
)
def test_every_task_of_a_screening_has_a_command(tasks, commands):
    assert [*command_map(tasks, {}).values()] == [*commands, "stop"]


@pytest.mark.slow
def test_following_the_verdicts_leads_to_a_running_switch(tmp_path, cli):
    recording = person(("left", "right", "feet", "words"), ("words",))
    write_recording(tmp_path / "my day.xdf", recording)
    first = json.loads(cli("train", "my day.xdf", "--out", "me.bci", "--json").stdout)
    keys = {"tasks", "joined", "hits", "wrong", "false_per_minute", "accuracy"}
    assert first["ranking"][0].keys() == keys and first["ranking"][0]["tasks"] == ["words"]
    assert shlex.split(re.search("`bci-online (.*)`", first["verdict"])[1]) == first["next"]
    second = json.loads(cli(*first["next"], "--json").stdout)
    assert second["verdict"].startswith("You have a working switch.") and "ranking" not in second
    cli(*second["next"], "--speed", "max", "--zmq", "tcp://127.0.0.1:*", "--log", "log.jsonl")
    assert '"offer":"forward"' in Path(tmp_path, "log.jsonl").read_text()


def test_the_unicorns_third_task_is_named(data):
    for path in (data / "unicorn").iterdir():
        notes = [note for note in bci.read(path).notes if "look like cues" in note]
        assert len(notes) == 1 and "--events OVTK_GDF_Up=CLASS1" in notes[0]
