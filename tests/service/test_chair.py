"""What the service does for a chair: sizes, a receiver's hold, and blips."""

from functools import partial

import pytest

from bci_online.client import Order
from bci_online.motion import Limits
from bci_online.service.machines import Report
from tests.service.test_controller import Session


@pytest.fixture
def session(model):
    session = Session(model, menu="wheelchair", latch=True)
    session.controller.apply(Order.RESUME)
    session.samples(5)
    return session


def report(session, held=None, name="a", **limits):
    session.controller.machines.hear(Report(name, held, Limits(**limits)), session.now)


def pick(session, option, each=lambda: None):
    message, end = session.messages[-1], session.now + 120
    while message.command == "stop" and session.now < end:
        each()
        asked = (message.question or {}).items()
        message = session.samples(
            0.1, next((a for a, names in asked if {option, "wake"} & {*names}), "rest")
        )
    assert message.picked == option
    return message


def seconds_left(session, each=lambda: None):
    start = session.now
    while session.samples(0.1).command != "stop":
        each()
    return session.now - start


def test_a_move_has_its_size_and_lasts_as_long_as_the_receiver_needs(session):
    assert pick(session, "forward_near").move == {"metres": 0.5}
    assert session.controller.snapshot(session.now).remainder.size == pytest.approx(0.5, abs=0.01)
    assert 2.1 < seconds_left(session) < 2.7 and session.messages[-1].move is None

    def slow():
        report(session, max_turn=10)

    assert pick(session, "left_30", slow).move == {"degrees": 30}
    assert 3.1 < seconds_left(session, slow) < 3.7
    undo = pick(session, "undo", slow)
    assert (undo.command, undo.move) == ("right", {"degrees": 30})


def test_an_undo_that_can_do_nothing_says_so_to_every_display(session):
    assert pick(session, "undo").notice == "Nothing to undo"
    seconds_left(session)
    assert session.messages[-1].notice is pick(session, "left_30").notice is None


def test_a_ringing_call_hides_no_pick(session):
    session.controller.calls.by_person = True
    assert "ringing" in session.samples(0.1).notice
    assert pick(session, "left_30").notice is None


def test_after_a_turn_a_move_ahead_is_likelier(session):
    def share_after(option):
        pick(session, option)
        return session.controller.scheme.shares["forward_far"], seconds_left(session)

    assert share_after("left_30")[0] > 1.5 * share_after("forward_near")[0]


@pytest.mark.parametrize("from_the_start", [False, True])
def test_a_held_chair_gets_no_tick_no_long_command_and_no_undo(session, from_the_start):
    pick(session, "forward_far", lambda: report(session, "Bumper." if from_the_start else None))
    report(session, "Bumper.")
    assert seconds_left(session) < 0.4 and session.messages[-1].held == "Bumper."
    page = session.controller.scheme.page
    assert not page.outcome.done and page.labels["undo"] == "Undo"


@pytest.mark.parametrize("break_", [{"held": "A carer pushes it."}, {"name": "its successor"}])
def test_a_hold_or_a_new_receiver_after_a_move_leaves_no_undo(session, break_):
    pick(session, "forward_near", working := partial(report, session))
    seconds_left(session, working)
    assert session.messages[-1].labels["undo"] == "Undo: drive back"
    report(session, **break_)
    assert session.samples(0.1).labels["undo"] == "Undo"


def test_a_task_ends_a_long_step(model):
    session = Session(model, scheme="choose", step=20)
    session.samples(5)
    pick(session, "forward")
    session.samples(5)
    assert session.samples(3, "left").command == "stop"


def test_a_receiver_that_falls_silent_is_said_to_be_gone_until_another_reports(session):
    assert session.messages[-1].held is None
    report(session)
    assert session.samples(2.5).held is None and "has ended" in session.samples(1).held
    report(session, name="b")
    assert session.samples(0.1).held is None


def test_a_blip_while_the_chair_stands_only_puts_the_board_to_sleep(session):
    session.noisy(8)
    message = session.samples(3)
    assert (message.state, message.asleep) == ("ok", True)
    assert pick(session, "left_30").command == "left"


def test_one_noisy_electrode_is_a_blip_too(session):
    for _ in range(160):
        session.samples(0.01, value=session.noise.normal(0, 400, 8), channel=7)
    assert (session.samples(3).state, session.messages[-1].asleep) == ("ok", True)


FAULTS = {
    "a long one": lambda session: session.noisy(11.5),
    "in a move": lambda session: (pick(session, "forward_far"), session.noisy(4)),
    "in a clench's pause": lambda session: (session.controller.stops.clench(), session.noisy(4)),
    "a lost electrode": lambda session: session.samples(5, value=187_500.0, channel=7),
    "one that is needed": lambda session: session.samples(5, value=187_500.0, channel=1),
    "a silence": lambda session: session.wait(1),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_any_other_fault_latches(session, fault):
    FAULTS[fault](session)
    assert session.samples(3).paused_by == "fault"
