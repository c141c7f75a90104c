"""The scheme `choose`, with made-up log-odds, and then with the simulated participant."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bci_online as bci
from bci_online.acquisition.simulator import Participant
from bci_online.selection.menu import WAKE
from tests.support.answering import EIGHT, SECONDS, Person


@pytest.mark.parametrize("answers", [("left", "right", "rest"), ("switch", "rest")])
def test_a_weak_user_takes_longer_and_errs_no_more(answers):
    seconds = []
    for skill in (2.5, 0.8):
        person = Person(skill, answers=answers)
        picks = [person.pick(option) for option in EIGHT * 2]
        assert tuple(picked for picked, _ in picks) == EIGHT * 2
        seconds.append(np.median([each for _, each in picks]))
    assert seconds[1] > 1.3 * seconds[0]


def test_it_sleeps_through_an_hour_and_wakes_on_its_pattern():
    person = Person(2.0)
    person.pick("a")
    moves = [person.want(None) for _ in range(round(3600 / SECONDS))]
    assert sum(move != "stop" for move in moves) * SECONDS <= 4  # picks, of a second each
    while not person.scheme.asleep:
        person.want(None)
    person.want(None)
    assert [name for names in person.scheme.question.values() for name in names] == [WAKE]
    assert person.pick("f")[0] == "f" == person.scheme.picked and not person.scheme.asleep


def test_an_artifact_keeps_the_belief_a_stop_does_not_and_neither_wakes():
    scheme = (person := Person(2.5)).scheme
    while scheme.shares["c"] < 0.4:
        person.want("c")
    scheme.interrupt()
    assert scheme.question is None and max(scheme.shares, key=scheme.shares.get) == "c"
    scheme.stop()
    assert scheme.shares["c"] == scheme.shares["a"]
    person.fall_asleep()
    before = scheme.shares[WAKE]
    for _ in range(3000):  # a pause, in which no income adds up
        scheme.stop()
        person.want(None)
    assert scheme.asleep and scheme.shares[WAKE] == pytest.approx(before)


@pytest.mark.parametrize("seed", range(5))
def test_it_stays_awake_for_its_first_ten_seconds(seed):
    (person := Person(9, seed=seed)).fall_asleep()
    assert person.time >= 10


def test_it_says_when_the_answers_get_nowhere_and_not_when_the_person_rests():
    scheme = (person := Person(2.5)).scheme
    for _ in range(round(900 / SECONDS)):
        person.want(None)
        assert not scheme.is_faint
    person.pick("a")
    person.skill = 0.05
    while not scheme.is_faint:
        assert person.want("b") == "stop" and person.time < 1500
    person.skill = 2.5
    assert person.pick("b")[0] == "b" and not scheme.is_faint


@given(st.floats(0, 3), st.integers(1, 50), st.integers(0, 99))
def test_each_question_has_every_option_once_and_none_is_asked_during_a_move(skill, count, seed):
    options = tuple(map(str, range(count)))
    scheme = (person := Person(skill, options, seed=seed)).scheme
    for _ in range(300):
        command = person.want("0")
        if scheme.question:
            asked = sorted(name for names in scheme.question.values() for name in names)
            assert command == "stop" and asked == ([WAKE] if scheme.asleep else sorted(options))
        assert command in ("stop", *options)


def test_a_controller_picks_with_no_clock_however_it_is_fed():
    model, participant = bci.load("simulator"), Participant(seed=6)
    controller, parts, messages = model.controller(scheme="choose", offer=EIGHT, step=0.05), [], []
    while not (messages and messages[-1]["picked"] and messages[-1]["command"] == "stop"):
        asked = (messages[-1]["question"] if messages else None) or {}
        answer = next((each for each, names in asked.items() if {"g", WAKE} & set(names)), "rest")
        parts.append(participant.generate(50, answer))
        messages += controller.feed(parts[-1])
        assert len(parts) < 600
    moving = [message["time"] for message in messages if message["command"] != "stop"]
    assert (messages[-1]["picked"], messages[-1]["move_seq"]) == ("g", 1)
    assert len(moving) * 8 / 250 >= 0.25
    assert all(m["question"] is None for m in messages if m["state"] != "ok")
    for before, after in pairwise(messages):
        rise = after["question_seq"] - before["question_seq"]
        assert rise == 1 if after["question"] not in (None, before["question"]) else rise in (0, 1)
    again = model.controller(scheme="choose", offer=EIGHT, step=0.05).feed(np.hstack(parts))
    assert [(m["question"], m["command"]) for m in again] == [
        (m["question"], m["command"]) for m in messages
    ]
    with pytest.raises(ValueError, match="own option"):
        model.controller(scheme="choose", offer="wake,sleep")
