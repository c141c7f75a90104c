"""A machine's receiver, and a service that says what a test tells it to."""

import re
import sys
from importlib.util import find_spec

import pytest

from tests.support.running import Running, wait_for
from tests.support.senders import FakeService

dds = pytest.mark.skipif(not find_spec("cyclonedds"), reason="needs cyclonedds")
STILL = (0, 0)
BUSY = "Held after a (stall|lost or new link)"  # which a busy computer causes at any time


def patched(code):
    """A kind of `Running` whose interpreter runs `code` first."""

    class Patched(Running):
        program = (sys.executable, "-c", f"{code}\nfrom bci_online.cli import main\nmain()")

    return Patched


# For a test of another cause, whose hold or freedom a chance stall would overwrite.
NeverStalling = patched("from bci_online.receivers import guard; guard.STALL_SECONDS = 60")


class Driver:
    """The service begins by saying `forward`. It publishes at `address` too, if that is given."""

    def __init__(self, own, *arguments, start=Running, address=None, **popen):
        self.service = own(FakeService())
        if address:
            self.service._socket.bind(address)
        self.service.fields = {"command": "forward", "paused_by": None}
        arguments += ("--address", address or self.service.address)
        self.receiver = own(start("drive", *arguments, **popen))

    def show(self, pattern, **fields):
        """Publish this until the receiver has said something anew that matches."""
        receiver, said = self.receiver, len(self.receiver.errors)
        self.service.fields = {"command": "forward", "paused_by": None} | fields
        return wait_for(
            lambda: re.search(pattern, receiver.errors[said:]), explain=lambda: receiver.errors
        )[0]

    def pause(self, by="person", then="forward", reason="Waiting.", **fields):
        """Pause and resume; again, if a busy computer has held the machine meanwhile."""
        for _ in range(5):
            self.show(reason, state="paused", paused_by=by, reason=reason, **fields)
            if self.show(f"{then}|{BUSY}", **fields) == then:
                return
        pytest.fail(self.receiver.errors)

    def reach(self, machine, value, **fields):
        """Wait until `machine` is told `value`, and free it whenever a busy computer holds it."""

        def is_reached():
            if re.search(rf"{BUSY}.*\n\Z", self.receiver.errors):
                self.pause(**fields)
            return machine.heard[-1:] == [value]

        wait_for(is_reached, explain=lambda: self.receiver.errors)

    def free(self):
        """As a person does for a receiver that has just started."""
        if self.receiver.said("(?m)^(Held|forward)")[0] == "Held":
            self.pause()


def stands(motors):
    motors.reach(STILL)
    return set(motors.more()) == {STILL}


def ramps(heard, step):
    """Whether the first speed is one step from standing. A stop may discard one line."""
    return next(speed for speed, _ in heard if speed) <= 2 * step
