"""Drives a wheelchair's motor controller over a serial line. Read docs/safety.md first.

    python scripts/wheelchair.py /dev/ttyACM0

It needs pyserial (`pip install ".[wheelchair]"`). docs/wheelchair.md gives the line protocol.
"""

import argparse
import signal
import sys
import time
from contextlib import suppress
from functools import reduce
from itertools import count
from operator import xor

import serial

from bci_online.client import DEFAULT_ADDRESS, Client

TICK_SECONDS = 0.02
DIRECTIONS = {"forward": (1, 0), "backward": (-0.5, 0), "left": (0, -1), "right": (0, 1)}


def line(number, speed, turn):
    """`speed` in m/s forwards and `turn` in degrees a second clockwise, as a line."""
    body = (
        f"DRIVE {number} {round(1000 * speed)} {round(turn)}" if speed or turn else f"STOP {number}"
    )
    return f"{body}*{reduce(xor, body.encode()):02X}\n".encode()


def approach(value, target, step):
    """Speed up by at most `step`. Slow down at once, and never reverse without stopping."""
    if value * target < 0:
        return 0.0
    return max(-abs(value) - step, min(target, abs(value) + step))


def refusal(command, allowed):
    """Why the chair must stand still, if it must."""
    if command.state != "ok":
        return f"{command.state}: {command.reason}"
    if cautions := [caution for caution in command.cautions if caution not in allowed]:
        return f"refused because of {', '.join(cautions)}; see --allow"
    return None


def drive(client, port, options):
    speed = turn = 0.0
    shown = None
    for number in count():
        command = client.current()
        refused = refusal(command, options.allow)
        ahead, clockwise = (0, 0) if refused else DIRECTIONS.get(command.command, (0, 0))
        moving = speed or turn
        speed = approach(speed, ahead * options.max_speed, options.acceleration * TICK_SECONDS)
        turn = approach(
            turn, clockwise * options.max_turn, options.turn_acceleration * TICK_SECONDS
        )
        if moving and not (speed or turn):
            port.reset_output_buffer()  # a stop waits behind nothing
            port.write(b"\n")  # ends a line that was cut short
        port.write(line(number % 65536, speed, turn))
        if shown != (shown := refused or command.command):
            print(ascii(shown)[1:-1], file=sys.stderr)
        time.sleep(TICK_SECONDS)


def positive(text):
    if not 0 < float(text) < 1000:
        raise ValueError
    return float(text)


def words(text):
    return text.replace(",", " ").split()


def parser():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("port", help="the motor controller's serial port")
    add("--baud", type=int, default=115200)
    add("--address", default=DEFAULT_ADDRESS, help="where the service publishes")
    add("--keys", help="the client folder from `bci-online keys`")
    add("--max-speed", type=positive, default=0.3, help="m/s (default 0.3; half that backwards)")
    add("--acceleration", type=positive, default=0.3, help="m/s each second (default 0.3)")
    add("--max-turn", type=positive, default=25.0, help="degrees a second (default 25)")
    add("--turn-acceleration", type=positive, default=50.0, help="the same, each second (50)")
    add("--allow", action="extend", type=words, default=[], help="cautions to obey in spite of")
    return parser


def main():
    options = parser().parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with (
            serial.Serial(options.port, options.baud, write_timeout=0.1) as port,
            Client(options.address, options.keys) as client,
        ):
            try:
                with suppress(KeyboardInterrupt):
                    drive(client, port, options)
            finally:
                port.write(b"\n" + line(0, 0, 0))
    except (OSError, ValueError) as error:
        print(f"Error: {error}. Check the port, its cable and the options.", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
