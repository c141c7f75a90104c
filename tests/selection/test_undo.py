"""An undo does what its label says, and moves only to take back the move just made."""

import pytest

from bci_online.control.schemes import Outcome
from bci_online.selection.board import load_menu
from bci_online.selection.menu import Item
from bci_online.selection.moves import Act
from tests.support.answering import SECONDS, SWITCH, Person, navigator_of

NOTHING = Act("undo"), Outcome("Nothing to undo", done=False)


def pick(navigator, name, gone=0.0):
    """Its move has `gone` so many seconds, metres or degrees."""
    act = navigator.pick(next(each for each in navigator.options if each.name == name))
    navigator.moved(gone, gone)
    return act, navigator.page(False).outcome


def label(navigator):
    return navigator.page(False).labels["undo"]


@pytest.fixture
def chair():
    return navigator_of(load_menu("wheelchair").options)


def test_it_takes_back_the_last_move_as_far_as_that_went_and_no_earlier_one(chair):
    assert label(chair) == "Undo" and pick(chair, "undo") == NOTHING
    pick(chair, "forward_far", 1.5)
    assert label(chair) == "Undo: drive back"
    pick(chair, "left_90", 50)
    assert label(chair) == "Undo: turn right"
    assert pick(chair, "undo") == (Act("right", size=50), Outcome("Undo: turn right"))
    assert label(chair) == "Undo" and pick(chair, "undo") == NOTHING


@pytest.mark.parametrize(("move", "gone"), [("backward", 2), ("left_30", 0), ("left_30", 0.01)])
def test_it_does_nothing_after_a_move_with_no_way_back_or_one_cut_very_short(chair, move, gone):
    pick(chair, "forward_far", 1.5)
    pick(chair, move, gone)
    assert label(chair) == "Undo" and pick(chair, "undo") == NOTHING


def test_it_goes_ahead_for_half_as_long_as_a_chair_backed():
    chair = navigator_of((Item(label="backward", undo="forward"),))
    pick(chair, "backward", 3.0)
    assert pick(chair, "undo")[0] == Act("forward", 1.5)
    pick(chair, "backward", 0.4)  # the shortest command would outdo that
    assert pick(chair, "undo") == NOTHING


BETWEEN = {
    "a submenu": lambda chair: (pick(chair, "more"), pick(chair, "undo")),
    "a cancelled one": lambda chair: (pick(chair, "horn"), pick(chair, "undo")),
    "one that does nothing": lambda chair: pick(chair, "say_again"),
    "an edit": lambda chair: chair.change(chair.board),
}


@pytest.mark.parametrize("between", BETWEEN)
def test_any_later_pick_or_edit_forgets_the_move(between):
    others = Item(label="horn", confirm=True), Item(label="more", options=(Item(label="a"),))
    chair = navigator_of((*load_menu("wheelchair").options, *others, Item(label="say_again")))
    pick(chair, "forward_far", 1.5)
    BETWEEN[between](chair)
    assert pick(chair, "undo") == NOTHING


def test_a_pause_says_that_a_drag_is_over():
    (person := Person(3, "pointer")).pick("more")
    person.pick("press")
    person.scheme.stop()
    page = person.scheme.page
    assert (page.outcome.label, page.labels["undo"]) == ("The button was let go", "Undo")


def test_a_lamp_is_taken_back_and_a_click_is_not():
    lamp = Item(label="Lamp on", undo="lamp_off")
    room = navigator_of((lamp, Item(label="click")), is_silent=True)
    pick(room, "Lamp on", 1.5)
    room.forget()
    assert label(room) == "Undo: take back “Lamp on”" and pick(room, "undo")[0] == Act("lamp_off")
    pick(room, "click")
    assert pick(room, "undo") == NOTHING


def rest(person, seconds):
    for _ in range(round(seconds / SECONDS)):
        assert person.want(None) == "stop"


ENDS = {
    "stop": lambda person: person.scheme.stop(),
    "sleep": Person.fall_asleep,
    "rest under scan": lambda person: rest(person, 310),
}


@pytest.mark.parametrize("end", ENDS)
def test_sleep_a_stop_and_a_long_rest_forget_the_move(end):
    person = Person(3, "wheelchair", SWITCH, scan="scan" in end)
    person.pick("forward_near")
    assert person.scheme.page.labels["undo"] == "Undo: drive back"
    ENDS[end](person)
    assert person.pick("undo")[0] == "undo" and not person.scheme.page.outcome.done


@pytest.mark.parametrize("end", ENDS)
def test_they_close_a_confirmation_too(end):
    person = Person(3, "phrases", SWITCH, scan="scan" in end)
    while person.scheme.page.title != "Call a doctor?":
        assert person.want("doctor") == "stop" and person.time < 900
    ENDS[end](person)
    assert "yes" in person.scheme.options and person.scheme.page.outcome is None
