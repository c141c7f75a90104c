"""From commands to the speed of a chair or a robot, within limits."""

from dataclasses import dataclass

from bci_online.receivers.loop import TICK_SECONDS

DIRECTIONS = {"forward": (1, 0), "backward": (-0.5, 0), "left": (0, -1), "right": (0, 1)}


@dataclass
class Wheels:
    max_speed: float  # m/s
    acceleration: float
    max_turn: float  # degrees a second
    turn_acceleration: float
    speed: float = 0.0  # forwards
    turn: float = 0.0  # clockwise

    def tick(self, command: str) -> None:
        ahead, clockwise = DIRECTIONS.get(command, (0, 0))
        self.speed = _approach(self.speed, ahead * self.max_speed, self.acceleration)
        self.turn = _approach(self.turn, clockwise * self.max_turn, self.turn_acceleration)


def _approach(value: float, target: float, acceleration: float) -> float:
    """Speed up gently. Slow down at once, and never reverse without stopping."""
    if value * target < 0:
        return 0.0
    most = abs(value) + acceleration * TICK_SECONDS
    return float(max(-most, min(target, most)))
