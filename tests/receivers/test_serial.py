"""`drive serial`, with a motor controller on a pseudo-terminal."""

import signal
from itertools import pairwise

import pytest

from tests.support.far_ends import Motors
from tests.support.harness import posix
from tests.support.machines import Driver
from tests.support.running import Running
from tests.support.senders import FakeService

pytestmark = [pytest.mark.slow, posix]


@pytest.fixture
def wheelchair(own):
    """Starts the receiver on a service's commands. Gives it, and its motors."""

    def start(service, *options, motors=None):
        motors = motors or own(Motors())
        arguments = (motors.port, "--address", service.address, *options)
        return own(Running("drive", "serial", *arguments)), motors

    return start


def test_the_chair_gathers_speed_slowly_and_stops_at_once(own, wheelchair):
    service = own(FakeService(command="forward"))
    receiver, motors = wheelchair(service, "--max-speed", "0.2", "--allow", "auto_resume")
    motors.reach((200, 0))
    service.fields = {"command": "backward"}
    motors.reach((-100, 0))
    service.fields = {"command": "right"}
    motors.reach((0, 25))
    service.fields = None  # the service has died
    motors.reach((0, 0))
    service.fields = {"command": "forward"}
    motors.reach((200, 0))
    receiver.process.terminate()
    motors.reach((0, 0))
    assert receiver.wait() == 0
    speeds = [speed for speed, _ in motors.heard]
    assert (min(speeds), max(speeds)) == (-100, 200)
    for before, after in pairwise(speeds):
        assert after == 0 or 0 <= abs(after) - abs(before) <= 12  # a stop may discard one line


def test_cautions_are_refused_unless_allowed(own):
    motors = own(Motors())
    driver = Driver(own, "serial", motors.port, "--allow", "not_live,wrong_rate")
    driver.show("because of auto_resume", cautions=["not_live", "auto_resume"])
    motors.more()
    assert set(motors.heard) == {(0, 0)}
    driver.pause(cautions=["not_live", "wrong_rate"])
    driver.reach(motors, (300, 0), cautions=["not_live", "wrong_rate"])


@pytest.mark.parametrize("name", ["SIGHUP", "SIGTSTP"])
def test_a_hangup_or_ctrl_z_ends_with_a_last_stop(own, wheelchair, name):
    service = own(FakeService(command="forward"))
    receiver, motors = wheelchair(service, "--acceleration", "1.8", "--allow", "auto_resume")
    motors.reach((300, 0))
    receiver.process.send_signal(getattr(signal, name))
    assert receiver.wait() == 0
    motors.reach((0, 0))
    assert motors.last_line == b"STOP 0"


def test_a_port_takes_one_receiver_and_its_loss_is_an_error(own, wheelchair):
    service = own(FakeService(command="stop"))
    first, motors = wheelchair(service)
    motors.more()
    second, _ = wheelchair(service, motors=motors)
    assert second.wait() == 2 and "in use" in second.errors
    motors.more()
    motors.close()
    assert first.wait() == 2 and "Check its cable" in first.errors


def test_a_baud_rate_that_cannot_carry_the_lines_is_refused(own, wheelchair):
    service = own(FakeService(command="stop"))
    receiver, motors = wheelchair(service, "--baud", "9600")
    assert receiver.wait() == 2 and "too slow" in receiver.errors and not motors.heard
    assert wheelchair(service, "--baud", "19200")[1].more()
