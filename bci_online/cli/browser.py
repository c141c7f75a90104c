"""Starting the console, and opening it."""

import os
import sys
import threading
from typing import TYPE_CHECKING, Annotated

from bci_online.cli.options import option, within
from bci_online.cli.terminal import tell

if TYPE_CHECKING:
    from bci_online.console.console import Console
    from bci_online.console.scene import Scene

ConsolePort = Annotated[int | None, option("PORT", "The console's port. Default: a free one.")]


def start_console(scene: "Scene", port: int | None, browse: bool) -> "Console":
    from bci_online.console.console import Console

    console = Console(scene, int(within("--console-port", port or 0, 0, 65535)))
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
