"""The scheme `scan`, with made-up log-odds."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.answering import SECONDS, SWITCH, Person

OFFERS = ("up", "down", "yes please")


def scanning(skill, offers=OFFERS, **more):
    return Person(skill, offers, SWITCH, scan=True, **more)


def watch(person, wanted, seconds):
    """Each decision's command and offer."""
    return [(person.want(wanted), person.scheme.offer) for _ in range(round(seconds / SECONDS))]


def runs(values):
    return [(value, len(list(run)) * SECONDS) for value, run in groupby(values)]


def test_someone_who_rests_picks_nothing_sees_every_offer_and_can_then_pick():
    seen = watch(person := scanning(2.5), None, 600)
    assert {command for command, _ in seen} == {"stop"} and not person.scheme.asleep
    assert {offer for _, offer in seen[-500:]} == {*OFFERS, None}
    assert person.pick("down")[0] == "down"


@pytest.mark.parametrize("wanted", OFFERS)
def test_a_weak_switch_takes_longer_and_errs_no_more(wanted):
    strong, weak = ([person.pick(wanted) for _ in range(8)] for person in map(scanning, (2.5, 0.6)))
    assert {given for given, _ in strong + weak} == {wanted}
    assert np.mean([seconds for _, seconds in weak]) > 1.3 * np.mean([s for _, s in strong])


def test_an_artifact_keeps_the_evidence_and_a_stop_does_not():
    scan = (person := scanning(2.5)).scheme
    while scan.shares["up"] < 0.5:
        person.want("up")
    scan.interrupt()
    assert scan.offer is None and scan.shares["up"] > 2 * scan.shares["down"]
    scan.stop()
    assert len(set(scan.shares.values())) == 1


@given(st.floats(0, 3), st.sampled_from([1.5, 2.5, 6.5]), st.integers(1, 3), st.integers(0, 99))
def test_no_turn_outlasts_the_dwell_and_moves_have_their_length_and_no_offer(
    skill, dwell, count, seed
):
    seen = watch(scanning(skill, OFFERS[:count], seed=seed, dwell=dwell), "up", 60)
    assert all(seconds <= dwell for offer, seconds in runs(o for _, o in seen) if offer)
    assert all(offer is None for command, offer in seen if command != "stop")
    assert all(seconds == 1 for c, seconds in runs(c for c, _ in seen)[:-1] if c != "stop")
