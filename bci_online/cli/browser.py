"""Starting the console, and opening it. The commands reach the console only through here."""

import os
import sys
import threading
from typing import TYPE_CHECKING, Annotated

from bci_online.cli.options import flag, option, within
from bci_online.cli.terminal import tell

if TYPE_CHECKING:
    from pathlib import Path

    from bci_online.acquisition.source import Source
    from bci_online.coaching.countdown import Countdown
    from bci_online.coaching.session import Session
    from bci_online.console.console import Console
    from bci_online.console.live import Live
    from bci_online.service.service import Service

ConsolePort = Annotated[int | None, option("PORT", "The console's port. Default: a free one.")]
NoBrowser = Annotated[bool, flag("--no-browser", "Show the cues in the terminal.")]


def live_scene(
    service: "Service", source: "Source", countdown: "Countdown", model: "Path"
) -> "Live":
    from bci_online.console.live import Live

    return Live(service, source, countdown, model)


def start_console(subject: "Live | Session", port: int | None, browse: bool) -> "Console":
    from bci_online.console.console import Console

    console = Console(subject, int(within("--console-port", port or 0, 0, 65535)))
    tell(f"The console is at {console.url}")
    if browse:  # in a thread, as some browsers do not return until they are closed
        threading.Thread(target=_open, args=[console.url], daemon=True).start()
    return console


def _open(url: str) -> None:
    import webbrowser

    # Without a desktop, webbrowser would hand the terminal to a text browser.
    desktop = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if not ((desktop or sys.platform != "linux") and webbrowser.open(url)):
        tell("No browser could be opened. Open that address yourself, or pass --no-browser.")
