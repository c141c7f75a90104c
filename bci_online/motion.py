"""How a chair or a robot moves: the one model of the receivers, the console and the benchmarks.

A move's *size* is in metres for `forward` and `backward`, and in degrees for `left` and `right`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

TICK_SECONDS = 0.02
DIRECTIONS = {"forward": (1, 0), "backward": (-0.5, 0), "left": (0, -1), "right": (0, 1)}
UNITS = {"forward": "metres", "backward": "metres", "left": "degrees", "right": "degrees"}
SIDES = {  # the options of a pointing page, each with its way rightwards and downwards
    "point_left": (-1, 0),
    "point_right": (1, 0),
    "point_up": (0, -1),
    "point_down": (0, 1),
    "point_up_left": (-1, -1),
    "point_up_right": (1, -1),
    "point_down_left": (-1, 1),
    "point_down_right": (1, 1),
}
LEAST, MOST = 0.001, 6  # of a limit: in its unit, and as a multiple of its default


@dataclass(frozen=True)
class Limits:
    max_speed: float = 0.3  # m/s
    acceleration: float = 0.3
    max_turn: float = 25.0  # degrees a second
    turn_acceleration: float = 50.0

    def seconds_for(self, command: str, size: float) -> float:
        """How long a move takes, from standing."""
        top, gain = self._along(command)
        return (
            size / top + top / gain / 2 if size > top**2 / gain / 2 else math.sqrt(2 * size / gain)
        )

    def size_after(self, command: str, seconds: float) -> float:
        """The inverse of `seconds_for`."""
        top, gain = self._along(command)
        return top * (seconds - top / gain / 2) if seconds > top / gain else gain * seconds**2 / 2

    def _along(self, command: str) -> tuple[float, float]:
        if ahead := DIRECTIONS[command][0]:
            return abs(ahead) * self.max_speed, self.acceleration
        return self.max_turn, self.turn_acceleration


class Wheels:
    """Turns commands into speeds within `limits`, and adds up how far those have gone."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.speed = self.turn = 0.0  # m/s forwards, and degrees a second clockwise
        self.metres = self.degrees = 0.0  # likewise, since the start
        self._move: object = None
        self._left = math.inf  # of that move's size

    def roll(self, seconds: float) -> None:
        """Let `seconds` pass at the present speeds."""
        self.metres += self.speed * seconds
        self.degrees += self.turn * seconds
        self._left -= (abs(self.speed) + abs(self.turn)) * seconds

    def aim(self, move: object, size: float) -> None:
        """Say which move the next commands belong to. Its `size` counts from its first."""
        if move != self._move:
            self._move, self._left = move, size

    def tick(self, command: str, seconds: float = TICK_SECONDS) -> None:
        """Set the speeds for the next `seconds`."""
        (ahead, clockwise), limits = DIRECTIONS.get(command, (0, 0)), self.limits
        most = self._left / seconds if self._left > 1e-3 else 0.0
        speed, turn = ahead * limits.max_speed, clockwise * limits.max_turn
        self.speed = _approach(self.speed, speed, limits.acceleration * seconds, most)
        self.turn = _approach(self.turn, turn, limits.turn_acceleration * seconds, most)

    def follow(self, command: str, move: object, size: float, seconds: float) -> None:
        """All three, for a chair that is only modelled."""
        self.aim(move, size)
        self.tick(command, seconds)
        self.roll(seconds)


def size_of(command: str, move: Mapping[str, Any] | None) -> float:
    """From a message's `move`. Without one there is no end, and with a bad one no move."""
    if move is None:
        return math.inf
    size = move.get(UNITS.get(command, "")) if isinstance(move, Mapping) else None
    return size if isinstance(size, int | float) and size > 0 else 0.0


def _approach(value: float, target: float, gain: float, most: float) -> float:
    """Speed up gently. Slow down at once, and never reverse without stopping."""
    if value * target < 0:
        return 0.0
    most = min(most, abs(value) + gain)
    return float(max(-most, min(target, most)))
