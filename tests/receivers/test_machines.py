"""A chair or a robot that has stood still does not move unasked."""

import os
import re
import signal
import sys
import time

import pytest

from bci_online.client import Client
from tests.support.far_ends import Motors, Robot
from tests.support.harness import end, posix
from tests.support.machines import STILL, Driver, NeverStalling, dds, patched, ramps, stands
from tests.support.running import Running, wait_for

pytestmark = [pytest.mark.slow, posix]
UNLATCHED = ("--allow", "auto_resume")


@pytest.fixture
def chair(own):
    """Gives a chair's driver and its motors, at full speed."""

    def start(*options, **how):
        motors = own(Motors())
        driver = Driver(own, "serial", motors.port, *options, **how)
        driver.free()
        driver.reach(motors, (300, 0))
        return driver, motors

    return start


def test_a_receiver_that_has_just_started_waits_for_a_person(own):
    motors = own(Motors())
    driver = Driver(own, "serial", motors.port)
    driver.receiver.said("Held after")
    motors.more()
    assert set(motors.heard) == {STILL}
    driver.pause()
    driver.reach(motors, (300, 0))


def test_a_pause_and_a_resume_in_one_breath_free_the_chair_every_time(own):
    service = own(Running("run", "simulator", "--source", "simulator", "--latch", "--max-gap", 2))
    client = own(Client(service.address))
    client.resume()
    service.next(state="ok")
    options = ("--address", service.address, "--allow", "not_live,false_commands")
    receiver = own(Running("drive", "serial", own(Motors()).port, *options))
    receiver.said("Held after")
    for _ in range(5):
        said = len(receiver.errors)
        client.pause()
        client.resume()
        freed = r"Paused by a person.*\n(stop|left|right|forward)|Held after a stall"
        wait_for(lambda said=said, freed=freed: re.search(freed, receiver.errors[said:]))


def test_after_a_lost_link_only_a_pause_that_a_person_must_end_frees_the_chair(chair):
    driver, motors = chair("--acceleration", "1.8", start=NeverStalling)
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
        driver.reach(motors, (300, 0))


@pytest.mark.parametrize("caution", ["wrong_rate", "electrode_lost", "false_commands"])
def test_a_latched_chair_stays_when_a_caution_clears(chair, caution):
    driver, motors = chair("--acceleration", "1.8", start=NeverStalling)
    driver.show(f"because of {caution}", cautions=[caution])
    driver.pause(then=f"because of {caution}", cautions=[caution])  # a resume that comes too soon
    driver.show(f"Held after the caution {caution}")
    assert stands(motors)
    driver.pause()
    driver.reach(motors, (300, 0))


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
    driver.reach(motors, (300, 0))
    assert ramps(motors.heard[motors.heard.index(STILL, seen) :], 6)


def freezing(where):
    """A receiver that freezes once, at full speed, `where` that is called for."""
    return patched(f"""import os, time
from bci_online.motion import Wheels
write, tick, frozen = os.write, Wheels.tick, []
def freeze(line):
    if b" 300 0*" in line and not frozen:
        frozen.append(time.sleep(0.4))
{where}""")


@pytest.mark.parametrize(
    ("where", "late_moves"),
    [
        ('Wheels.tick = lambda w, c: [tick(w, c), freeze(b" %d 0*" % (1000 * w.speed))]', 0),
        ("os.write = lambda port, line: [freeze(line), write(port, line)][1]", 1),
    ],
    ids=["after the guard's check", "in the write"],
)
def test_a_freeze_within_a_tick_ends_in_a_stop_and_a_hold(own, where, late_moves):
    motors = own(Motors())
    driver = Driver(own, "serial", motors.port, "--acceleration", "1.8", start=freezing(where))
    driver.receiver.said("Held after")
    driver.pause(then="Held after a stall")
    assert stands(motors) and motors.heard.count((300, 0)) <= late_moves
    assert "not reading" not in driver.receiver.errors
    driver.pause()
    driver.reach(motors, (300, 0))


# A pseudo-terminal hides its queue. Here it shows and drops it, as a port's driver does.
Queueing = patched("""import fcntl, os, serial, termios, sys
master = int(os.environ["MASTER"])
unread = lambda _: int.from_bytes(fcntl.ioctl(master, termios.FIONREAD, bytes(4)), sys.byteorder)
serial.Serial.out_waiting = property(unread)
serial.Serial.reset_output_buffer = lambda _: termios.tcflush(master, termios.TCIFLUSH)""")


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pseudo-terminals")
def test_a_controller_that_stops_reading_later_gets_no_old_drive_line(own):
    motors = own(Motors())
    popen = {"env": os.environ | {"MASTER": str(motors.master)}, "pass_fds": [motors.master]}
    driver = Driver(own, "serial", motors.port, start=Queueing, **popen)
    driver.free()
    driver.reach(motors, (300, 0))
    with motors.reading:
        driver.show("is not reading")
        seen = len(motors.heard)
    driver.receiver.said(r"Held after.*\n\Z")
    motors.more()
    assert set(motors.heard[seen:]) == {STILL}
    driver.pause()
    driver.reach(motors, (300, 0))


@dds
@pytest.mark.parametrize("options", [(), UNLATCHED])
@pytest.mark.parametrize("watched", [False, True])
def test_a_robot_that_joins_during_a_move_starts_from_standing(own, options, watched):
    recorder = watched and own(Robot())
    driver = Driver(own, "ros2", *options)
    if recorder:
        driver.free()
        driver.reach(recorder, (0.3, 0))
    else:
        driver.receiver.said("Nobody listens for Twist on /cmd_vel in domain 0", 20)
    robot = own(Robot())
    wait_for(lambda: STILL in robot.heard, 20)
    assert robot.heard.index(STILL) <= watched  # one message may be on its way to the recorder
    if not options:
        driver.receiver.said("Held after")
        assert set(wait_for(lambda: robot.heard[watched:], 20)) == {STILL}
        driver.pause()
    driver.reach(robot, (0.3, 0))
    assert ramps(robot.heard[watched:], 0.006)


@dds
def test_ros2_falls_silent_after_a_stop(own):
    robot, driver = own(Robot()), Driver(own, "ros2", *UNLATCHED, start=NeverStalling)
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
def test_a_tag_in_cyclones_own_configuration_counts_on_this_computer(own):
    robot = own(Robot())  # it is found only by the tag in the tests' CYCLONEDDS_URI
    Driver(own, "ros2", *UNLATCHED, env=os.environ | {"ROS_LOCALHOST_ONLY": "1"})
    robot.reach((0.3, 0))
