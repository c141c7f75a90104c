"""Typing and pointing on a real X server: pick by pick, and then by the simulated participant."""

import signal

import pytest

from tests.receivers.test_desktop import xev
from tests.support.desktop import Link, Person
from tests.support.editor import Editor
from tests.support.far_ends import Desktop
from tests.support.harness import end, xvfb
from tests.support.running import wait_for

pytestmark = pytest.mark.slow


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
def test_letters_on_dead_keys_are_typed(own):
    link = Link(own, "keys", editor := own(Editor("br")))
    link.pick("say", "Não é maçã.")
    link.pick("undo", "\b" * 11)
    wait_for(lambda: editor.heard.count("BackSpace") == 11)
    keys = (
        "N dead_tilde a atilde o space dead_acute e eacute space m a ccedilla dead_tilde a atilde"
    )
    assert editor.heard[:-12] == keys.split() and "no key" not in link.receiver.errors


@xev
@pytest.mark.parametrize(
    ("layout", "text", "keys"), [("vn", "ế", "dead_acute ecircumflex"), ("fr", "Ç", "cedilla")]
)
def test_a_letter_with_two_marks_and_a_capital_with_no_key_are_typed(own, layout, text, keys):
    link = Link(own, "keys", editor := own(Editor(layout)))
    link.pick("say", f"{text} ")
    editor.reach("space")
    assert keys in " ".join(editor.heard) and "no key" not in link.receiver.errors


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


def buttons(desktop):
    return [(kind[6:], button) for kind, button in list(desktop.heard) if "Button" in kind]


@xvfb
def test_the_pointer_follows_the_message_and_returns_for_a_click(own):
    link = Link(own, "mouse", desktop := own(Desktop(1920, 1080)), pointer=[0.25, 1])
    desktop.reach(("MotionNotify", (480, 1079)))
    link.tell("forward", velocity=[0, 1], move_seq=1, pointer=None)  # as a hand on the mouse would
    desktop.more(3)
    link.tell(state="paused", pointer=[0, 0])
    link.pick("right_click", pointer=[0.25, 1])
    desktop.reach(("ButtonRelease", 3))
    assert desktop.heard[-3] == ("MotionNotify", (480, 1079))
    assert ("MotionNotify", (0, 0)) not in desktop.heard
    link.pick("double_click")
    link.pick("scroll_up")
    link.tell("point_back", move_seq=9)
    wait_for(lambda: len(buttons(desktop)) == 16)
    assert [button for kind, button in buttons(desktop) if kind == "Press"] == [3, 1, 1, *[4] * 5]
    assert "point_back is unknown" in link.receiver.errors


ENDS = {
    "a click": lambda link: link.pick("click"),
    "a pause": lambda link: link.tell(state="paused"),
    "sleep": lambda link: link.tell(asleep=True),
    "a lasting fault": lambda link: link.tell(state="bad_signal"),
    "silence": Link.fall_silent,
    "a kill": lambda link: link.receiver.process.kill(),
}


@xvfb
def test_a_held_button_outlasts_a_blink_and_nothing_more(own):
    link = Link(own, "mouse", desktop := own(Desktop()))
    for count, ending in enumerate(ENDS.values(), 1):
        link.tell()
        link.pick("press")
        link.tell(state="bad_signal")
        link.tell()
        desktop.reach(("ButtonPress", 1))
        ending(link)
        desktop.reach(("ButtonRelease", 1))
        assert len(buttons(desktop)) == 2 * count


@xev
def test_a_shortcut_is_tapped_once_also_where_keys_are_held(own):
    link = Link(own, "keys", editor := own(Editor()), command="paste")  # an earlier receiver's
    for state in ("ok", "bad_signal", "ok"):
        link.tell("tab" if state == "ok" else "stop", state, move_seq=1)
    link.pick("clear")  # the writer's own
    link.pick("copy")
    editor.reach("c")
    assert editor.heard == ["Tab", "Control_L", "c"] and "no key" not in link.receiver.errors


@xev
def test_the_participant_types_a_word_and_undoes_a_letter(own):
    person = Person("letters", Link(own, "keys", editor := own(Editor()), "--no-overlay"))
    person.pick("h", "e", "l", "k", "undo", "l", "o")
    editor.reach("o")
    assert editor.heard == ["h", "e", "l", "k", "BackSpace", "l", "o"]
