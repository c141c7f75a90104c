"""Moves the pointer by the velocity, and clicks on the command `click`."""

import time

from bci_online.client import TICK_SECONDS, Command
from bci_online.receivers.desktop import Moves, load_pynput, sending


class Mouse:
    machine = False

    def __init__(self, speed: float) -> None:
        mouse = load_pynput().mouse
        self._pointer, self._button = mouse.Controller(), mouse.Button.left
        self._speed = speed  # pixels a second, at full velocity
        self._time = time.monotonic()
        self._owed = (0.0, 0.0)  # parts of a pixel, without which a slow pointer would stand
        self._moves = Moves(once=True)

    def obey(self, command: Command) -> None:
        before, self._time = self._time, time.monotonic()
        pixels = self._speed * min(self._time - before, TICK_SECONDS)
        right = self._owed[0] + pixels * command.velocity[0]
        down = self._owed[1] - pixels * command.velocity[1]
        self._owed = (right - int(right), down - int(down))
        with sending():
            if int(right) or int(down):
                self._pointer.move(int(right), int(down))
            if self._moves.changed(command) and command.command == "click":
                self._pointer.click(self._button)

    def close(self) -> None:
        """A click lets go of the button by itself."""
