"""The bound on unwanted picks, against evidence that is made to break it."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import poisson

from bci_online.selection.answers import GAINS, SPANS, Learned, moments_of
from bci_online.selection.belief import Belief, Question, halves, one_offer
from tests.support.answering import EIGHT, SWITCH, THREE, Person, beliefs, scheme_of

SECONDS, HOURS, BOUND = 0.5, 2, 20  # a loose bound, so that a short run can break it
WEIGHTS = arrays(float, st.integers(1, 6), elements=st.floats(1e-6, 1e6))


def likelihoods(answers):
    return arrays(float, (len(GAINS), answers), elements=st.floats(1e-3, 1))


def won(weights, dealt, odds, heard):
    belief = Belief(list(map(str, range(len(weights)))), weights, np.full(len(GAINS), 0.25))
    belief.weigh(Question(None, dealt, odds, None), heard)
    return belief.wealth.sum()


@given(WEIGHTS, likelihoods(3))
def test_over_all_deals_of_a_question_no_evidence_wins_anything(weights, heard):
    dealt, odds = halves(weights / weights.sum(), 3, np.random.default_rng(0))
    deals = [np.array(order)[dealt] for order in permutations(range(3))]
    assert np.mean([won(weights, each, odds, heard) for each in deals]) == pytest.approx(1)


@given(WEIGHTS, likelihoods(2))
def test_over_all_offers_no_evidence_wins_anything(weights, heard):
    _, odds = one_offer(weights / weights.sum(), 2, np.random.default_rng(0))
    chances = [*odds[:, 0], 1 - odds[:, 0].sum()]  # the last is that of no offer
    deals = [(np.arange(len(weights)) != n).astype(int) for n in range(len(chances))]
    assert np.dot(chances, [won(weights, each, odds, heard) for each in deals]) == pytest.approx(1)


@pytest.mark.parametrize(("deal", "answers"), [(halves, 3), (one_offer, 2)])
@pytest.mark.parametrize("chances", [[1.0], [0.9, 0.07, 0.03], [0.4, 0.3, 0.2, 0.1]])
def test_deals_come_as_often_as_their_odds_say(deal, answers, chances):
    random = np.random.default_rng(0)
    dealt, odds = zip(*(deal(np.array(chances), answers, random) for _ in range(2000)), strict=True)
    assert np.eye(answers)[np.array(dealt)].mean(axis=0) == pytest.approx(odds[0], abs=0.04)


def hostile(kind, classes, seed):
    """Log-probabilities, shape (decisions, classes), that take no notice of the questions."""
    random, count = np.random.default_rng(seed), round(HOURS * 3600 / SECONDS)
    in_turn = np.arange(count) // 5  # the question that is on show
    return (
        0.01 * random.normal(size=(count, classes))
        + {
            "drifting": 0.3 * random.normal(size=(count, classes)).cumsum(axis=0),
            "periodic": 4 * np.eye(classes)[in_turn % classes],
            "saturated": 700 * np.eye(classes)[np.arange(count) // 90 % classes],
            "at random": 4 * np.eye(classes)[random.integers(classes, size=count)[in_turn]],
        }[kind]
    )


def overconfident(answers):
    """What wrong labels might teach: that each answer is huge, and has no noise."""
    labelled = [(n, np.tile(3 * np.eye(answers)[n], SPANS)) for n in range(answers)] * 50
    return Learned(tuple(map(tuple, moments_of(labelled, answers))), (1e-3, 1e-3, 1e-3, 1))


@pytest.mark.parametrize("kind", ["drifting", "periodic", "saturated", "at random"])
@pytest.mark.parametrize(
    ("options", "answers", "scan", "misled"),
    [
        ("phrases", THREE, False, False),
        ("pointer", SWITCH, False, True),
        (("on",), SWITCH, False, True),
        (EIGHT[:2], THREE, True, True),
    ],
)
def test_no_signal_and_no_lesson_breaks_the_bound(kind, options, answers, scan, misled):
    learned = overconfident(2) if misled else None
    scheme = scheme_of(options, answers, scan, learned, SECONDS, unwanted_per_hour=BOUND)
    for logs in hostile(kind, len(answers), seed=len(kind)):
        scheme.decide(beliefs(logs))
    assert scheme.tally.picks <= poisson.isf(0.01, 1 + HOURS * BOUND / 2)


@pytest.mark.parametrize("kind", ["periodic", "at random"])
def test_nor_in_the_writer(kind):
    settings = {"unwanted_per_hour": 3 * BOUND, "language": "en"}
    scheme = scheme_of("write", SWITCH, False, overconfident(2), SECONDS, **settings)
    for logs in hostile(kind, 2, seed=2)[:3600]:
        scheme.decide(beliefs(logs))
    assert scheme.tally.picks <= poisson.isf(0.01, 1 + 3 * BOUND / 4)


@pytest.mark.parametrize("trouble", ["stop", "interrupt"])
def test_faults_give_no_new_chance(trouble):
    scheme = scheme_of(("on",), SWITCH, learned=overconfident(2), seconds=SECONDS)
    for index, logs in enumerate(hostile("at random", 2, seed=1)[:3600]):
        scheme.decide(beliefs(logs))
        if index % 25 == 24:
            getattr(scheme, trouble)()
    assert scheme.tally.picks <= 3


def test_a_tighter_bound_costs_time():
    def seconds(bound):
        person = Person(1.5, unwanted_per_hour=bound)
        return sum(person.pick(option)[1] for option in EIGHT)

    assert seconds(0.01) > 1.4 * seconds(1)
