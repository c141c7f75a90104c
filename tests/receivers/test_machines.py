"""A chair or a robot that has stood still does not move unasked."""

import os
import signal
import sys
import time
from importlib.util import find_spec

import pytest

from tests.support.far_ends import Motors, Robot
from tests.support.harness import end, posix
from tests.support.running import Running, wait_for
from tests.support.senders import FakeService

pytestmark = [pytest.mark.slow, posix]
dds = pytest.mark.skipif(not find_spec("cyclonedds"), reason="needs cyclonedds")
UNLATCHED = ("--allow", "auto_resume")
STILL = (0, 0)


class Driver:
    """A receiver, and its service, which begins by saying `forward`."""

    def __init__(self, own, *arguments, start=Running, **popen):
        self.service = own(FakeService(command="forward", paused_by=None))
        self.receiver = own(start("drive", *arguments, "--address", self.service.address, **popen))

    def show(self, words, **fields):
        """Publish this until the receiver has said these words anew."""
        said = len(self.receiver.errors)
        self.service.fields = {"command": "forward", "paused_by": None} | fields
        wait_for(lambda: words in self.receiver.errors[said:], 20, lambda: self.receiver.errors)

    def pause(self, by="person", then="forward", reason="Waiting.", **fields):
        self.show(reason, state="paused", paused_by=by, reason=reason, **fields)
        self.show(then, **fields)


@pytest.fixture
def chair(own):
    """Gives a chair's driver and its motors, at full speed."""

    def start(*options):
        motors = own(Motors())
        driver = Driver(own, "serial", motors.port, *options)
        motors.reach((300, 0))
        return driver, motors

    return start


def stands(motors):
    motors.reach(STILL)
    return set(motors.more()) == {STILL}


def ramps(heard, step):
    """Whether the first speed is one step from standing. A stop may discard one line."""
    return next(speed for speed, _ in heard if speed) <= 2 * step


def test_after_a_lost_link_only_a_pause_that_a_person_must_end_frees_the_chair(chair):
    driver, motors = chair("--acceleration", "99")
    driver.service.fields = None
    driver.receiver.said("(?s)forward.*no_service")
    driver.show("Held after a lost link")
    for by in ("clench", "a later invention", ["person"], None):
        driver.pause(by, then="Held", reason="Paused by a person.")
        assert stands(motors)
    driver.show("Emergency", state="paused", paused_by="emergency", reason="Emergency stop.")
    for by in ("start", "person", "emergency", "fault"):
        driver.show("Held", run=by)  # restarted by no person, so quickly that no message expired
        assert stands(motors)
        driver.show("clench", run=by, state="paused", paused_by=by, reason="Also: a clench.")
        driver.show("warming_up", run=by, state="warming_up")
        driver.show("forward", run=by)
        motors.reach((300, 0))


def test_no_pause_of_an_older_service_frees_the_chair(chair):
    driver, motors = chair("--acceleration", "99")
    driver.service.fields = {"command": "stop", "run": "old", "state": "paused", "reason": "Pause."}
    driver.receiver.said("Pause")
    driver.service.fields = {"command": "forward", "run": "old"}
    driver.receiver.said("start this receiver again", 20)
    assert stands(motors)


@pytest.mark.parametrize("caution", ["wrong_rate", "electrode_lost"])
def test_a_latched_chair_stays_when_a_caution_clears(chair, caution):
    driver, motors = chair("--acceleration", "99")
    driver.show(f"because of {caution}", cautions=[caution])
    driver.pause(then=f"because of {caution}", cautions=[caution])  # a resume that comes too soon
    driver.show(f"Held after the caution {caution}")
    assert stands(motors)
    driver.pause()
    motors.reach((300, 0))


@pytest.mark.parametrize("options", [(), UNLATCHED])
def test_a_receiver_that_was_frozen_does_not_go_on_at_speed(chair, options):
    driver, motors = chair(*options)
    motors.more(1)  # it now sleeps until its next line
    driver.receiver.process.send_signal(signal.SIGSTOP)
    time.sleep(0.3)  # the fault itself: longer than a controller waits, and no message expires
    seen = len(motors.heard)
    driver.receiver.process.send_signal(signal.SIGCONT)
    wait_for(lambda: STILL in motors.heard[seen:], 20)
    assert motors.heard[seen:].index(STILL) <= 1  # it may have been frozen in mid-write
    if not options:
        driver.receiver.said("Held after a stall")
        assert stands(motors)
        driver.pause()
    motors.reach((300, 0))
    assert ramps(motors.heard[motors.heard.index(STILL, seen) :], 6)


class Queueing(Running):
    """A pseudo-terminal hides its queue. Here it shows and drops it, as a port's driver does."""

    program = (
        sys.executable,
        "-c",
        """import fcntl, os, serial, termios, sys
from bci_online.cli import main
master = int(os.environ["MASTER"])
unread = lambda _: int.from_bytes(fcntl.ioctl(master, termios.FIONREAD, bytes(4)), sys.byteorder)
serial.Serial.out_waiting = property(unread)
serial.Serial.reset_output_buffer = lambda _: termios.tcflush(master, termios.TCIFLUSH)
main()""",
    )


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pseudo-terminals")
def test_a_controller_that_stops_reading_later_gets_no_old_drive_line(own):
    motors = own(Motors())
    popen = {"env": os.environ | {"MASTER": str(motors.master)}, "pass_fds": [motors.master]}
    driver = Driver(own, "serial", motors.port, start=Queueing, **popen)
    motors.reach((300, 0))
    with motors.reading:
        driver.receiver.said("is not reading", 20)
        seen = len(motors.heard)
    driver.receiver.said("Held after")
    motors.more()
    assert set(motors.heard[seen:]) == {STILL}
    driver.pause()
    motors.reach((300, 0))


@dds
@pytest.mark.parametrize("options", [(), UNLATCHED])
@pytest.mark.parametrize("watched", [False, True])
def test_a_robot_that_joins_during_a_move_starts_from_standing(own, options, watched):
    recorder = watched and own(Robot())
    driver = Driver(own, "ros2", *options)
    if recorder:
        recorder.reach((0.3, 0))
    else:
        driver.receiver.said("Nobody listens for Twist on /cmd_vel in domain 0", 20)
    robot = own(Robot())
    wait_for(lambda: STILL in robot.heard, 20)
    assert robot.heard.index(STILL) <= watched  # one message may be on its way to the recorder
    if not options:
        driver.receiver.said("Held after")
        assert set(wait_for(lambda: robot.heard[watched:], 20)) == {STILL}
        driver.pause()
    robot.reach((0.3, 0))
    assert ramps(robot.heard[watched:], 0.006)


@dds
def test_ros2_falls_silent_after_a_stop(own):
    robot, driver = own(Robot()), Driver(own, "ros2", *UNLATCHED)
    robot.reach((0.3, 0))
    driver.show("stop", command="stop")
    robot.reach(STILL)
    wait_for(lambda: time.monotonic() - robot.times[-1] > 1, 20)
    seen = len(robot.heard)
    assert set(robot.heard[-5:]) == {STILL}  # a single stop might be lost
    driver.pause(then="stop", command="stop")
    driver.show("forward")
    robot.reach((0.3, 0))
    assert STILL not in robot.heard[seen:]


@dds
@pytest.mark.parametrize(
    ("kind", "options", "remedy"),
    [("TwistStamped", (), "Add --stamped"), ("Twist", ("--stamped",), "Leave out --stamped")],
)
def test_a_robot_that_wants_the_other_type_is_named(own, kind, options, remedy):
    own(Robot(kind=kind))
    Driver(own, "ros2", *options).receiver.said(rf"wants {kind}\. {remedy}", 20)


@dds
def test_discovery_that_is_off_is_refused(own):
    driver = Driver(own, "ros2", env=os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"})
    driver.receiver.said("Set it to LOCALHOST", 20)
    assert end(driver.receiver) == 2


@dds
def test_cyclones_own_configuration_counts_within_the_discovery_range(own):
    robot = own(Robot())  # it is found only by the tag in the tests' CYCLONEDDS_URI
    Driver(own, "ros2", *UNLATCHED, env=os.environ | {"ROS_LOCALHOST_ONLY": "1"})
    robot.reach((0.3, 0))
