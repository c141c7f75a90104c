"""A far end that reads keys as a real program does: `xev`, with X11's own layout code."""

import os
import re
import secrets
import select
import subprocess

from tests.support.far_ends import FarEnd
from tests.support.running import wait_for

_PRESS = re.compile(rb"KeyPress event, serial \d+, synthetic NO,.*?keysym 0x\w+, (\w+)\)", re.S)
_MODIFIERS = ("Shift_L", "ISO_Level3_Shift", "Caps_Lock", "ISO_Next_Group")


class Editor(FarEnd):
    """It has an X display of its own, where keys repeat. It hears the name of all that is typed."""

    def __init__(self, *layout):
        from Xlib import display

        # Left to choose, Xvfb would take over the socket of one in another network namespace.
        name = f":{100 + secrets.randbelow(50_000)}"
        command = ["Xvfb", name, "-displayfd", "1", "-nolisten", "tcp"]
        self._server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        assert self._server.stdout.readline()
        self.env = os.environ | {"DISPLAY": name, "WAYLAND_DISPLAY": ""}
        self._display, self._rest = display.Display(name), b""
        assert self._display.get_keyboard_control().global_auto_repeat
        self.use(*layout or ["us"])
        command = ["stdbuf", "-oL", "xev", "-root", "-event", "keyboard"]
        self._xev = subprocess.Popen(command, stdout=subprocess.PIPE, env=self.env)
        wait_for(lambda: self._display.screen().root.get_attributes().all_event_masks)
        super().__init__()

    def use(self, *layout):
        subprocess.run(["setxkbmap", *layout], env=self.env, check=True)

    def press_caps_lock(self):
        from Xlib import X

        for event in (X.KeyPress, X.KeyRelease):
            self._display.xtest_fake_input(event, 66)
        self._display.sync()

    def keys_down(self):
        return sum(byte.bit_count() for byte in self._display.query_keymap())

    def _poll(self):
        if select.select([self._xev.stdout], [], [], 0.05)[0]:
            self._rest += os.read(self._xev.stdout.fileno(), 65536)
            while press := _PRESS.search(self._rest):  # as a game does, it skips synthetic events
                self._rest = self._rest[press.end() :]
                if press[1].decode() not in _MODIFIERS:
                    yield press[1].decode()

    def _release(self):
        self._display.close()
        for process in (self._xev, self._server):
            with process:
                process.terminate()
