"""A motor controller on a serial line. docs/wheelchair.md gives the protocol."""

import errno
import math
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from operator import xor

from bci_online.errors import InputError
from bci_online.motion import TICK_SECONDS, Wheels
from bci_online.receivers.loop import needing

with needing("pyserial"):
    import serial

NUMBERS = 65536
BITS_PER_BYTE = 10  # with the start and stop bits
QUEUED_SECONDS = 0.1  # for a line to leave the port
ANSWER_SECONDS = 0.3  # for a controller that has answered before
ANSWER = re.compile(rb"((?:OK|HOLD) (\d{1,5})(?: (.*))?)\*([0-9A-Fa-f]{2})\r?")
LONGEST_ANSWER = 200  # bytes


class Serial:
    def __init__(self, port: str, baud: int, wheels: Wheels) -> None:
        if (max_turn := wheels.limits.max_turn) < 1:
            raise InputError(
                f"--max-turn {max_turn:g} cannot be sent, as the line has whole degrees a second. "
                "Give 1 or more."
            )
        limits = wheels.limits = replace(wheels.limits, max_turn=max_turn // 1)
        extremes = [(limits.max_speed, 0), (-limits.max_speed / 2, 0), (0, -limits.max_turn)]
        longest = max(len(_line(NUMBERS - 1, *each)) for each in extremes)
        if baud < (needed := round(BITS_PER_BYTE * longest / TICK_SECONDS)):
            raise InputError(
                f"--baud {baud} is too slow: lines would queue up, and a stop would come late. "
                f"Set the motor controller and --baud to at least {needed}, such as 115200."
            )
        try:
            self._port = serial.Serial(port, baud, write_timeout=0.1, exclusive=True)
        except (OSError, ValueError, OverflowError) as error:
            remedy = {
                errno.EAGAIN: "It is in use: end the receiver that has it.",
                errno.EACCES: "Ask for permission; on Linux, join the group dialout.",
            }.get(
                getattr(error, "errno", 0), "Check its name and cable, and that it is not in use."
            )
            raise InputError(f"Cannot open the port {port} ({error}). {remedy}") from None
        self.wheels, self._number = wheels, 0
        self._queued, self._emptied = False, time.monotonic()
        self._timeouts = 0  # of writes in a row
        self.hold: str | None = None
        self._unread, self._answered = b"", math.inf

    def trouble(self) -> str | None:
        with self._using():
            self._queued = bool(self._port.out_waiting)
            self._unread += self._port.read(self._port.in_waiting)
        now = time.monotonic()
        self._read_answers(now)
        if now - self._answered > ANSWER_SECONDS:
            return f"The motor controller on {self._port.port} no longer answers. Check its cable."
        if not self._queued:
            self._emptied = now
        # One timeout proves nothing: pyserial also raises it if this process froze in the write.
        if self._timeouts > 1 or now - self._emptied > QUEUED_SECONDS:
            return f"The motor controller is not reading {self._port.port}. Check it, or reset it."
        return None

    def move(self, command: str, stalled: Callable[[], bool]) -> None:
        wheels = self.wheels
        before = wheels.speed, wheels.turn
        wheels.tick(command)
        line = _line(self._number, wheels.speed, wheels.turn)
        if any(before) and line.startswith(b"STOP"):
            self._send(line, urgent=True)
        elif self._queued or stalled():  # it would be old before it was read
            wheels.speed, wheels.turn = before
        else:
            self._send(line)

    def close(self) -> None:
        with self._port:
            self._send(_line(0, 0, 0), urgent=True)

    def _read_answers(self, now: float) -> None:
        """Anything else that a controller prints is passed over."""
        *lines, rest = self._unread.split(b"\n")
        self._unread = rest[-LONGEST_ANSWER:]
        for answer in filter(None, map(ANSWER.fullmatch, lines)):
            body, number, reason, checksum = answer.groups()
            age = (self._number - int(number)) % NUMBERS * TICK_SECONDS
            if int(checksum, 16) == reduce(xor, body) and age <= ANSWER_SECONDS:
                words = (reason or b"no reason given").decode(errors="replace").rstrip(".")
                held = f"The chair holds itself: {words}. It takes moves again once that is over."
                self._answered, self.hold = now, held if body.startswith(b"HOLD") else None

    def _send(self, line: bytes, urgent: bool = False) -> None:
        with self._using():
            if urgent:  # a stop waits behind nothing, and first ends a line that was cut short
                self._port.reset_output_buffer()
                line = b"\n" + line
            try:
                self._port.write(line)
                self._timeouts = 0
            except serial.SerialTimeoutException:
                self._timeouts += 1
        self._number = (self._number + 1) % NUMBERS

    @contextmanager
    def _using(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # pyserial lets termios' own errors through
            raise InputError(
                f"Cannot use the port {self._port.port} ({error}). Check its cable."
            ) from None


def _line(number: int, speed: float, turn: float) -> bytes:
    moves = speed or turn
    body = f"DRIVE {number} {round(1000 * speed)} {round(turn)}" if moves else f"STOP {number}"
    return f"{body}*{reduce(xor, body.encode()):02X}\n".encode()
