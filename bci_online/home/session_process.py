"""A session in a process of its own, so that the home page outlives whatever happens to it."""

import asyncio
import gc
import logging
import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any, NamedTuple

from msgspec import Raw

from bci_online.acquisition.clock import now
from bci_online.coaching.requests import Request, Tab, TabClosed, encode
from bci_online.console.server import PageFrame, until_next_frame
from bci_online.errors import in_words
from bci_online.home.assignment import Assignment, make_session
from bci_online.home.contact import CarerContact, last_alarm
from bci_online.home.supervisor import Pulse
from bci_online.processes import start_process
from bci_online.selection.media import Media

if TYPE_CHECKING:
    from bci_online.session.session import Session

FRAME_PATIENCE = 0.4  # seconds, after which the page is told that the session does not answer
EXIT_SECONDS = 20.0  # for a session to let go of its headset and its receiver
CRASHED = "That ended unexpectedly. Check that nothing still moves, and try again."

log = logging.getLogger(__name__)


class TabRequest(NamedTuple):
    """From the home page to the session. A `request` of None asks for a frame."""

    tab: int
    view: str
    request: Request | TabClosed | None


class EncodedFrame(NamedTuple):
    """A `SessionFrame` as JSON, so that the home page need not load what it is made of."""

    tab: int
    json: bytes
    message_time: float
    pictures: dict[str, Media] | None  # if they are new


class Logged(NamedTuple):
    level: int
    text: str
    lasting: bool


class Failed(NamedTuple):
    reason: str


class _Channel:
    """One end of the pipe. Sending never waits, and sending None ends the other side's reading."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._outbox = pipe, queue.SimpleQueue[object]()
        self.send = self._outbox.put
        self.is_broken = False  # whether the other side has gone without a word
        self._thread = threading.Thread(target=self._write, daemon=True)
        self._thread.start()

    def __iter__(self) -> Iterator[Any]:
        try:
            yield from iter(self._pipe.recv, None)
        except (EOFError, OSError):
            self.is_broken = True

    def close(self) -> None:
        self.send(None)
        self._thread.join()

    def _write(self) -> None:
        with suppress(OSError):
            for item in iter(self._outbox.get, None):
                self._pipe.send(item)
            self._pipe.send(None)


class SessionProcess:
    """Runs the session of `assignment`. When that is over, `ended` is given its error, or ""."""

    def __init__(self, assignment: Assignment, ended: Callable[[str], None]) -> None:
        self.pictures: dict[str, Media] = {}
        self.pulse = Pulse()
        self._wanted: dict[int, Future[EncodedFrame]] = {}  # by tab
        self._newest: EncodedFrame | None = None
        pipe, far_end = multiprocessing.Pipe()
        context = multiprocessing.get_context("spawn")
        self._process = context.Process(target=_main, args=[far_end, assignment])
        with far_end:
            start_process(self._process)
        self._channel = _Channel(pipe)
        self._thread = threading.Thread(target=self._supervise, args=[ended], daemon=True)
        self._thread.start()

    async def frame(self, tab: Tab) -> PageFrame:
        """The session's next frame for `tab`. If none comes in time, the last is marked stalled."""
        await until_next_frame(self._newest.message_time if self._newest else 0.0, now())
        if not (wanted := self._wanted.get(id(tab))):
            wanted = self._wanted[id(tab)] = Future()
            self._channel.send(TabRequest(id(tab), tab.view, None))
        await asyncio.wait([asyncio.wrap_future(wanted)], timeout=FRAME_PATIENCE)
        if wanted.done():
            return PageFrame(session=Raw(wanted.result().json))
        return PageFrame(session=self._newest and Raw(self._newest.json), stalled=True)

    def handle(self, request: Request | TabClosed, tab: Tab) -> None:
        self._channel.send(TabRequest(id(tab), tab.view, request))

    def end(self) -> None:
        """Ask it to end, and kill it if it does not. This does not wait."""
        self._channel.send(None)
        (killer := threading.Timer(EXIT_SECONDS, self._process.kill)).daemon = True
        killer.start()

    def kill(self) -> None:
        self._process.kill()

    def join(self) -> None:
        self._thread.join()

    def _supervise(self, ended: Callable[[str], None]) -> None:
        error = ""
        for report in self._channel:
            match report:
                case EncodedFrame(tab, _, _, pictures):
                    self._newest, self.pictures = report, pictures or self.pictures
                    self._wanted.pop(tab).set_result(report)
                case Logged(level, text, lasting):
                    log.log(level, "%s", text, extra={"lasting": lasting})
                case Pulse():
                    self.pulse = report
                case Failed(reason):
                    error = reason
        self._process.join()
        self._channel.close()
        if self._process.exitcode:
            error = error or CRASHED
        ended(error)


class _Forwarder(logging.Handler):
    def __init__(self, channel: _Channel) -> None:
        super().__init__()
        self._channel = channel

    def emit(self, record: logging.LogRecord) -> None:
        lasting = getattr(record, "lasting", False)
        self._channel.send(Logged(record.levelno, self.format(record), lasting))


def _main(pipe: Connection, assignment: Assignment) -> None:
    for name in ("SIGINT", "SIGBREAK"):  # the home page decides when to end
        signal.signal(getattr(signal, name, signal.SIGINT), signal.SIG_IGN)
    gc.set_threshold(50_000)  # as for a command: importing makes many objects, and no garbage
    channel, logger = _Channel(pipe), logging.getLogger("bci_online")
    logger.setLevel(logging.INFO)
    logger.addHandler(_Forwarder(channel))
    is_over, person, contact = threading.Event(), assignment.person, None
    try:
        session = make_session(assignment)
        if assignment.step == "use" and "menu" in (assignment.choice or person.options):
            contact = CarerContact().updated(person)
        threading.Thread(target=_pulse, args=[channel, session, is_over], daemon=True).start()
        signal.signal(signal.SIGTERM, lambda *_: session.end())
        threading.Thread(target=_answer, args=[channel, session, is_over], daemon=True).start()
        session.run()
    except Exception as error:
        channel.send(Failed(in_words(error)))
    is_over.set()
    channel.close()
    if channel.is_broken and contact:
        last_alarm(contact, person.folder.parent)


def _pulse(channel: _Channel, session: "Session", is_over: threading.Event) -> None:
    while not is_over.wait(0.5):
        channel.send(Pulse(*session.pulse))


def _answer(channel: _Channel, session: "Session", is_over: threading.Event) -> None:
    tabs: dict[int, Tab] = {}
    sent = session.pictures
    for number, view, request in channel:
        tab = tabs.setdefault(number, Tab())
        tab.view = view
        if isinstance(request, TabClosed):
            del tabs[number]
        if request:
            session.handle(request, tab)
            continue
        frame, pictures = session.frame(tab), session.pictures
        new, sent = None if pictures is sent else pictures, pictures
        channel.send(EncodedFrame(number, encode(frame), frame.message_time or 0.0, new))
    session.end()  # the home page has asked for that, or has gone
    if not is_over.wait(EXIT_SECONDS):
        os._exit(1)
