"""A motor controller on a serial line. docs/wheelchair.md gives the protocol."""

import errno
from functools import reduce
from operator import xor

from bci_online.client import Command
from bci_online.errors import InputError
from bci_online.receivers.loop import TICK_SECONDS, needing
from bci_online.receivers.wheels import Wheels

NUMBERS = 65536
BITS_PER_BYTE = 10  # with the start and stop bits


class Serial:
    machine = True

    def __init__(self, port: str, baud: int, wheels: Wheels) -> None:
        with needing("wheelchair"):
            import serial

        extremes = [(wheels.max_speed, 0), (-wheels.max_speed / 2, 0), (0, -wheels.max_turn)]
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
        self._wheels, self._number = wheels, 0

    def obey(self, command: Command) -> None:
        wheels = self._wheels
        moved = wheels.speed or wheels.turn
        wheels.tick(command.command)
        line = _line(self._number, wheels.speed, wheels.turn)
        self._send(line, urgent=bool(moved) and line.startswith(b"STOP"))
        self._number = (self._number + 1) % NUMBERS

    def close(self) -> None:
        with self._port:
            self._send(_line(0, 0, 0), urgent=True)

    def _send(self, line: bytes, urgent: bool) -> None:
        try:
            if urgent:  # a stop waits behind nothing, and first ends a line that was cut short
                self._port.reset_output_buffer()
            self._port.write(b"\n" * urgent + line)
        except Exception as error:  # pyserial lets termios' own errors through
            raise InputError(
                f"Cannot write to the port {self._port.port} ({error}). Check its cable."
            ) from None


def _line(number: int, speed: float, turn: float) -> bytes:
    moves = speed or turn
    body = f"DRIVE {number} {round(1000 * speed)} {round(turn)}" if moves else f"STOP {number}"
    return f"{body}*{reduce(xor, body.encode()):02X}\n".encode()
