"""Keys on a real X server that repeats them, under several layouts; and OSC's look-up."""

import os
import shutil
import signal
import sys

import psutil
import pytest

from tests.support.editor import Editor
from tests.support.far_ends import OscServer
from tests.support.harness import end, posix, xvfb
from tests.support.running import Running, wait_for
from tests.support.senders import FakeService

pytestmark = pytest.mark.slow

xev = pytest.mark.skipif(
    xvfb.args[0] or not (all(map(shutil.which, ["xev", "setxkbmap"])) or os.environ.get("CI")),
    reason="needs Xvfb, xev and setxkbmap",
)

SIMULATOR = ("run", "simulator", "--source", "simulator")


@pytest.fixture
def service(own):
    return own(FakeService(command="stop", move_seq=0))


@pytest.fixture
def keys(own, service):
    def start(editor, *options):
        return own(Running("drive", "keys", "--address", service.address, *options, env=editor.env))

    return start


@xev
def test_a_tap_types_once_a_move_while_a_held_key_repeats(own, service, keys):
    tapped, held = own(Editor()), own(Editor())
    receiver = keys(tapped, "--tap", "--bind", "yes=y,no=n")
    receiver.said("stop")
    keys(held, "--bind", "yes=y")
    service.fields = {"command": "yes", "move_seq": 1}
    wait_for(lambda: len(held.heard) > 22)
    assert tapped.heard == ["y"] and not tapped.keys_down()

    service.fields = None
    receiver.said("(?s)yes.*no_service")
    service.fields = {"command": "yes", "move_seq": 1}
    receiver.said("(?s)yes.*no_service.*yes")
    service.fields = {"command": "no", "move_seq": 2}
    tapped.reach("n")
    assert tapped.heard == ["y", "n"]

    # With no `stop` between two moves, and from a service that was started again.
    for count, fields in enumerate([{"move_seq": 3}, {"move_seq": 3, "run": "b"}], 3):
        service.fields = {"command": "no"} | fields
        wait_for(lambda count=count: len(tapped.heard) == count)
    assert end(receiver, signal.SIGTERM) == 0
    assert tapped.heard == ["y", "n", "n", "n"]


LATIN = {"a": "a", "z": "z", "Q": "Q", "1": "1", "?": "question", ".": "period", "@": "at"}
CYRILLIC = {"ф": "Cyrillic_ef", "Я": "Cyrillic_YA", "1": "1", ".": "period", "№": "numerosign"}
NAMED = {"space": "space", "left": "Left"}


@xev
@pytest.mark.parametrize(
    ("layout", "caps_lock", "typed"),
    [
        ("us", False, LATIN),
        ("us", True, LATIN),
        ("fr", False, LATIN | {"é": "eacute", "€": "EuroSign", "&": "ampersand"}),
        ("de", False, LATIN | {"Ü": "Udiaeresis", "ß": "ssharp", "¿": "questiondown"}),
        ("ru", False, CYRILLIC),
        ("us,ru -option grp:caps_toggle", False, LATIN),
        ("us,ru -option grp:caps_toggle", True, CYRILLIC),
    ],
)
def test_each_character_is_typed_by_real_keys_of_the_layout(
    own, service, keys, layout, caps_lock, typed
):
    editor, typed = own(Editor(*layout.split())), typed | NAMED
    if caps_lock:
        editor.press_caps_lock()
    receiver = keys(editor, *(f"--bind={number}={key}" for number, key in enumerate(typed)))
    for number, name in enumerate(typed.values()):
        service.fields = {"command": str(number), "move_seq": number}
        editor.reach(name)
    assert end(receiver, signal.SIGTERM) == 0
    assert list(dict.fromkeys(editor.heard)) == list(typed.values())
    assert not editor.keys_down()


@xev
@pytest.mark.parametrize(
    ("layout", "caps_lock", "key"),
    [
        ("ru", False, "a"),
        ("ru,us", False, "a"),
        ("us", False, "f20"),
        ("de", False, "^"),  # a dead key
        ("fr", True, "é"),
    ],
)
def test_a_key_that_the_layout_lacks_is_refused_at_the_start(own, keys, layout, caps_lock, key):
    editor = own(Editor(layout))
    if caps_lock:
        editor.press_caps_lock()
    receiver = keys(editor, "--bind", f"left={key}")
    assert end(receiver) == 2
    assert f"has no key for {key}" in receiver.errors and "Switch" in receiver.errors


@xev
def test_a_change_of_layout_is_followed(own, service, keys):
    editor = own(Editor())
    receiver = keys(editor, "--bind", "yes=a,no=1")
    service.fields = {"command": "no", "move_seq": 1}
    editor.reach("1")
    service.fields = {"command": "stop", "move_seq": 1}
    wait_for(lambda: not editor.keys_down())
    editor.use("ru")
    service.fields = {"command": "yes", "move_seq": 2}
    receiver.said("has no key for a")
    editor.use("fr")
    service.fields = {"command": "yes", "move_seq": 3}
    editor.reach("a")
    assert set(editor.heard) == {"1", "a"}
    editor.use("us")  # where `a` is another key than the one that is down
    assert end(receiver, signal.SIGTERM) == 0 and not editor.keys_down()


@xev
def test_a_receiver_that_is_killed_leaves_no_key_down(own, service, keys):
    editor = own(Editor())
    receiver = keys(editor, "--bind", "yes=A")
    service.fields = {"command": "yes", "move_seq": 1}
    editor.reach("A")
    end(receiver, signal.SIGKILL)
    assert not editor.keys_down()


@xev
@pytest.mark.parametrize("fault", ["SIGKILL", "SIGSTOP"])
def test_run_fails_and_leaves_no_key_down_when_its_receiver_dies(own, fault):
    editor = own(Editor())
    options = ("--scheme", "step", "--step", 60, "--drive", "keys")
    service = own(Running(*SIMULATOR, *options, env=editor.env))
    wait_for(editor.keys_down)
    children = psutil.Process(service.process.pid).children()
    (receiver,) = (child for child in children if "drive" in child.cmdline())
    receiver.send_signal(getattr(signal, fault))
    assert end(service, signal.SIGTERM if fault == "SIGSTOP" else None) == 1
    assert "The receiver of --drive keys" in service.errors
    assert not editor.keys_down()


@xev
@pytest.mark.parametrize("command", ["stop", "left"])
def test_a_display_that_goes_ends_the_receiver_with_the_reason(own, service, keys, command):
    service.fields = {"command": command, "move_seq": 1}
    receiver = keys(editor := own(Editor()))
    receiver.said(command)
    editor.close()
    service.fields = {"command": "right", "move_seq": 2}
    assert end(receiver) == 2 and "The desktop took no input" in receiver.errors


class Audited(Running):
    """It also tells every host that it gives to a socket."""

    program = (
        sys.executable,
        "-c",
        "import sys; from bci_online.cli import main\n"
        "def tell(event, values):\n"
        "    if event in ('socket.getaddrinfo', 'socket.sendto'): print(values)\n"
        "sys.addaudithook(tell); main()",
    )


@posix
def test_osc_looks_its_host_up_once(own, service):
    server = own(OscServer())
    destination = server.address.replace("127.0.0.1", "LocalHost")
    receiver = own(Audited("drive", "osc", destination, "--address", service.address))
    server.more()
    assert end(receiver, signal.SIGTERM) == 0
    assert receiver.output.count("LocalHost") == 1
