"""One console for each folder of people, at the same address every time."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import msgspec

from bci_online.api.browser import announce
from bci_online.api.desk import Desk
from bci_online.api.options import StartOptions
from bci_online.console.console import Console
from bci_online.errors import InputError
from bci_online.storage import atomic_write, home_file, is_locked, locked

log = logging.getLogger(__name__)


class _Address(msgspec.Struct):
    """Kept, so that a tab that was left open finds the next start."""

    port: int = 0
    token: str | None = None
    url: str = ""


@contextmanager
def _failure_shown() -> Iterator[None]:
    """A launcher on Linux has no terminal, so the error opens where the page would have."""
    try:
        yield
    except Exception as error:
        has_desktop = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
        if has_desktop and not os.isatty(2) and not {"--no-browser", "--shortcut"} & {*sys.argv}:
            import webbrowser

            said = str(error) if isinstance(error, InputError) else repr(error)
            with suppress(OSError):
                (note := home_file("consoles", "failure", ".txt")).parent.mkdir(0o700, True, True)
                note.write_text(f"bci-online has stopped.\n\n{said}\n", "utf-8-sig", "replace")
                webbrowser.open(note.absolute().as_uri())
        raise


@_failure_shown()
def made(folder: Path | None) -> Path:
    folder = (folder or Path.home() / "bci-people").expanduser().resolve()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        next(folder.iterdir(), None)
    except OSError as error:
        raise InputError(
            f"Cannot use {folder}: {error.strerror}. Plug in its disk, or name another folder."
        ) from None
    return folder


@_failure_shown()
def start(desk: Desk, folder: Path, options: StartOptions) -> None:
    """Serve the home page until it is ended, or open the one that is being served."""
    kept = home_file("consoles", folder, ".json")
    with ExitStack() as stack:
        with locked(kept):  # so that two starts at once take turns
            last = _Address()
            with suppress(OSError, msgspec.MsgspecError):
                last = msgspec.json.decode(kept.read_bytes(), type=_Address)
            if is_locked(folder):
                log.info("bci-online is running already for %s.", folder)
                return announce(last.url, not options.no_browser, wait=True)
            stack.enter_context(locked(folder))
            console = stack.enter_context(closing(_open(desk, options.console_port, last)))
            with suppress(OSError, InputError):
                kept.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                with atomic_write(kept) as file:
                    file.write(msgspec.json.encode(_Address(*console.address, console.url)))
        announce(console.url, not options.no_browser)
        log.info("The people are kept in %s. Ctrl-C ends.", folder)
        desk.serve(console)
    return None


def _open(desk: Desk, port: int | None, last: _Address) -> Console:
    if port is None or port == last.port:
        with suppress(InputError):
            return Console(last.port, last.token, desk)
    return Console(port or 0, host=desk)  # whoever has that port may have learned the token
