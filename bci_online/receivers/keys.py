"""Holds a key while its command lasts."""

import logging
import sys
from collections.abc import Mapping
from typing import Any

from bci_online.client import Command
from bci_online.errors import InputError
from bci_online.receivers.desktop import load_pynput, sending

ARROWS = {"left": "left", "right": "right", "forward": "up", "backward": "down"}

log = logging.getLogger(__name__)


class Keys:
    machine = False

    def __init__(self, bound: Mapping[str, str]) -> None:
        if "stop" in bound:
            raise InputError("`stop` always lets go of every key. Remove it from --bind.")
        keyboard = load_pynput().keyboard
        self._keys = {command: _key(keyboard, name) for command, name in (bound or ARROWS).items()}
        self._keyboard = keyboard.Controller()
        self._move: tuple[str, object] = ("stop", None)
        self._held: Any = None

    def obey(self, command: Command) -> None:
        # Two steps may follow one another too closely for the `stop` between them to be seen.
        if self._move == (move := (command.command, command.message.get("move_seq"))):
            return
        self.close()
        self._move, self._held = move, self._keys.get(command.command)
        if self._held:
            with sending():
                self._keyboard.press(self._held)
        elif command.command != "stop":
            log.warning("The command %s has no key. Give it one with --bind.", command.command)

    def close(self) -> None:
        held, self._held = self._held, None
        if held:
            with sending():
                self._keyboard.release(held)


def _key(keyboard: Any, name: str) -> Any:
    if len(name) > 1:
        if name.lower() not in (names := keyboard.Key.__members__):
            raise InputError(f"There is no key {name}. Give one character, or: {', '.join(names)}.")
        return names[name.lower()]
    if sys.platform == "linux" and name.isascii() and (name.islower() or name.isdigit()):
        # Given a character, pynput sends X11 an event that is marked as false, and games skip it.
        return keyboard.KeyCode.from_vk(ord(name))
    return keyboard.KeyCode.from_char(name)
