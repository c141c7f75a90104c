"""Reaching this machine's keyboard and pointer, for `keys` and `mouse`."""

import ctypes
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from typing import Any

from bci_online.client import Command
from bci_online.errors import InputError
from bci_online.receivers.guard import move_of
from bci_online.receivers.loop import needing

Area = tuple[tuple[int, int], tuple[int, int]]  # the first and the last pixel across, and down

_MACOS_SERVICES = "/System/Library/Frameworks/ApplicationServices.framework/ApplicationServices"
_VIRTUAL_SCREEN = (76, 77, 78, 79)  # Windows' metrics for its left, top, width and height

log = logging.getLogger(__name__)


class Moves:
    """Tells one move from the next.

    With `once`, one that goes on after a break is not new. Nor is one that is under way at the
    first message, which an earlier receiver may have carried out.
    """

    def __init__(self, once: bool) -> None:
        self._once = once
        self._move: object = None

    def changed(self, command: Command) -> bool:
        if self._once and command.message and self._move is None:
            self._move = move_of(command)
        if self._once and command.command == "stop":
            return False
        before, self._move = self._move, move_of(command)
        return self._move != before


@cache  # it warns
def load_pynput() -> Any:
    try:
        with needing("pynput"):
            import pynput
    except ImportError:  # which is how pynput says that it found no display
        raise InputError(
            "There is no display to send input to. Run this in a terminal of the desktop, or set "
            "DISPLAY to it. On Linux, log in to an X11 (Xorg) session, as Wayland will not do."
        ) from None
    if sys.platform == "darwin" and not ctypes.CDLL(_MACOS_SERVICES).AXIsProcessTrusted() & 1:
        raise InputError(
            "macOS does not let this terminal send input. Allow it in System Settings, under "
            "Privacy & Security, Accessibility, and start it again."
        )
    if os.environ.get("WAYLAND_DISPLAY"):
        log.warning("Under Wayland most programs get no such input. Log in to an X11 session.")
    return pynput


def screen() -> Area:
    """The rectangle around all monitors as they are now, in the pointer's coordinates."""
    if sys.platform == "win32":
        boxes = [tuple(map(ctypes.windll.user32.GetSystemMetrics, _VIRTUAL_SCREEN))]
    elif sys.platform == "darwin":
        import Quartz  # which pynput brings

        _, monitors, count = Quartz.CGGetActiveDisplayList(32, None, None)
        bounds = map(Quartz.CGDisplayBounds, monitors[:count])
        boxes = [(b.origin.x, b.origin.y, b.size.width, b.size.height) for b in bounds]
    else:
        from Xlib.display import Display

        with closing(Display()) as display:
            boxes = [(0, 0, display.screen().width_in_pixels, display.screen().height_in_pixels)]
    across = [int(edge) for x, _, width, _ in boxes for edge in (x, x + width - 1)]
    down = [int(edge) for _, y, _, height in boxes for edge in (y, y + height - 1)]
    return (min(across), max(across)), (min(down), max(down))


@contextmanager
def sending() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each system's backend has errors of its own
        raise InputError(f"The desktop took no input ({error}). Start this again in it.") from None
