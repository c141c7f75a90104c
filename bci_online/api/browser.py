"""Starting the console, and opening it."""

import logging
import os
import sys
import threading
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bci_online.console.console import Console

OPENING_SECONDS = 5.0

log = logging.getLogger(__name__)


def start_console(port: int | None, browse: bool) -> "Console":
    from bci_online.console.console import Console

    console = Console(port or 0)
    announce(console.url, browse)
    return console


def announce(url: str, browse: bool, wait: bool = False) -> None:
    log.info("The console is at %s", url)
    if browse:  # in a thread, as some browsers do not return until they are closed
        (opening := threading.Thread(target=_open, args=[url], daemon=True)).start()
        opening.join(OPENING_SECONDS * wait)


def _open(url: str) -> None:
    import webbrowser

    # Without a desktop, webbrowser would hand the terminal to a text browser.
    desktop = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if not ((desktop or sys.platform != "linux") and webbrowser.open(url)):
        log.info("No browser could be opened. Open that address yourself, or pass --no-browser.")
