"""One home page for each folder of people, on the same port every time, for this user alone."""

import html
import logging
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path

import msgspec

from bci_online.coaching.model_files import copy
from bci_online.console.console import open_in_browser
from bci_online.console.server import Server
from bci_online.errors import InputError
from bci_online.home.home import Home
from bci_online.home.people import make_private, people_in
from bci_online.settings.options import StartOptions
from bci_online.settings.profile import STOP_FILE
from bci_online.storage import atomic_write, home_file, is_locked, locked, stop_file

log = logging.getLogger(__name__)


class _Address(msgspec.Struct):
    """Kept, so that a second start finds the first, and a tab that was left open the next."""

    port: int = 0
    secret: str = ""  # see `Server`
    url: str = ""


@contextmanager
def _failure_shown() -> Iterator[None]:
    """A launcher on Linux has no terminal, so the error opens where the page would have."""
    try:
        yield
    except Exception as error:
        has_desktop = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
        if (
            has_desktop
            and not os.isatty(2)
            and not {"--no-browser", "--shortcut", "--at-login"} & {*sys.argv}
        ):
            import webbrowser

            said = str(error) if isinstance(error, InputError) else repr(error)
            with suppress(OSError):
                (note := home_file("consoles", "failure", ".txt")).parent.mkdir(0o700, True, True)
                note.write_text(f"bci-online has stopped.\n\n{said}\n", "utf-8-sig", "replace")
                webbrowser.open(note.absolute().as_uri())
        raise


@_failure_shown()
def people_folder(named: Path | None) -> Path:
    """Make the folder that was `named`, or the usual one, and return its whole path."""
    folder = (named or Path.home() / "bci-people").expanduser().resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        next(folder.iterdir(), None)
    except OSError as error:
        raise InputError(
            f"Cannot use {folder}: {error.strerror}. Plug in its disk, or name another folder."
        ) from None
    if folder.name == "bci-people":  # any other may hold more than people
        make_private(folder)
    return folder


@_failure_shown()
def start(home: Home, folder: Path, options: StartOptions) -> None:
    """Serve the home page until it is ended, or open the one that is being served."""
    kept = home_file("consoles", folder, ".json")
    with ExitStack() as stack:
        with locked(kept):  # so that two starts at once take turns
            last = _Address()
            with suppress(OSError, msgspec.MsgspecError):
                last = msgspec.json.decode(kept.read_bytes(), type=_Address)
            if is_locked(folder):
                log.info("bci-online is running already for %s.", folder)
                return _announce(last.url, not options.no_browser, wait=True)
            stack.enter_context(locked(folder))
            server = stack.enter_context(closing(_serve(home, options.console_port, last)))
            with suppress(OSError, InputError):
                if last.port and not last.secret:
                    _migrate_stop(folder, options.zmq)
                kept.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                with atomic_write(kept, 0o600) as file:
                    file.write(
                        msgspec.json.encode(_Address(server.port, server.secret, server.url))
                    )
        stack.callback(_opening_page().unlink, missing_ok=True)
        _announce(server.url, not options.no_browser)
        log.info("The people are kept in %s. Ctrl-C ends.", folder)
        home.open_page = partial(_announce, server.url, not options.no_browser)
        home.serve()
    return None


def _serve(home: Home, port: int | None, last: _Address) -> Server:
    new_secret = secrets.token_urlsafe(24)
    if port is None or port == last.port:
        with suppress(InputError):
            return Server(home, last.port, last.secret or new_secret, home.receive)
    # Whoever has the old port could have a tab that was left open answer our challenge.
    return Server(home, port or 0, new_secret, home.receive)


def _migrate_stop(folder: Path, address: str) -> None:
    """Release 1.2 kept the home page's stop by port. It may be anyone's, so it holds everyone."""
    if (stop := stop_file(address)).is_file():
        for person in people_in(folder):
            copy(stop, person.folder / STOP_FILE)


def _announce(url: str, browse: bool, wait: bool = False) -> None:
    """Other users can read a browser's command line, so it gets a private file that leads on."""
    log.info("The console is at %s", url)
    if not browse:
        return
    try:
        with atomic_write(page := _opening_page(), 0o600) as file:
            file.write(f'<meta http-equiv="refresh" content="0;url={html.escape(url)}">'.encode())
        open_in_browser(page.as_uri(), wait)
    except InputError as error:
        log.warning("%s Open that address yourself.", error)


def _opening_page() -> Path:
    """Not in a hidden folder, where Ubuntu's browsers may not read."""
    return Path(os.environ.get("BCI_ONLINE_HOME") or Path.home(), "bci-online.html").absolute()
