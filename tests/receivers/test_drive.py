"""Each target of `drive`, with the real thing at its far end."""

import math
import os
import subprocess
import sys
from itertools import groupby

import psutil
import pytest

from bci_online.wording import quoted
from tests.support.far_ends import Desktop, Motors, OscServer, Robot
from tests.support.harness import end, posix, xvfb
from tests.support.running import Running, Terminal, wait_for
from tests.support.senders import FakeService

pytestmark = pytest.mark.slow

SIMULATOR = ("run", "simulator", "--source", "simulator")


@pytest.fixture
def desktop(own):
    return own(Desktop())


@xvfb
def test_a_key_is_held_while_its_command_lasts_and_let_go_on_every_stop(own, desktop):
    service = own(FakeService(command="left", cautions=["not_live"]))
    options = ("--address", service.address, "--bind", "left=a,forward=space,jump=Up")
    receiver = own(Running("drive", "keys", *options, env=desktop.env))
    desktop.reach(("KeyPress", "a"))
    receiver.said("not_live")
    for fields, event in [
        ({"command": "forward"}, ("KeyPress", "space")),
        ({"command": "stop"}, ("KeyRelease", "space")),
        ({"command": "jump"}, ("KeyPress", "Up")),
        ({"command": "jump", "state": "paused"}, ("KeyRelease", "Up")),
        ({"command": "left"}, ("KeyPress", "a")),
        (None, ("KeyRelease", "a")),
        ({"command": "forward", "move_seq": 1}, ("KeyPress", "space")),
    ]:
        service.fields = fields
        desktop.reach(event)
    assert set(desktop.more(3)) == {("KeyPress", "space")}  # it repeats

    def changes():
        return [event for event, _ in groupby(desktop.heard)]

    seen = len(changes())
    service.fields = {"command": "forward", "move_seq": 2}
    wait_for(lambda: changes()[seen:] == [("KeyRelease", "space"), ("KeyPress", "space")])
    receiver.process.terminate()
    desktop.reach(("KeyRelease", "space"))
    assert end(receiver) == 0
    presses, releases = changes()[::2], changes()[1::2]
    assert [("KeyRelease", key) for _, key in presses] == releases


@xvfb
def test_the_pointer_follows_the_velocity_and_each_click_clicks_once(own, desktop):
    service = own(FakeService(command="left", velocity=[-0.05, 0.05]))
    receiver = own(Running("drive", "mouse", "--address", service.address, env=desktop.env))
    (_, first), *_, (_, last) = desktop.more(4)
    assert last[0] < first[0] and last[1] < first[1]  # left and up, at under a pixel a message
    for move in (1, 2):
        service.fields = {"command": "click", "move_seq": move}
        wait_for(lambda move=move: desktop.heard.count(("ButtonRelease", 1)) == move)
    service.fields = None
    receiver.said("(?s)click.*no_service")
    service.fields = {"command": "click", "move_seq": 2}
    receiver.said("(?s)click.*no_service.*click")
    service.fields = {"command": "right", "velocity": [1, 0]}
    wait_for(lambda: desktop.heard[-1][0] == "MotionNotify")
    assert desktop.heard.count(("ButtonPress", 1)) == 2


def test_osc_carries_each_command_and_a_stop_after_a_silence_or_an_exit(own):
    server, service = own(OscServer()), own(FakeService(command="vorwärts", velocity=[0, 1]))
    receiver = own(Running("drive", "osc", server.address, "--address", service.address))
    server.reach(("vorwärts", 0, 1, "ok"))
    assert [type(value) for value in server.heard[-1]] == [str, float, float, str]
    service.fields = None
    server.reach(("stop", 0, 0, "no_service"))
    service.fields = {"command": "left", "velocity": [-0.5, 0], "cautions": ["not_live"]}
    server.reach(("left", -0.5, 0, "ok"))
    receiver.close()
    server.reach(("stop", 0, 0, "closed"))


@pytest.mark.parametrize("stamped", [False, True])
def test_ros2_gets_twists_within_the_limits_and_stops(own, stamped):
    pytest.importorskip("cyclonedds")
    robot = own(Robot("/base/go", "TwistStamped") if stamped else Robot())
    service = own(FakeService(command="forward", cautions=["not_live"]))
    options = ("--max-speed", "0.1", "--allow", "auto_resume")
    options += ("--stamped", "--topic", "base/go") * stamped
    receiver = own(Running("drive", "ros2", "--address", service.address, *options))
    receiver.said("because of not_live")
    robot.reach((0, 0))
    assert set(robot.heard) == {(0, 0)}
    service.fields = {"command": "left"}
    robot.reach((0, round(math.radians(25), 3)))
    service.fields = None
    robot.reach((0, 0))
    service.fields = {"command": "forward"}
    robot.reach((0.1, 0))
    receiver.close()
    robot.reach((0, 0))
    assert end(receiver) == 0
    if stamped:  # with no time, so that the robot's timeout runs on its own clock
        assert (robot.newest.header.stamp.sec, robot.newest.header.stamp.nanosec) == (0, 0)


@posix
def test_closing_its_window_stops_the_motors(own):
    motors, service = own(Motors()), own(FakeService(command="right"))
    options = ("--address", service.address, "--allow", "auto_resume")
    terminal = own(Terminal("drive", "serial", motors.port, *options))
    motors.reach((0, 25))
    terminal.close_window()
    assert terminal.process.wait(30) == 0
    motors.reach((0, 0))


@xvfb
def test_run_starts_a_receiver_which_lets_go_and_ends_when_the_service_is_killed(own, desktop):
    service = own(Running(*SIMULATOR, "--drive", "keys", env=desktop.env))
    desktop.reach(("KeyPress", "Left"))
    service.said("keys: left")
    family = psutil.Process(service.process.pid).children()
    service.process.kill()
    desktop.reach(("KeyRelease", "Left"))
    wait_for(lambda: all(not p.is_running() or p.status() == psutil.STATUS_ZOMBIE for p in family))


def test_a_receiver_that_cannot_start_ends_its_service_with_the_reason(own):
    service = own(Running(*SIMULATOR, "--drive", "osc nowhere"))
    assert end(service) == 2 and "--drive osc: 'nowhere' is not HOST:PORT" in service.errors


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("keys --bind left=jump", "There is no key jump. Give one character, or: alt"),
        ("keys --bind stop=s", "Remove it from --bind"),
        ("osc 127.0.0.1:99999", "like 127.0.0.1:9000"),
        ("serial absent", "Check its name"),
        ("serial absent --max-speed nan", "--max-speed nan is out of range"),
        ("serial absent --max-speed 30", "Give a number from 0.001 to 1.8"),
        ("serial absent --max-turn 0.5", "Give 1 or more"),
        ("ros2 --topic 2fast", "like /cmd_vel"),
    ],
)
@xvfb
def test_bad_input_gets_its_remedy(own, desktop, arguments, remedy):
    address = own(FakeService()).address
    receiver = own(Running("drive", *arguments.split(), "--address", address, env=desktop.env))
    assert end(receiver) == 2 and remedy in receiver.errors


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_a_missing_display_gets_its_remedy(own):
    options = ("--address", own(FakeService()).address)
    receiver = own(Running("drive", "mouse", *options, env=os.environ | {"DISPLAY": ""}))
    assert end(receiver) == 2 and "X11" in receiver.errors


@pytest.mark.parametrize(
    ("target", "library", "package"),
    [
        ("keys", "pynput", "pynput"),
        ("ros2", "cyclonedds", "cyclonedds"),
        ("serial x", "serial", "pyserial"),
    ],
)
def test_a_missing_library_gets_its_remedy(target, library, package):
    code = f"import sys; sys.modules[{library!r}] = None; from bci_online.cli import main; main()"
    command = [sys.executable, "-c", code, "drive", *target.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert f"Run: {quoted(sys.executable)} -m pip install {package}" in done.stderr
