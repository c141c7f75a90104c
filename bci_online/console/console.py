"""The console of one session, and opening a console in the browser."""

import logging
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from typing import TYPE_CHECKING

from bci_online.coaching.requests import Request, Tab, TabClosed
from bci_online.console.server import PageFrame, Server, until_next_frame
from bci_online.selection.media import Media

if TYPE_CHECKING:  # the home page must show before this has loaded
    from bci_online.session.session import Session

OPENING_SECONDS = 5.0

log = logging.getLogger(__name__)


class SessionSite:
    """Shows a session that runs in this process."""

    def __init__(self, session: "Session") -> None:
        self._session, self._message_time = session, 0.0
        self.clock = session.environment.clock

    async def frame(self, tab: Tab) -> PageFrame:
        await until_next_frame(self._message_time, self.clock())
        frame = self._session.frame(tab)
        self._message_time = frame.message_time or 0.0
        return PageFrame(session=frame)

    def pictures(self) -> Mapping[str, Media]:
        return self._session.pictures

    def handle(self, request: Request | TabClosed, tab: Tab) -> None:
        self._session.handle(request, tab)


@contextmanager
def console_of(session: "Session", port: int | None, browse: bool) -> Iterator[None]:
    """Serve the console of `session`, if it is to have one, from its first event on.

    By then its options have been accepted. With `browse`, the console is opened in the browser.
    """
    with ExitStack() as stack:

        @cache
        def serve() -> None:
            server = stack.enter_context(closing(Server(SessionSite(session), port or 0)))
            log.info("The console is at %s", server.url)
            if browse:
                open_in_browser(server.url)

        if session.has_console:
            session.listen(lambda event: serve())
        yield


def open_in_browser(url: str, wait: bool = False) -> None:
    """Open `url` from a thread, as some browsers do not return until they are closed."""
    (opening := threading.Thread(target=_open, args=[url], daemon=True)).start()
    if wait:
        opening.join(OPENING_SECONDS)


def _open(url: str) -> None:
    import webbrowser

    # Without a desktop, webbrowser would hand the terminal to a text browser.
    desktop = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if not ((desktop or sys.platform != "linux") and webbrowser.open(url)):
        log.info("No browser could be opened. Open that address yourself, or pass --no-browser.")
