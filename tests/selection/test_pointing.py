"""One belief over the screen, with a made-up person."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bci_online as bci
from bci_online.errors import InputError
from bci_online.motion import SIDES
from bci_online.selection.board import load_menu
from bci_online.selection.pointing import SCREEN, PointingBelief
from bci_online.training.errands import side_of, targets
from tests.support.answering import SWITCH, THREE, Person
from tests.support.release import FOLDERS

PLACES = st.tuples(st.floats(0, 1), st.floats(0, 1))


def point(person, target, then="click", size=40):
    """The command that comes, its seconds, and every place at which the pointer stood."""
    scheme, start, places = person.scheme, person.time, {}
    while True:
        side = side_of(target, scheme.pointer or target, size)
        if (given := person.want(then if side == "click" else side)) != "stop":
            break
        places[scheme.pointer] = None
        assert person.time < start + 900
    while person.want(None) != "stop":
        pass
    return given, person.time - start, list(places)


@pytest.mark.parametrize("answers", [THREE, SWITCH])
def test_only_the_click_is_a_pick_and_it_lands_on_its_target(answers):
    person = Person(2.5, "pointer", answers)
    for target in [*targets(4), (0.002, 0.998)]:
        given, _, places = point(person, target)
        assert given == side_of(target, places[-1]) == "click" and len(places) < 15
    assert person.scheme.tally.picks == 5


def test_a_link_beside_the_last_is_quicker_than_one_anywhere():
    person, far, near = Person(2.5, "pointer"), [], []
    for x, y in targets(5):
        far.append(point(person, (x, y), size=16))
        near.append(point(person, (x, y + 18 / SCREEN[1]), size=16))
        assert side_of((x, y + 18 / SCREEN[1]), near[-1][2][-1], 16) == "click"
    assert sum(each[1] for each in near) < 0.65 * sum(each[1] for each in far)


def test_the_pointer_comes_back_when_the_person_changes_their_mind():
    person = Person(2.5, "pointer")
    while person.scheme.pointer[0] > 0.3:
        person.want(side_of((0.1, 0.1), person.scheme.pointer))
    _, _, places = point(person, (0.9, 0.8))
    assert side_of((0.9, 0.8), places[-1]) == "click"


@pytest.mark.parametrize("own_copy", [False, True])
def test_a_double_click_comes_where_the_pointer_was_brought(release, own_copy):
    person = Person(2.5, FOLDERS["1.2"] / "models/menus/pointer.toml" if own_copy else "pointer")
    assert point(person, (0.2, 0.7), then="more")[0] == "menu" and person.scheme.pointer is None
    assert person.pick("double_click")[0] == "double_click"
    assert side_of((0.2, 0.7), person.scheme.pointer) == "click"


def test_typing_stays_open_until_it_is_left_and_the_pointer_keeps_its_place():
    scheme = (person := Person(2.5, "pointer")).scheme
    point(person, (0.8, 0.2))
    place = scheme.pointer
    for option in ("type", "h", "x", "undo", "digits", "2"):
        person.pick(option)
        assert scheme.picked == option and scheme.pointer is None
    assert scheme.page.written == "h2" and "leave" in scheme.options
    assert person.pick("leave")[0] == "menu" and scheme.pointer == place
    person.pick("scroll")
    assert scheme.page.labels["undo"] == "Undo: close this page"
    person.pick("sleep")
    assert scheme.pointer is None and SIDES.keys() < {*scheme.options}


@given(PLACES, st.lists(PLACES, max_size=6))
def test_a_jump_changes_neither_the_wealth_nor_an_earlier_questions_shares(start, places):
    options = (menu := load_menu("pointer")).options
    belief = PointingBelief(options, np.ones(len(options)), np.array([0.2, 0.3]), start, menu)
    before = belief.chances()
    for place in places:
        belief._move_to(place, belief._marginals(belief.prior))
    assert belief.wealth.sum(axis=1) == pytest.approx([0.2, 0.3])
    assert np.bincount(belief.members(start), belief.prior, len(before)) == pytest.approx(before)


def test_it_cannot_be_scanned():
    with pytest.raises(InputError, match="Give --scheme choose"):
        bci.load("simulator").controller(scheme="scan", menu="pointer")
