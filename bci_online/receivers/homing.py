"""Homes in on a place by halving: the person only says on which side of the pointer it lies."""

import math
from collections import deque

Place = tuple[int, int]  # pixels rightwards and downwards
Span = tuple[int, int]  # the first and the last pixel along one axis
Area = tuple[Span, Span]

LEAST_STEP = 4  # pixels
TREMOR = 2  # pixels by which a mouse may shift when nobody means to move it
STEPS = {
    "point_left": (-1, 0),
    "point_right": (1, 0),
    "point_up": (0, -1),
    "point_down": (0, 1),
    "point_up_left": (-1, -1),
    "point_up_right": (1, -1),
    "point_down_left": (-1, 1),
    "point_down_right": (1, 1),
}


class Homing:
    def __init__(self) -> None:
        self._area: Area | None = None  # where the target can still be; None is anywhere
        self._left_at: list[Place] = []
        self._history: deque[tuple[Place, Area | None]] = deque(maxlen=1000)

    def step(self, command: str, place: Place, screen: Area) -> Place:
        """Where a pointer that is at `place` goes for one of STEPS."""
        if all(math.dist(place, each) > TREMOR for each in self._left_at):
            self.afresh()
        self._history.append((place, self._area))
        axes = map(_halve, STEPS[command], place, self._area or screen, screen)
        (x, across), (y, down) = axes
        self._area, self._left_at = (across, down), [(x, y)]
        return x, y

    def back(self, place: Place) -> Place:
        """Take back the last step, if there is one."""
        if self._history:
            place, self._area = self._history.pop()
            self._left_at = [place]
        return place

    def landed(self, place: Place) -> None:
        """The desktop keeps the pointer out of the gaps between monitors of unlike sizes."""
        self._left_at.append(place)

    def afresh(self) -> None:
        self._area = None


def _halve(way: int, at: int, span: Span, screen: Span) -> tuple[int, Span]:
    if not way:
        return at, span
    end = span[way > 0]
    to = min(max(at + way * max(way * (end - at) // 2, LEAST_STEP), screen[0]), screen[1])
    return to, (at, max(end, to)) if way > 0 else (min(end, to), at)
