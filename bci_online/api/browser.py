"""Starting the console, and opening it. Nothing else reaches into its package."""

import logging
import os
import sys
import threading
from typing import TYPE_CHECKING

from bci_online.api.options import within

if TYPE_CHECKING:
    from pathlib import Path

    from bci_online.acquisition.source import Source
    from bci_online.coaching.countdown import Countdown
    from bci_online.coaching.session import Session
    from bci_online.console.console import Console
    from bci_online.console.live import Live
    from bci_online.service.service import Service

log = logging.getLogger(__name__)


def live_scene(
    service: "Service", source: "Source", countdown: "Countdown", model: "Path"
) -> "Live":
    from bci_online.console.live import Live

    return Live(service, source, countdown, model)


def start_console(subject: "Live | Session", port: int | None, browse: bool) -> "Console":
    from bci_online.console.console import Console

    console = Console(subject, int(within("--console-port", port or 0, 0, 65535)))
    log.info("The console is at %s", console.url)
    if browse:  # in a thread, as some browsers do not return until they are closed
        threading.Thread(target=_open, args=[console.url], daemon=True).start()
    return console


def _open(url: str) -> None:
    import webbrowser

    # Without a desktop, webbrowser would hand the terminal to a text browser.
    desktop = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if not ((desktop or sys.platform != "linux") and webbrowser.open(url)):
        log.info("No browser could be opened. Open that address yourself, or pass --no-browser.")
