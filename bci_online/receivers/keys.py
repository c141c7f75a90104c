"""Holds a key while its command lasts, or taps it once a move, and types what a menu picks."""

import logging
import sys
from collections.abc import Collection, Mapping

from bci_online.client import Command
from bci_online.errors import InputError
from bci_online.receivers.desktop import Moves
from bci_online.receivers.keyboard import Keyboard, NotInLayout, chord
from bci_online.receivers.text import Typist, text_of

ARROWS = {"left": "left", "right": "right", "forward": "up", "backward": "down"}
_MAC = sys.platform == "darwin"
_CONTROL = "cmd" if _MAC else "ctrl"
SHORTCUTS = {  # always tapped
    **{name: name for name in ("tab", "enter", "backspace")},
    **{f"arrow_{way}": way for way in ("up", "down", "left", "right")},
    "escape": "esc",
    "shift_tab": "shift+tab",
    "select_all": f"{_CONTROL}+a",
    "copy": f"{_CONTROL}+c",
    "cut": f"{_CONTROL}+x",
    "paste": f"{_CONTROL}+v",
    "undo_edit": f"{_CONTROL}+z",
    "save": f"{_CONTROL}+s",
    "find": f"{_CONTROL}+f",
    "close_tab": f"{_CONTROL}+w",
    "go_back": "cmd+left" if _MAC else "alt+left",
    "switch_window": "cmd+tab" if _MAC else "alt+tab",
}
# Commands that work the board itself, and that nobody expects to press anything.
KEYLESS = {"stop", "menu", "undo", "sleep", "call", "clear", "ask_slower", "ask_faster"}
KEYLESS |= {"say_again", "say_text", "keep_phrase"}

log = logging.getLogger(__name__)


class Keys:
    """Presses the keys that are `bound` to commands. Its owner takes the `others`."""

    def __init__(
        self, bound: Mapping[str, str], tap: bool = False, others: Collection[str] = ()
    ) -> None:
        if "stop" in bound:
            raise InputError("`stop` always lets go of every key. Remove it from --bind.")
        self._keys, self._others = bound, others
        for name in bound.values():
            chord(name)  # refused now, and not at the first command
        self.keyboard = Keyboard()
        self._press = self.keyboard.tap if tap else self.keyboard.press
        self._moves, self._picks = Moves(once=tap), Moves(once=True)
        self._typist = Typist(self.keyboard.tap)

    def obey(self, command: Command) -> None:
        is_pick, is_change = self._picks.changed(command), self._moves.changed(command)
        if is_change:
            self.keyboard.release()
        if is_change and not text_of(command):
            try:
                self._begin(command.command, is_pick)
            except NotInLayout as error:
                log.warning("%s", error)
        self._typist.obey(command)

    def _begin(self, command: str, is_pick: bool) -> None:
        if command in self._keys:
            self._press(self._keys[command])
        elif command in SHORTCUTS:
            if is_pick:  # and not the same one, after a break
                self.keyboard.tap(SHORTCUTS[command])
        elif self._others and command not in (*KEYLESS, *self._others):
            log.warning("The command %s is unknown. Correct it in the menu or in --map.", command)
        elif command not in (*KEYLESS, *self._others):
            log.warning("The command %s has no key. Give it one with --bind.", command)

    def close(self) -> None:
        self.keyboard.close()
