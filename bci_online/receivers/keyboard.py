"""Presses a character or a named key, as the person's layout has it, and never leaves it down."""

import json
import logging
import re
import subprocess
import sys
import time
from contextlib import suppress
from typing import Any

from bci_online.errors import InputError
from bci_online.receivers import xkb
from bci_online.receivers.desktop import load_pynput, sending

TAP_SECONDS = 0.05  # long enough for a game that looks once a frame, and too short to repeat
_X11 = sys.platform not in ("win32", "darwin")
_X_PRESS, _X_RELEASE = 2, 3

Chord = list[Any]  # X11's keycodes, with the modifiers first; on other systems, the key's name


class NotInLayout(InputError):
    """A person can change the layout at any time, so any press may raise this."""


class Keyboard:
    """Holds one key at a time: a character, a word such as `space`, or a chord such as `ctrl+c`."""

    def __init__(self) -> None:
        self._send = _Sender()
        self._held: Chord = []
        self._is_button_down = False
        # A key stays down when the process that pressed it is killed, so another one watches.
        self._guard = subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def press(self, name: str) -> None:
        self.release()
        self._note(chord(name))
        self._send(self._held, down=True)

    def release(self) -> None:
        if self._held:
            self._send(self._held, down=False)
            self._note([])

    def tap(self, name: str) -> None:
        """A letter that has no key of its own is made with dead keys, or else in lower case."""
        self.release()
        try:
            chords = [chord(name)]
        except NotInLayout:
            if not ((chords := _by_dead_keys(name)) or name.isupper()):
                raise
            chords = chords or [chord(name.lower()[0])]
        for each in chords:
            self._note(each)
            self._send(each, down=True)
            time.sleep(TAP_SECONDS)
            self.release()

    def guard_button(self, down: bool) -> None:
        """Have the mouse's left button let go of too, if this process is killed."""
        self._is_button_down = down
        self._note(self._held)

    def close(self) -> None:
        with self._guard:
            self.release()

    def _note(self, held: Chord) -> None:
        assert self._guard.stdin
        self._held = held
        with suppress(OSError):  # the keys still work without their guard
            self._guard.stdin.write(json.dumps([held, self._is_button_down]).encode() + b"\n")


def chord(name: str) -> Chord:
    """What to press for `name` now. It refuses a key that cannot be pressed."""
    if len(parts := re.split(r"(?<=\w)\+(?=.)", name)) > 1:
        return [key for part in parts for key in chord(part)]
    named = load_pynput().keyboard.Key.__members__
    if len(name) > 1 and name.lower() not in named:
        raise InputError(f"There is no key {name}. Give one character, or: {', '.join(named)}.")
    if not _X11:
        return [name]
    with sending():
        keys = xkb.keycodes({named[name.lower()].value.vk} if name[1:] else xkb.keysyms(name))
    if not keys:
        raise NotInLayout(
            f"The keyboard's layout has no key for {name}. Switch to a layout that has one, with "
            "Caps Lock off, or choose another key."
        )
    return keys


def _by_dead_keys(character: str) -> list[Chord]:
    """What to press in turn, or nothing if the layout lacks any of it."""
    with sending():
        ways = ([*map(xkb.keycodes, way)] for way in xkb.composed(character))
        return next(filter(all, ways), [])


class _Sender:
    def __init__(self) -> None:
        self._pynput = load_pynput().keyboard
        if _X11:
            from Xlib.display import Display

            self._display = Display()
        else:
            self._controller = self._pynput.Controller()

    def __call__(self, keys: Chord, down: bool) -> None:
        with sending():
            for key in keys if down else reversed(keys):
                if _X11:
                    self._display.xtest_fake_input(_X_PRESS if down else _X_RELEASE, key)
                    self._display.sync()
                else:
                    self._controller.touch(self._pynput.Key[key.lower()] if key[1:] else key, down)


def _guard() -> None:
    """When the input ends, let go of what its last line names."""
    send, last = _Sender(), "[[], false]"
    for line in sys.stdin:
        last = line
    keys, is_button_down = json.loads(last)
    send(keys, down=False)
    if is_button_down:
        mouse = load_pynput().mouse
        mouse.Controller().release(mouse.Button.left)


if __name__ == "__main__":
    logging.disable()  # its parent has said it all
    with suppress(InputError), sending():  # a display that has gone has no keys down
        _guard()
