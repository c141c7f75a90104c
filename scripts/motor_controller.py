"""An example of a wheelchair's motor controller, to port to your own. See docs/wheelchair.md.

    python scripts/motor_controller.py PORT

It prints the speeds that it would set. Type a reason and Enter to hold the chair, and Enter alone
to free it.
"""

import re
import sys
import threading
import time
from functools import reduce
from operator import xor

import serial

LINE = re.compile(rb"((?:STOP|DRIVE) (\d+)(?: (-?\d+) (-?\d+))?)\*([0-9A-F]{2})")
TIMEOUT = 0.2  # seconds


class MotorController:
    """Call `step` at least every 20 ms, and then set the motors to `speeds`."""

    def __init__(self):
        self.speeds = (0, 0)  # mm/s forwards, and degrees a second clockwise
        self.hold = None  # a reason to stand still, such as "the bumper is pressed"
        self._unread, self._heard, self._is_armed = b"", 0.0, False

    def step(self, received, now):
        """Take all the bytes that have come, and return those to send back."""
        if now - self._heard > TIMEOUT:  # they may be old, or the receiver may have gone
            self.speeds, self._unread, self._heard, self._is_armed = (0, 0), b"", now, False
            return b""
        *lines, self._unread = (self._unread + received).split(b"\n")
        found = [each for each in map(LINE.fullmatch, lines) if each and is_sound(each)]
        if self.hold:
            self.speeds, self._is_armed = (0, 0), False
        if not found:
            return b""
        _, number, speed, turn, _ = found[-1].groups()
        self._heard = now
        self._is_armed |= not self.hold and any(each[3] is None for each in found)
        self.speeds = (int(speed), int(turn)) if speed and self._is_armed else (0, 0)
        body = b"HOLD %s %s" % (number, self.hold.encode()) if self.hold else b"OK " + number
        return b"%s*%02X\n" % (body, reduce(xor, body))


def is_sound(line):
    return int(line[5], 16) == reduce(xor, line[1])


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    controller, shown = MotorController(), None

    def take_holds():
        for line in sys.stdin:
            controller.hold = line.strip() or None

    threading.Thread(target=take_holds, daemon=True).start()
    with serial.Serial(sys.argv[1], 115200, timeout=0.01) as port:
        while True:
            port.write(controller.step(port.read(4096), time.monotonic()))
            if controller.speeds != shown:
                print(*(shown := controller.speeds), flush=True)


if __name__ == "__main__":
    main()
