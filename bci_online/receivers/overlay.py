"""Starts the window that keeps the question in sight, in its own process, as Qt may abort."""

import importlib.util
import logging
import subprocess
import sys
from pathlib import Path

from bci_online.client import Command
from bci_online.receivers.loop import Target
from bci_online.wording import installing

TOOLKIT = "PySide6-Essentials"

log = logging.getLogger(__name__)


class Overlaid:
    """`target`, with the overlay from when the service at `address` first has options to show."""

    def __init__(self, target: Target, address: str, keys: Path | None) -> None:
        self._target, self._arguments = target, [address, *([str(keys)] if keys else [])]
        self._window: subprocess.Popen[bytes] | None = None
        self._is_tried = False

    def obey(self, command: Command) -> None:
        self._target.obey(command)
        if command.message.get("labels") and not self._is_tried:
            self._is_tried = True
            self._open()
        if self._window and self._window.poll() is not None:
            self._close_window()
            log.warning(
                "The question cannot be shown above other windows, so keep the board in sight. "
                "On Debian and Ubuntu, the package libxcb-cursor0 may be missing."
            )

    def close(self) -> None:
        try:
            self._target.close()
        finally:
            self._close_window()

    def _open(self) -> None:
        if not importlib.util.find_spec("PySide6"):
            log.warning("To see the question above other windows, run: %s", installing(TOOLKIT))
            return
        self._window = subprocess.Popen(
            [sys.executable, "-m", "bci_online.receivers.overlay_window", *self._arguments],
            stdin=subprocess.PIPE,  # it ends when that does
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def _close_window(self) -> None:
        window, self._window = self._window, None
        if window:
            with window:
                window.kill()
