"""What choosing learns from its picks."""

import numpy as np
import pytest

from bci_online.acquisition.simulator import Simulator
from bci_online.decoding.model import Answers
from bci_online.selection.answers import SPANS, AnswerModel, Heard, Learned
from bci_online.training.train import train
from tests.support.answering import EIGHT, Person
from tests.support.recipes import QUICK

UNUSUAL = {
    "mixed up": {"looks": [[1, 0.2, 0], [0.9, 0.8, 0], [0, 0, 1]]},
    "late": {"late": 2.5},
}


def seconds_for(person, rounds=1):
    given, seconds = zip(*map(person.pick, EIGHT * rounds), strict=True)
    assert np.mean(np.array(given) == EIGHT * rounds) > 0.9
    return sum(seconds) / rounds


@pytest.mark.parametrize("kind", UNUSUAL)
def test_use_makes_unusual_answers_quicker_and_tomorrow_starts_from_there(kind, monkeypatch):
    seconds_for(today := Person(2.5, **UNUSUAL[kind]), rounds=3)
    monkeypatch.setattr(AnswerModel, "learn", lambda *_: None)
    fresh, taught = (
        seconds_for(Person(2.5, seed=1, learned=learned, **UNUSUAL[kind]), rounds=2)
        for learned in (None, today.scheme.answers.learned)
    )
    assert taught < 0.8 * fresh


def test_an_undo_takes_back_what_its_pick_taught():
    answers = (person := Person(2.5, "letters")).scheme.answers

    def questions():
        return np.diagonal(answers.learned.moments)[:3].sum()

    person.pick("e")
    kept, start = questions(), person.time
    person.pick("q")
    with_it, start = questions(), person.time
    person.pick("undo")
    assert kept < with_it and 0 < questions() - kept <= (person.time - start) / 2.5
    tally = person.scheme.tally
    assert (tally.picks, tally.undos) == (3, 1) and tally.bits == pytest.approx(3.4, abs=0.1)


def test_wrong_labels_fade_and_never_drown_the_calibration():
    answers = AnswerModel(2, Answers())
    yes, no = (Heard(np.tile([size, -size], SPANS), np.array([2 * size])) for size in (0.5, -0.5))
    for _ in range(100):
        answers.learn([(0, no), (1, yes)] * 50, answers.lessons.trust)
    assert np.diagonal(answers.learned.moments)[:2].sum() == pytest.approx(300)
    for _ in range(3):
        answers.learn([(0, yes), (1, no)] * 50, answers.lessons.trust)
    assert (answers.likelihoods(yes)[:, 0] > 0.5).all()


@pytest.mark.parametrize(
    "learned",
    [Learned(((1.0,),), (1.0,), ((1.0,), ())), Learned(tuple(map(tuple, -99 * np.eye(10))))],
)
def test_what_cannot_have_been_learned_is_passed_over(learned):
    means = np.ones(2 * SPANS) * np.tile([1, -1], SPANS)
    found, usual = (
        AnswerModel(2, Answers(), each).likelihoods(Heard(means)) for each in (learned, None)
    )
    assert found == pytest.approx(usual)


@pytest.mark.parametrize(("clear", "like_rest"), [(0, 1), (1, 0)])
def test_it_starts_from_the_calibration(clear, like_rest):
    tasks = ("left", "right")
    person = Simulator(("C3", "Cz", "C4"), 125, tasks, responds=(tasks[clear],))
    calibration = train([person.record(20)], QUICK).model.answers
    at_rest = 3 * np.array(calibration.moments[2][3:])  # its mean trace
    heard = AnswerModel(3, calibration).likelihoods(Heard(at_rest))[-1]
    assert heard[like_rest] > 5 * heard[clear]


def test_a_feature_that_the_classifier_passes_over_is_learned():
    def seconds(telling):
        seconds_for(person := Person(0.8, telling=telling), rounds=2)
        return seconds_for(person, rounds=2)

    assert seconds(1.0) < 0.7 * seconds(0.0)
