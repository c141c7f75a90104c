"""Serves the pages and their WebSocket on 127.0.0.1, from a thread of its own."""

import asyncio
import hmac
import logging
import re
import secrets
import socket
import threading
from collections import deque
from collections.abc import Awaitable, Callable, Mapping
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, BinaryIO, Protocol

import msgspec
from aiohttp import WSCloseCode, WSMsgType, web

from bci_online.acquisition.clock import now
from bci_online.coaching.requests import Clock, Next, Request, Tab, TabClosed, encode
from bci_online.errors import InputError
from bci_online.selection.media import Media

FRAME_SECONDS = 1 / 32
AFTER_MESSAGE = 0.004  # seconds in which its receivers have the processor
NOTE_SECONDS = 12.0
STATIC = Path(__file__).with_name("static")
MAX_REQUEST_BYTES = 8192
CLOSE_SECONDS = 0.5

_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")  # any port, for a tunnel
_PUBLIC = re.compile(r"/(challenge|(?!pictures/)[\w/-]+\.(js|css|svg))")  # with no data in it
_INERT = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:"  # for an SVG
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class PageFrame(msgspec.Struct, tag="frame"):
    """All that a page draws at one moment."""

    session: Any = None  # a `SessionFrame`
    home: Any = None  # a `HomeFrame`
    stalled: bool = False  # whether the session has not answered, so that its frame is old
    notes: list[str] = []  # the newest warnings


class Site(Protocol):
    """What the server shows. Each call comes from the server's thread."""

    clock: Callable[[], float]

    async def frame(self, tab: Tab) -> PageFrame:
        """Wait for the next frame of `tab`."""

    def pictures(self) -> Mapping[str, Media]:
        """By the names that a page asks for."""

    def handle(self, request: Request | TabClosed, tab: Tab) -> None: ...


async def until_next_frame(message_time: float, time: float) -> None:
    """Wait until just after the next message, so that the two do not contend for a processor."""
    await asyncio.sleep((message_time + AFTER_MESSAGE - time) % FRAME_SECONDS)


class Server:
    """Serves `site` on `port`, or on a free one, to whoever has its `url`.

    The token in that address lasts for this run. It is the HMAC of a public challenge under
    `secret`, which a page is told and keeps in memory alone. So a tab that is left open can work
    out the next run's token, and gives nothing of use to a stranger who has taken the port.

    `receive` is given a person's key and a name, and opens the file that a page is sending.
    """

    def __init__(
        self,
        site: Site,
        port: int = 0,
        secret: str | None = None,
        receive: Callable[[str, str], AbstractContextManager[BinaryIO]] | None = None,
    ) -> None:
        try:
            listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InputError(
                f"The console cannot use port {port}: {str(error.strerror).split(' (')[0]}. "
                "Choose another with --console-port, or leave that out."
            ) from None
        self._site, self._receive, self.port = site, receive, listener.getsockname()[1]
        self.secret, self._challenge = secret or secrets.token_urlsafe(24), secrets.token_hex(16)
        self._token = hmac.digest(self.secret.encode(), self._challenge.encode(), "sha256").hex()[
            :32
        ]
        self.url = f"http://127.0.0.1:{self.port}/?token={self._token}"
        self._notes = _Notes(logging.WARNING)
        logging.getLogger("bci_online").addHandler(self._notes)
        self._sockets: set[web.WebSocketResponse] = set()
        self._closing = asyncio.Event()
        # Windows' default loop closes its listener when a connection is reset before `accept`.
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(
            target=self._loop.run_until_complete, args=[self._serve(listener)], daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        logging.getLogger("bci_online").removeHandler(self._notes)
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()
        self._loop.close()

    async def _serve(self, listener: socket.socket) -> None:
        app = web.Application(middlewares=[self._guard])
        app.router.add_get("/socket", self._talk)
        app.router.add_get("/pictures/{name:.+}", self._picture)
        app.router.add_post("/files", self._upload)
        app.router.add_get("/challenge", self._tell_challenge)
        app.router.add_get("/", self._index)
        app.router.add_static("/", STATIC)
        app.on_response_prepare.append(self._add_headers)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=CLOSE_SECONDS)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await self._closing.wait()
        farewells = [each.close(code=WSCloseCode.GOING_AWAY) for each in self._sockets]
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*farewells), CLOSE_SECONDS)
        await runner.cleanup()

    @web.middleware
    async def _guard(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        """The Host check stops DNS rebinding; Origin, other sites; the token, other users."""
        host = request.headers.get("Host", "")
        origin = request.headers.get("Origin", f"http://{host}")
        token = request.query.get("token", "").encode(errors="replace")
        if not _HOST.fullmatch(host) or origin != f"http://{host}":
            raise web.HTTPForbidden(text="The console answers only its own pages on 127.0.0.1.")
        if not (
            _PUBLIC.fullmatch(request.path) or hmac.compare_digest(token, self._token.encode())
        ):
            raise web.HTTPForbidden(text="Open the whole address that bci-online printed.")
        return await handler(request)

    async def _add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)
        if request.path.startswith("/pictures/"):
            response.headers["Content-Security-Policy"] = _INERT
        elif request.path.endswith(".js"):  # Windows' registry may give scripts another type
            response.content_type = "text/javascript"

    async def _index(self, request: web.Request) -> web.FileResponse:
        return web.FileResponse(STATIC / "index.html")

    async def _tell_challenge(self, request: web.Request) -> web.Response:
        return web.Response(text=self._challenge)

    async def _picture(self, request: web.Request) -> web.Response:
        if not (picture := self._site.pictures().get(request.match_info["name"])):
            raise web.HTTPNotFound
        return web.Response(body=picture.content, content_type=picture.kind)

    async def _upload(self, request: web.Request) -> web.Response:
        person, name = (request.query.get(key, "") for key in ("person", "name"))
        if not self._receive:
            raise web.HTTPBadRequest(text="Only the home page of `bci-online start` takes files.")
        try:
            with self._receive(person, name) as file:
                async for piece in request.content.iter_any():
                    file.write(piece)
        except InputError as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        return web.Response()

    async def _talk(self, request: web.Request) -> web.WebSocketResponse:
        page = web.WebSocketResponse(
            timeout=CLOSE_SECONDS, compress=False, max_msg_size=MAX_REQUEST_BYTES
        )
        await page.prepare(request)
        tab, asked = Tab(), asyncio.Event()
        # Frames have a task of their own, so that a stop never waits behind one.
        frames = asyncio.create_task(self._send_frames(page, tab, asked))
        self._sockets.add(page)
        try:
            async for message in page:
                if message.type is WSMsgType.TEXT:
                    await self._take(message.data, page, tab, asked)
        except msgspec.DecodeError as error:
            cause = str(error).encode("ascii", "replace")[:120]
            await page.close(code=WSCloseCode.UNSUPPORTED_DATA, message=cause)
        except ConnectionError:
            pass
        finally:
            frames.cancel()
            self._sockets.discard(page)
            self._site.handle(TabClosed(), tab)
        return page

    async def _take(
        self, text: str, page: web.WebSocketResponse, tab: Tab, asked: asyncio.Event
    ) -> None:
        match request := _decode(text):
            case Clock(sent):
                reply = {"type": "clock", "sent": sent, "time": self._site.clock()}
                await page.send_str(encode(reply | {"secret": self.secret}).decode())
            case Next(view):
                tab.view = view
                asked.set()
        self._site.handle(request, tab)

    async def _send_frames(
        self, page: web.WebSocketResponse, tab: Tab, asked: asyncio.Event
    ) -> None:
        with suppress(ConnectionError):
            while await asked.wait():
                asked.clear()
                frame = await self._site.frame(tab)
                if not (frame.session or frame.stalled):  # one person's are not for the next
                    self._notes.clear()
                frame.notes = self._notes.recent()
                await page.send_str(encode(frame).decode())


class _Notes(logging.Handler):
    """The newest warnings. One that is `lasting` has a banner instead, for as long as it lasts."""

    def __init__(self, level: int) -> None:
        super().__init__(level)
        self._notes: deque[tuple[float, str]] = deque(maxlen=3)

    def emit(self, record: logging.LogRecord) -> None:
        if not getattr(record, "lasting", False):
            self._notes.append((now(), record.getMessage()))

    def clear(self) -> None:
        self._notes.clear()

    def recent(self) -> list[str]:
        since = now() - NOTE_SECONDS
        return list(dict.fromkeys(text for time, text in self._notes.copy() if time > since))


_decode: Callable[[str], Request] = msgspec.json.Decoder(Request).decode
