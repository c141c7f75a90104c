"""Keeps the screen and the computer awake."""

import logging
import os
import sys
import threading

BLANKS = "The screen may go dark, and the computer to sleep. Switch both off in its power settings."

log = logging.getLogger(__name__)


class Wakefulness:
    """From a thread, as asking the desktop may take seconds. `is_refused` says if that failed.

    With `warns`, so does the log. Otherwise a page does, unless it can keep the screen on itself.
    """

    def __init__(self, warns: bool) -> None:
        self.is_refused = False
        self._closed = threading.Event()
        has_screen = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
        if has_screen or sys.platform != "linux":
            threading.Thread(target=self._keep, args=[warns], daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _keep(self, warns: bool) -> None:
        from wakepy import keep

        with keep.presenting(on_fail="pass") as mode:
            self.is_refused = not mode.active
            if self.is_refused and warns:
                log.warning(BLANKS)
            self._closed.wait()
