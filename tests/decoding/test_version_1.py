"""The alignment and evidence that models of release 1.0 keep."""

from dataclasses import replace

import numpy as np
import pytest

from bci_online.control.evidence import NO_INTENT, Evidence
from bci_online.decoding.model import Thresholds
from bci_online.decoding.recipe import Alignment
from bci_online.decoding.version_1 import GatedAligner


def aligned(model, rest_excess, stretches):
    """Each channel's log-power in the first stretch, as the classifier would see it after all.

    A stretch is its seconds, two channels' amplitudes, and the decoder's probabilities.
    """
    identity, classes = np.eye(2)[None], ("left", "right", "rest")[: len(stretches[0][2])]
    means = np.array([[0, 0], rest_excess], float)
    tiny = replace(
        model,
        channels=("C3", "C4"),
        classes=classes,
        covariance=identity,
        spatial=identity,
        means=means,
    )
    aligner, random = GatedAligner(tiny, Alignment(shrinkage=1e-6), 0.5), np.random.default_rng(0)
    for seconds, amplitudes, probabilities in stretches:
        for _ in range(2 * seconds):
            block = np.array(amplitudes)[:, None] * random.normal(size=(1, 2, 125))
            features = np.log((aligner.filters @ block).var(axis=2))[0]
            aligner.update(block, features, np.array(probabilities))
    return np.log((aligner.filters[0].diagonal() * stretches[0][1]) ** 2) - aligner.centre


RESTING, LEFT = (0.1, 0.1, 0.8), (0.9, 0.05, 0.05)


@pytest.mark.parametrize("day", [(1, 1), (5, 0.5), (0.1, 0.1)])
@pytest.mark.parametrize("seen_as", [RESTING, LEFT])
def test_the_alignment_learns_a_new_day_whatever_it_looks_like(model, day, seen_as):
    np.testing.assert_allclose(aligned(model, [0, 0], [(400, day, seen_as)]), 0, atol=0.2)


@pytest.mark.parametrize(("calm", "held"), [(RESTING, LEFT), ((0.5, 0.5), (0.9, 0.1))])
def test_the_alignment_does_not_follow_a_command_held_for_a_minute(model, calm, held):
    drift = aligned(model, [0, 0], [(120, (1, 1), calm), (60, (0.5, 1), held)])[0]
    assert abs(drift) < 0.25 * np.log(4)  # plain running means would lose most of the task's log 4


def test_rest_looks_the_same_after_ten_minutes_of_it_as_between_trials(model):
    trials = [(5, (1, 1), RESTING), (5, (0.5, 1), LEFT)] * 30
    excess = [np.log(2), 0]  # half the time, a task quarters the first channel's power
    for stretches in (trials, [(600, (1, 1), RESTING)]):
        np.testing.assert_allclose(aligned(model, excess, stretches), excess, atol=0.1)


def intents(chances, sensitivity=0.0):
    probabilities = np.array([[p, 0, 1 - p] for p in chances])
    evidence = Evidence(Thresholds(smoothing=1, onset=0.6, release=0.4), 2, 0.1)
    return evidence.push(probabilities, np.ones(len(chances), bool), sensitivity)


def test_evidence_is_slow_to_act_holds_through_doubt_and_is_quick_to_let_go():
    held = intents([1.0] * 20 + [0.5] * 20 + [0.0] * 5) == 0
    assert list(np.flatnonzero(held)) == list(range(9, 40))


def test_sensitivity_shifts_the_thresholds():
    assert (intents([0.55] * 99) == NO_INTENT).all()
    assert intents([0.55] * 99, sensitivity=0.5)[-1] == 0
