"""A whole desktop: moves the pointer, clicks, scrolls and drags, and presses keys for the rest."""

import time

from bci_online.client import TICK_SECONDS, Command
from bci_online.motion import DIRECTIONS
from bci_online.receivers.desktop import Moves, load_pynput, screen, sending
from bci_online.receivers.keys import Keys

CLICKS = {"click": ("left", 1), "double_click": ("left", 2), "right_click": ("right", 1)}
SCROLLS = {"scroll_up": 5, "scroll_down": -5}  # steps of the wheel
OWN = (*CLICKS, *SCROLLS, *DIRECTIONS, "press", "release")
SLOWEST, RAMP_SECONDS = 0.1, 3.0  # the share of its speed at which a move starts, and its rise
ARTIFACT_SECONDS = 2.5  # of a bad signal, which a drag outlasts. The window takes one to clear.


class Mouse:
    def __init__(self, speed: float) -> None:
        mouse = load_pynput().mouse
        self._pointer, self._buttons = mouse.Controller(), mouse.Button
        self._keys = Keys({}, tap=True, others=OWN)
        self._speed = speed  # pixels a second, at full velocity
        self._time = self._began = self._ok_at = time.monotonic()
        self._owed = (0.0, 0.0)  # parts of a pixel, without which a slow pointer would stand
        self._moves = Moves(once=True)
        self._placed_for: object = None
        self._is_dragging = False

    def obey(self, command: Command) -> None:
        before, self._time = self._time, time.monotonic()
        with sending():
            if command.state == "ok":
                self._ok_at = self._time
                self._place(command)
            passes = command.state == "bad_signal" and self._time < self._ok_at + ARTIFACT_SECONDS
            if command.message.get("asleep") or not (command.state == "ok" or passes):
                self._drag(False)
            if self._moves.changed(command):
                self._began = self._time
                self._begin(command.command)
            self._glide(command.velocity, min(self._time - before, TICK_SECONDS))
        self._keys.obey(command)

    def close(self) -> None:
        try:
            with sending():
                self._drag(False)
        finally:
            self._keys.close()

    def _place(self, command: Command) -> None:
        """Go to `pointer` for each question and pick, as a hand on the mouse may have moved it."""
        message = command.message
        match message.get("pointer"):
            case [float() | int() as x, float() | int() as y] if 0 <= x <= 1 and 0 <= y <= 1:
                occasion = x, y, message.get("question_seq"), message.get("move_seq")
                if occasion != self._placed_for:
                    self._placed_for, ((left, right), (top, bottom)) = occasion, screen()
                    place = left + round(x * (right - left)), top + round(y * (bottom - top))
                    if place != tuple(self._pointer.position):
                        self._pointer.position = place

    def _glide(self, velocity: tuple[float, float], seconds: float) -> None:
        share = min(1.0, SLOWEST + ((self._time - self._began) / RAMP_SECONDS) ** 2)
        pixels = share * self._speed * seconds
        right, down = self._owed[0] + pixels * velocity[0], self._owed[1] - pixels * velocity[1]
        self._owed = (right - int(right), down - int(down))
        if int(right) or int(down):
            self._pointer.move(int(right), int(down))

    def _begin(self, command: str) -> None:
        if command in SCROLLS:
            self._pointer.scroll(0, SCROLLS[command])
        elif command in ("press", "release") or (command in CLICKS and self._is_dragging):
            self._drag(command == "press")
        elif command in CLICKS:
            button, count = CLICKS[command]
            self._pointer.click(self._buttons[button], count)

    def _drag(self, down: bool) -> None:
        if down != self._is_dragging:
            self._is_dragging = down
            self._keys.keyboard.guard_button(down)
            (self._pointer.press if down else self._pointer.release)(self._buttons.left)
