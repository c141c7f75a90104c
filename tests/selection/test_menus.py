"""Menus: their files, and what picks do, with a made-up person who answers clearly."""

import codecs
import re

import numpy as np
import pytest
from msgspec import structs

import bci_online as bci
from bci_online.control.schemes import Beliefs
from bci_online.errors import InputError
from bci_online.selection.board import load_menu
from bci_online.selection.menu import Item
from bci_online.storage import bundled
from tests.decoding.test_model_file import FIXTURES
from tests.support.answering import SECONDS, Person, navigator_of

BUNDLED = {"phrases": "yes", "letters": "e", "wheelchair": "left_30", "pointer": "click"}


def person_at(name):
    return Person(2.5, name)


def act(person, option):
    """The command of a pick, what it types, and its seconds."""
    while (command := person.want(option)) == "stop":
        assert person.time < 3600
    typed, start = person.scheme.typed, person.time
    while person.want(None) != "stop":
        pass
    assert person.scheme.picked == option and person.scheme.typed is None
    return command, typed, person.time - start


@pytest.mark.parametrize("name", BUNDLED)
def test_every_menu_can_undo_sleep_and_wake(name):
    scheme = (person := person_at(name)).scheme
    assert act(person, "undo")[:2] == ("undo", None)
    act(person, "sleep")
    assert scheme.asleep and list(scheme.page.labels) == ["wake"]
    act(person, BUNDLED[name])
    assert not scheme.asleep


def test_letters_are_typed_and_taken_back_and_likelier_ones_come_sooner():
    person = person_at("letters")
    typed = [
        act(person, name)[1] for name in ("h", "x", "undo", "i", "digits", "2", "undo", "undo")
    ]
    assert typed == ["h", "x", "\b", "i", None, "2", "\b", "\b"]
    assert person.scheme.page.written == "h"
    common, rare = (sum(person.pick(each)[1] for each in 6 * group) for group in ("et", "qz"))
    assert common < 0.85 * rare


def test_a_submenu_is_left_by_undo_by_a_pick_and_by_sleep():
    scheme = (person := person_at("phrases")).scheme
    for way_out in ("undo", "drink", "sleep"):
        assert act(person, "needs")[0] == "menu" and scheme.page.title == "I need…"
        act(person, way_out)
        assert "needs" in scheme.options
        assert scheme.page.outcome.said == ("I would like a drink." if way_out == "drink" else None)
    act(person, "undo")
    assert scheme.page.outcome.said == "I did not mean that."


@pytest.mark.parametrize("answer", ["doctor", "undo"])
def test_nothing_is_published_of_an_option_until_it_is_confirmed(answer):
    scheme = (person := person_at("phrases")).scheme
    while scheme.page.title != "Call a doctor?":
        assert person.want("doctor") == "stop" and person.time < 600
    assert scheme.picked is None and scheme.page.outcome is None
    assert act(person, answer)[0] == answer and "yes" in scheme.options
    label, said, done, _ = structs.astuple(scheme.page.outcome)
    assert bool(said) == done == (answer == "doctor") and label in ("Call a doctor", "Cancelled")


def test_a_task_ends_only_a_long_move_and_undo_takes_back_what_was_driven():
    scheme = (person := person_at("wheelchair")).scheme
    for option, command, back, onset, gone in [
        ("left_90", "left", "right", 2, {"degrees": 90}),
        ("forward_far", "forward", "backward", 2, {"metres": 0.49}),
        ("forward_far", "forward", "backward", 0, {"metres": 1.05}),  # may be the last answer
    ]:
        while person.want(option) == "stop":
            pass
        assert scheme.command == command
        driven = 0
        while scheme.command != "stop":
            scheme.decide(Beliefs(np.array([0.9, 0.05, 0.05]), 0 if driven >= onset else -1, 1.0))
            driven += SECONDS
        while person.want("undo") == "stop":
            pass
        assert (scheme.command, scheme.move) == (back, pytest.approx(gone, abs=0.01))
        while person.want(None) != "stop":
            pass


def test_a_menu_of_format_1_opens_however_it_was_saved(tmp_path):
    menu = load_menu(FIXTURES / "menu-v1.toml")
    assert [each.name for each in menu.options] == ["Lamp", "greet", "Rooms"]
    assert menu.options[0].seconds == 2 and menu.options[2].options[1].confirm
    text = (FIXTURES / "menu-v1.toml").read_text(encoding="utf-8").replace("\n", "\r\n")
    for raw in (codecs.BOM_UTF8 + text.encode(), text.encode("utf-16")):
        (tmp_path / "m.txt").write_bytes(raw)
        assert load_menu(tmp_path / "m.txt") == menu


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("weight = 0.5", "wieght = 0.5", "unknown field `wieght`"),
        ("weight = 0.5", 'weight = "0,5"', "Expected `float"),
        ("weight = 0.5", "weight = nan", "Expected `float"),
        ("weight = 0.5", "weight = 0,5", "Expected newline"),
        ("version = 1", "version = 2", "version"),
        ('{ name = "hot", ', '{ name = "hot", metres = 1, ', "forward or backward"),
        ('{ name = "hot", ', '{ name = "hot", stay = true, ', "no submenu"),
        ('name = "hot"', 'name = "cold"', "the name cold is taken"),
        ('name = "hot"', 'name = "wake"', "the name wake is taken"),
        ('name = "hot"', 'name = "stop"', "stop follows every move"),
        ('label = "Hot", ', "", "missing required field `label`"),
        ('label = "Hot"', 'label = " "', "label"),
    ],
)
def test_a_bad_menu_is_refused_with_its_line(tmp_path, old, new, cause):
    text = (bundled("models") / "menus" / "phrases.toml").read_text(encoding="utf-8")
    line = text[: text.index(old)].count("\n") + 1
    (tmp_path / "m.toml").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=rf"{re.escape(cause)}.* line {line}\b"):
        bci.load("simulator").controller(menu=tmp_path / "m.toml")


def test_a_menu_implies_choose_and_refuses_steps():
    model = bci.load("simulator")
    with pytest.raises(InputError, match="has no menu"):
        model.controller(scheme="step", menu="phrases")
    with pytest.raises(InputError, match="one of: letters, phrases, pointer, talk, wheelchair"):
        model.controller(menu="frases")


def test_the_call_is_on_every_page_and_a_menus_own_takes_its_place():
    phrases = load_menu("phrases").options
    navigator = navigator_of(phrases, calls=True)
    for name in ("needs", "undo", "doctor"):
        navigator.pick(next(each for each in navigator.options if each.name == name))
        assert [each.name for each in navigator.options if each.call] == ["call"]
    own = navigator_of((*phrases, Item(label="Nurse", call=True, weight=99)), calls=True)
    own.pick(own.options[4])
    [nurse] = [each for each in own.options if each.call]
    assert own.pick(nurse).calls and nurse.label == "Nurse" and nurse.weight < 1


@pytest.mark.parametrize(("labels", "said"), [(("tea", "no"), "tea"), (("tea", "left"), None)])
def test_a_label_is_spoken_only_on_a_board_that_moves_nothing(labels, said):
    (person := Person(2.5, labels)).pick("tea")
    assert (person.scheme.said, person.scheme.said_seq) == (said, bool(said))
