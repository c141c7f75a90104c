import json
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from functools import reduce
from itertools import count, pairwise
from operator import xor

import pytest
import zmq

from tests.support.rig import wait_for
from tests.support.running import start_script

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal"),
]


class Publisher:
    """Publishes `fields` as the service would, or nothing while they are None."""

    def __init__(self, **fields):
        self.fields, self._closed = fields, threading.Event()
        self._socket = zmq.Context.instance().socket(zmq.PUB)
        self.address = f"tcp://127.0.0.1:{self._socket.bind_to_random_port('tcp://127.0.0.1')}"
        self._thread = threading.Thread(target=self._publish)
        self._thread.start()

    def _publish(self):
        message = {"v": 1, "run": "a", "ttl": 1, "state": "ok", "reason": None, "cautions": []}
        for seq in count():
            if self._closed.wait(0.03):
                break
            if fields := self.fields:
                now = {"seq": seq, "time": time.monotonic(), "velocity": [0, 0]}
                self._socket.send(json.dumps(message | now | fields).encode())

    def close(self):
        self._closed.set()
        self._thread.join()
        self._socket.close(0)


class Motors:
    """The receiver, and the (mm/s, degrees/s) that it has sent down a pseudo-terminal."""

    def __init__(self, address, *options):
        self._master, self._slave = os.openpty()
        self.lines = []
        port = os.ttyname(self._slave)
        self.process = start_script("wheelchair.py", port, "--address", address, *options)
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        with suppress(OSError), os.fdopen(self._master, "rb") as port:
            for line in port:
                body, _, checksum = line.strip().partition(b"*")
                if body and checksum == b"%02X" % reduce(xor, body):
                    self.lines.append(tuple(map(int, body.split()[2:])) or (0, 0))

    def reach(self, *values):
        wait_for(lambda: self.lines[-1:] == [values], explain=lambda: self.lines[-5:])

    def close(self):
        self.process.kill()
        self.process.communicate()
        os.close(self._slave)


def test_the_chair_gathers_speed_slowly_and_stops_at_once(own):
    service = own(Publisher(command="forward"))
    motors = own(Motors(service.address, "--max-speed", "0.2"))
    motors.reach(200, 0)
    service.fields = {"command": "backward"}
    motors.reach(-100, 0)
    service.fields = {"command": "right"}
    motors.reach(0, 25)
    service.fields = None  # the service has died
    motors.reach(0, 0)
    service.fields = {"command": "forward"}
    motors.reach(200, 0)
    motors.process.terminate()
    motors.reach(0, 0)
    assert motors.process.wait(10) == 0
    speeds = [speed for speed, _ in motors.lines]
    assert (min(speeds), max(speeds)) == (-100, 200)
    for before, after in pairwise(speeds):
        assert after == 0 or 0 <= abs(after) - abs(before) <= 12  # a stop may discard one line


def test_cautions_are_refused_unless_allowed(own):
    service = own(Publisher(command="forward", cautions=["not_live", "auto_resume"]))
    motors = own(Motors(service.address, "--allow", "not_live,wrong_rate"))
    assert any("because of auto_resume" in line for line in motors.process.stderr)
    seen = len(motors.lines)
    wait_for(lambda: len(motors.lines) > seen + 10)
    assert set(motors.lines) == {(0, 0)}
    service.fields = {"command": "forward", "cautions": ["not_live", "wrong_rate"]}
    motors.reach(300, 0)


def test_the_cursor_example_follows_the_velocity(own):
    service = own(Publisher(command="left", velocity=[-1, 0]))
    with start_script("cursor.py", service.address) as cursor:
        try:
            assert any(line.startswith("|O") for line in cursor.stdout)
        finally:
            cursor.send_signal(signal.SIGINT)
    assert cursor.returncode == 0
