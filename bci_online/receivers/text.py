"""Types the text of each pick once. An undo deletes only what was really typed here."""

import logging
import time
from collections import deque
from collections.abc import Callable

from bci_online.client import Command
from bci_online.receivers.keyboard import NotInLayout

NAMES = {"\b": "backspace", "\n": "enter", "\t": "tab", " ": "space"}
ARTIFACT_SECONDS = 5.0  # for which the rest of a text waits out a blink

log = logging.getLogger(__name__)


class Typist:
    """It taps one key for each message, so that a stop is seen in the middle of a text."""

    def __init__(self, tap: Callable[[str], None]) -> None:
        self._tap = tap
        self._move: tuple[str, int] | None = None
        self._waiting: deque[tuple[str, bool]] = deque()  # characters, and whether of an undo
        self._arrived: list[bool] = []  # for each character that an undo may ask to delete
        self._ok_at = 0.0

    def obey(self, command: Command) -> None:
        if command.message:
            self._follow(command)
        if command.state == "ok":
            self._ok_at = time.monotonic()
            while self._waiting and not self._type(*self._waiting.popleft()):
                pass
        elif command.state != "bad_signal" or time.monotonic() > self._ok_at + ARTIFACT_SECONDS:
            self._give_up()

    def _follow(self, command: Command) -> None:
        run, seq = command.message["run"], command.message.get("move_seq", 0)
        before, self._move = self._move, (run, seq)
        if before in (None, self._move):  # an earlier receiver may have typed the first one
            return
        if command.command == "stop" or before != (run, seq - 1):  # picks went by unseen
            self._give_up()
            self._arrived.clear()
        if command.command != "stop":
            # An option may give its undo another command.
            undoing = "undo" in (command.command, command.message.get("picked"))
            self._waiting.extend((each, undoing) for each in text_of(command))

    def _type(self, character: str, undoing: bool) -> bool:
        """False if there was nothing to do."""
        if character != "\b":
            self._arrived.append(self._press(character))
        elif undoing:
            return bool(self._arrived) and self._arrived.pop() and self._press(character)
        elif self._press(character) and any(self._arrived):
            del self._arrived[-1 - self._arrived[::-1].index(True)]
        return True

    def _press(self, character: str) -> bool:
        try:
            self._tap(NAMES.get(character, character))
        except NotInLayout as error:
            log.warning("%s", error)
            return False
        return True

    def _give_up(self) -> None:
        if self._waiting:
            log.warning("Stopped with %d characters left to type.", len(self._waiting))
        if any(character == "\b" for character, _ in self._waiting):
            self._arrived.clear()  # what was to be deleted now stands in every undo's way
        self._arrived += [False] * len(self._waiting)
        self._waiting.clear()


def text_of(command: Command) -> str:
    return typed if isinstance(typed := command.message.get("typed"), str) else ""
