"""The console: keeps the newest warnings, and shows one scene after another."""

import logging
from collections import deque
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, BinaryIO, Protocol

from bci_online.acquisition.clock import now
from bci_online.coaching.requests import Left, Request
from bci_online.console.server import Server, Tab
from bci_online.errors import InputError

if TYPE_CHECKING:  # the home page must show before these have loaded
    from bci_online.console.traces import Traces
    from bci_online.service.service import Service

FRAME_SECONDS = 1 / 32
AFTER_MESSAGE = 0.004  # seconds in which its receivers have the processor
NOTE_SECONDS = 12.0


class Scene(Protocol):
    """Cues, a verdict or a running service. Each call comes from the server's thread."""

    def frame(self, view: str) -> dict[str, Any]:
        """What a page that shows `view` draws. Its `phase` says which views there are."""

    def obey(self, request: Request | Left, tab: Tab) -> None: ...


class Host(Protocol):
    """What outlasts the scenes: the home page. It hears every request."""

    def frame(self) -> dict[str, Any]:
        """Shown between scenes. A scene's own fields take precedence."""

    def obey(self, request: Request | Left) -> None: ...

    def receive(self, person: str, name: str) -> AbstractContextManager[BinaryIO]: ...


class Console:
    """All its work happens when a tab asks for a frame."""

    def __init__(self, port: int = 0, token: str | None = None, host: Host | None = None) -> None:
        self._shown: tuple[Scene, Traces | None] | None = None
        self._host = host
        self._notes = _Notes(logging.WARNING)
        self._server = Server(self, port, token)
        self.url, self.address = self._server.url, self._server.address
        logging.getLogger("bci_online").addHandler(self._notes)

    def show(self, scene: Scene, service: "Service | None" = None) -> None:
        from bci_online.console.traces import Traces

        if service and self._host:  # it has no terminal to be started from again
            service.patient = True
        self._shown = scene, service.attach(Traces(service)) if service else None

    def clear(self) -> None:
        self._shown = None

    @property
    def last_error(self) -> str:
        return self._notes.last_error

    def close(self) -> None:
        logging.getLogger("bci_online").removeHandler(self._notes)
        self._server.close()

    def delay(self) -> float:
        """Until just after the next message, so that the two do not contend for the GIL."""
        traces = (shown := self._shown) and shown[1]
        latest = traces and traces.service.latest
        return (latest.time + AFTER_MESSAGE - now()) % FRAME_SECONDS if latest else FRAME_SECONDS

    def obey(self, request: Request | Left, tab: Tab) -> None:
        if self._host:
            self._host.obey(request)
        if shown := self._shown:
            shown[0].obey(request, tab)

    def receive(self, person: str, name: str) -> AbstractContextManager[BinaryIO]:
        if not self._host:
            raise InputError("Only the home page of `bci-online start` takes files.")
        return self._host.receive(person, name)

    def pictures(self) -> list[bytes]:
        return getattr(shown[0], "pictures", []) if (shown := self._shown) else []

    def frame(self, tab: Tab) -> dict[str, Any]:
        frame = {
            "time": now(),
            "notes": self._notes.recent(),
            "phase": "working",
            "what": "Starting",
        }
        frame |= self._host.frame() if self._host else {}
        if shown := self._shown:
            frame |= shown[0].frame(tab.view)
            if traces := shown[1]:
                traces.describe(frame, tab)
        return frame


class _Notes(logging.Handler):
    def __init__(self, level: int) -> None:
        super().__init__(level)
        self._notes: deque[tuple[float, str]] = deque(maxlen=3)
        self.last_error = ""

    def emit(self, record: logging.LogRecord) -> None:
        if not hasattr(record, "lasting"):  # those have a banner, for just as long as they last
            self._notes.append((now(), record.getMessage()))
        if record.levelno >= logging.ERROR:
            self.last_error = record.getMessage().removeprefix("Error: ")

    def recent(self) -> list[str]:
        since = now() - NOTE_SECONDS
        return list(dict.fromkeys(text for time, text in self._notes.copy() if time > since))
