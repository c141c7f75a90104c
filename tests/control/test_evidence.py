import numpy as np
import pytest

from bci_online.control.evidence import NO_INTENT, Evidence, spread
from bci_online.decoding.model import Thresholds

LEFT, DOUBT, RESTING = (0.9, 0.0, 0.1), (0.5, 0.0, 0.5), (0.0, 0.0, 1.0)


def decisions(stretches, per_second=32):
    return np.array([p for seconds, p in stretches for _ in range(round(seconds * per_second))])


def held(stretches, per_second=32, sensitivity=0.0, thresholds=None):
    """The seconds at which left is taken up or let go."""
    probabilities = decisions(stretches, per_second)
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


USE = [(5, RESTING), (5, LEFT)] * 12
FLICKER = [(18, (0.4, 0.1, 0.5)), (2, LEFT)]  # rest, once the alignment has centred on it
CALIBRATED = Thresholds(spread=spread(decisions(USE * 10), 1 / 32))


@pytest.mark.parametrize("guarded", [CALIBRATED, Thresholds(floor=-1.0)])
def test_a_long_rest_asks_for_more_evidence_and_use_undoes_that(guarded):
    def after(start, stretches, thresholds=guarded):
        return [time for time in held(stretches, thresholds=thresholds) if time > start]

    assert after(200, FLICKER * 20, Thresholds()) and not after(200, FLICKER * 20)
    onset, release = after(400, [*FLICKER * 20, (5, RESTING), (15, LEFT), (3, RESTING)])
    assert onset < 409 and release >= 420
    rested = FLICKER * 20 + USE * 4
    assert after(820, rested) == pytest.approx(after(820, rested, Thresholds()), abs=0.2)


def test_use_like_the_calibration_is_not_slowed():
    assert held(USE * 5, thresholds=CALIBRATED) == held(USE * 5)


def test_a_wavering_belief_gives_one_command():
    assert len(held([(5, LEFT), *[(0.4, RESTING), (0.5, LEFT)] * 2, (3, RESTING)])) == 2


def test_chunks_change_nothing_in_a_long_rest():
    probabilities = decisions(FLICKER * 10 + USE)
    whole, chunked = (Evidence(CALIBRATED, 2, 1 / 32) for _ in range(2))
    parts = [chunked.push(p, np.ones(len(p), bool)) for p in np.array_split(probabilities, 999)]
    assert (np.hstack(parts) == whole.push(probabilities, np.ones(len(probabilities), bool))).all()
