import numpy as np
import pytest

from bci_online.control.evidence import NO_INTENT, Evidence
from bci_online.decoding.model import Thresholds

LEFT, DOUBT, RESTING = (0.9, 0.0, 0.1), (0.5, 0.0, 0.5), (0.0, 0.0, 1.0)


def held(stretches, per_second=32, sensitivity=0.0, thresholds=None):
    """The seconds at which left is taken up or let go."""
    probabilities = np.array(
        [p for seconds, p in stretches for _ in range(round(seconds * per_second))]
    )
    evidence = Evidence(thresholds or Thresholds(), 2, 1 / per_second)
    intents = evidence.push(probabilities, np.ones(len(probabilities), bool), sensitivity)
    return list(np.flatnonzero(np.diff(intents, prepend=NO_INTENT)) / per_second)


@pytest.mark.parametrize("per_second", [8, 32])
def test_it_is_slow_to_act_holds_through_doubt_and_is_quick_to_let_go(per_second):
    onset, release = held([(5, RESTING), (20, LEFT), (0.5, DOUBT), (3, RESTING)], per_second)
    assert 5.9 < onset < 6.7 and 25.5 <= release < 25.9


def test_neither_lasting_doubt_nor_a_short_certainty_gives_a_command():
    assert held([(120, DOUBT), (3, RESTING), (0.5, (1.0, 0.0, 0.0)), (3, RESTING)]) == []


def test_weak_evidence_takes_longer_and_sensitivity_shortens_that():
    [strong], [weak] = held([(30, LEFT)]), held([(30, (0.75, 0, 0.25))])
    assert strong < held([(30, (0.75, 0, 0.25))], sensitivity=0.5)[0] < weak


def test_minutes_of_restless_rest_ask_for_more_evidence_and_calm_rest_undoes_that():
    restless, weak = (0.45, 0, 0.55), (0.75, 0, 0.25)
    guarded = Thresholds(floor=-1.5)
    assert held([(300, restless), (20, weak)]) and held([(20, weak)], thresholds=guarded)
    assert not held([(300, restless), (20, weak)], thresholds=guarded)
    assert held([(300, restless), (90, RESTING), (20, weak)], thresholds=guarded)
