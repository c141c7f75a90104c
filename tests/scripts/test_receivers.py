"""The cursor example, and the receivers' benchmark."""

import os
import select
import signal

import pytest

from tests.support.harness import posix, xvfb
from tests.support.running import start_script, wait_for
from tests.support.senders import FakeService

pytestmark = [pytest.mark.slow, posix]


def test_the_cursor_example_follows_the_velocity(own):
    service = own(FakeService(command="left", velocity=[-1, 0]))
    with start_script("cursor.py", service.address) as cursor:
        try:
            assert any(line.startswith("|O") for line in cursor.stdout)
        finally:
            cursor.send_signal(signal.SIGINT)
    assert cursor.returncode == 0


@xvfb
def test_the_benchmark_times_every_target(script):
    pytest.importorskip("cyclonedds")
    [table] = script("scripts/benchmarks/receivers.py", 1).tables
    assert table["Target"] == ["keys", "mouse", "osc", "serial", "ros2"]
    assert len(table.numbers("To stop, ms: median / most")) == 5


def test_the_example_of_a_controller_answers_and_drives_only_after_a_stop():
    import tty

    master, slave = os.openpty()
    tty.setraw(slave)

    def exchange(line, answer):
        """Send `line` as a receiver would, until `answer` comes."""

        def is_answered():
            os.write(master, line)
            return select.select([master], [], [], 0.02)[0] and answer in os.read(master, 4096)

        wait_for(is_answered)

    with start_script("motor_controller.py", os.ttyname(slave)) as controller:
        try:
            exchange(b"DRIVE 812 300 0*54\n", b"OK 812*")
            exchange(b"STOP 813*02\nDRIVE 812 300 0*54\n", b"OK 812*")
            assert [controller.stdout.readline() for _ in range(2)] == ["0 0\n", "300 0\n"]
            print("the bumper is pressed", file=controller.stdin, flush=True)
            exchange(b"STOP 813*02\n", b"HOLD 813 the bumper is pressed*")
        finally:
            controller.kill()
            os.close(master)
            os.close(slave)
