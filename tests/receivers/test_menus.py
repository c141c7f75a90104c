"""Typing and pointing on a real X server: pick by pick, and then by the simulated participant."""

import signal

import pytest

import bci_online as bci
from bci_online.acquisition.simulator import Participant
from tests.receivers.test_desktop import xev
from tests.receivers.test_homing import towards
from tests.support.editor import Editor
from tests.support.far_ends import Desktop
from tests.support.harness import end, xvfb
from tests.support.running import Running, wait_for
from tests.support.senders import FakeService

pytestmark = pytest.mark.slow


class Link:
    """A receiver, and a service that goes on only when the receiver has obeyed."""

    def __init__(self, own, target, far_end, *options, **first):
        self._service, self._seq = own(FakeService()), 0
        address = ("--address", self._service.address)
        self.receiver = own(Running("drive", target, *address, *options, env=far_end.env))
        self.tell(**first)

    def tell(self, command="stop", state="ok", **fields):
        self._seq = fields.setdefault("move_seq", self._seq)
        self._service.fields = {"command": command, "state": state} | fields
        self._shows(command if state == "ok" else state)

    def fall_silent(self):
        self._service.fields = None
        self._shows("no_service")

    def _shows(self, status):
        self.receiver.said(rf"(?m)^\W*{status}\b.*\n(.*has no key for.*\n)*\Z")

    def pick(self, command, typed=None, **fields):
        self.tell(command, typed=typed, move_seq=self._seq + 1, **fields)
        self.tell(**fields)


def written(editor):
    text = []
    for key in list(editor.heard):
        text = text[:-1] if key == "BackSpace" else [*text, {"space": " "}.get(key, key)]
    return "".join(text)


@xev
def test_each_pick_is_typed_once_whatever_comes_between(own):
    editor = own(Editor("de"))
    link = Link(own, "keys", editor, command="x", typed="x", move_seq=4)  # under way already
    link.tell()
    link.pick("undo", "\b")
    link.pick("z", "z")
    link.pick("z", "z")
    for interrupt in (lambda: link.tell(state="bad_signal"), link.fall_silent, link.tell):
        link.tell("left", typed="Ü", move_seq=8)
        interrupt()
    for command in ("menu", "undo", "sleep"):
        link.pick(command)
    link.pick("end", " \n")
    editor.reach("Return")
    assert end(link.receiver, signal.SIGTERM) == 0 and not editor.keys_down()
    assert editor.heard == ["z", "z", "Udiaeresis", "space", "Return"]
    assert "no key" not in link.receiver.errors


@xev
def test_an_undo_deletes_only_what_its_pick_typed(own):
    link = Link(own, "keys", editor := own(Editor()))
    for text in ("ab", "cяd", "я"):
        link.pick("word", text)
    link.pick("its_own_undo", "\b", picked="undo")
    link.pick("undo", "\b\b\b")
    link.pick("word", "eя")
    link.pick("delete", "\b")  # which is meant for what the person sees
    link.pick("word", "f")
    editor.reach("f")
    assert written(editor) == "abf" and "has no key for я" in link.receiver.errors

    link.tell("undo", typed="\b", move_seq=10)  # of a pick that never came
    link.pick("word", "g")
    editor.reach("g")
    assert written(editor) == "abfg"


@xev
@pytest.mark.parametrize("stop", ["paused", "no_signal", None])
def test_a_long_text_outlasts_its_command_and_a_blink_but_no_stop(own, stop):
    link = Link(own, "keys", editor := own(Editor()))
    link.pick("first", "a")
    link.tell("long", typed="b" * 600, move_seq=2)
    link.tell(state="bad_signal")
    link.tell()
    editor.more(5)
    link.tell(state=stop) if stop else link.fall_silent()
    link.pick("undo", "\b" * 600)
    link.pick("last", "c")
    editor.reach("c")
    assert written(editor) == "ac" and editor.heard.count("b") < 600


def places(desktop):
    return [(960, 540)] + [place for kind, place in list(desktop.heard) if kind == "MotionNotify"]


@xvfb
def test_the_pointer_homes_in_goes_back_starts_afresh_and_clicks(own):
    link = Link(own, "mouse", desktop := own(Desktop(1920, 1080)))
    link.pick("point_up_left")
    for _ in range(2):
        link.tell("point_right", move_seq=2)
        link.tell(state="bad_signal")
    for command in ("point_back", "point_down", "point_afresh", "point_right", "double_click"):
        link.pick(command)
    link.pick("point_left")
    desktop.reach(("MotionNotify", (600, 405)))
    link.tell("forward", velocity=[0, 1], move_seq=9)  # as a hand on the mouse would
    desktop.more(5)
    link.tell()
    link.pick("point_right")
    link.pick("right_click")
    desktop.reach(("ButtonRelease", 3))
    assert places(desktop)[1:6] == [(480, 270), (720, 270), (480, 270), (480, 405), (1199, 405)]
    assert places(desktop)[-1][0] == 1259
    assert [button for kind, button in desktop.heard if kind == "ButtonPress"] == [1, 1, 3]


class Person:
    """The simulated participant at a menu, faster than life. The link gets each change."""

    def __init__(self, menu, link):
        self._controller = bci.load("simulator").controller(scheme="choose", menu=menu)
        self._participant, self._link = Participant(seed=1), link
        self._message = {"state": "ok", "command": "stop", "move_seq": 0, "question": None}

    def pick(self, option):
        start = self._message["move_seq"]
        for _ in range(3000):
            asked = (self._message["question"] or {}).items()
            answer = next((each for each, names in asked if {option, "wake"} & set(names)), "rest")
            for message in self._controller.feed(self._participant.generate(50, answer)):
                if any(message[key] != self._message[key] for key in ("state", "command")):
                    keys = ("state", "command", "move_seq", "typed", "velocity")
                    self._link.tell(**{key: message[key] for key in keys})
                self._message = message
            if self._message["move_seq"] > start and self._message["command"] == "stop":
                break
        assert (self._message["picked"], self._message["move_seq"]) == (option, start + 1)


@xev
def test_the_participant_types_a_word_and_undoes_a_letter(own):
    person = Person("letters", Link(own, "keys", editor := own(Editor())))
    for option in ("h", "e", "l", "k", "undo", "l", "o"):
        person.pick(option)
    editor.reach("o")
    assert editor.heard == ["h", "e", "l", "k", "BackSpace", "l", "o"]


@xvfb
@pytest.mark.parametrize("target", [(1899, 20), (333, 777)])
def test_the_participant_clicks_a_small_button_within_eight_picks(own, target):
    person = Person("pointer", Link(own, "mouse", desktop := own(Desktop(1920, 1080))))
    for steps in range(8):
        wait_for(lambda steps=steps: len(places(desktop)) > steps)
        person.pick(command := towards(target, places(desktop)[-1]))
        if command == "click":
            break
    assert command == "click"
    desktop.reach(("ButtonRelease", 1))
    assert towards(target, places(desktop)[-1]) == "click"
