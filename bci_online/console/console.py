"""The console: keeps the newest samples and warnings, and shows one scene after another."""

import logging
import math
from collections import deque
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import Chunk, Connected
from bci_online.coaching.countdown import Countdown
from bci_online.coaching.places import OFFERED
from bci_online.coaching.quality import Quality, advice
from bci_online.coaching.requests import Left, Request
from bci_online.coaching.verdicts import VerdictScene
from bci_online.console.live import Live
from bci_online.console.server import Server, Tab
from bci_online.control.settings import SchemeOptions
from bci_online.decoding.model import ModelData
from bci_online.eeg.electrodes import positions
from bci_online.service.output import Output
from bci_online.service.service import Service

FRAME_SECONDS = 1 / 32
AFTER_MESSAGE = 0.004  # seconds in which its receivers have the processor
KEPT_CHUNKS = 256  # about eight seconds
DRAWN_RATE = 400.0  # Hz; faster signals are thinned
NOTE_SECONDS = 12.0


class Scene(Protocol):
    """Cues, a verdict or a running service. Each call comes from the server's thread."""

    def frame(self, view: str) -> dict[str, Any]:
        """What a page that shows `view` draws. Its `phase` says which views there are."""

    def obey(self, request: Request | Left, tab: Tab) -> None: ...


class Console:
    """All its work happens when a tab asks for a frame."""

    def __init__(self, port: int = 0) -> None:
        # This also loads MNE now, and not while samples flow.
        self._offered = list(zip(OFFERED, positions(OFFERED).round(3).tolist(), strict=True))
        self._shown: tuple[Scene, _Traces | None] | None = None
        self._notes = _Notes(logging.WARNING)
        self._server = Server(self, port)
        self.url = self._server.url
        logging.getLogger("bci_online").addHandler(self._notes)

    def show(self, scene: Scene, service: Service | None = None) -> None:
        self._shown = scene, service.attach(_Traces(service)) if service else None

    def show_live(
        self,
        service: Service,
        model: ModelData,
        path: Path,
        countdown: Countdown,
        trying: bool = False,
        usual: SchemeOptions | None = None,
    ) -> Live:
        self.show(live := Live(service, model, path, countdown, trying, usual), service)
        return live

    def close(self) -> None:
        logging.getLogger("bci_online").removeHandler(self._notes)
        self._server.close()

    def delay(self) -> float:
        """Until just after the next message, so that the two do not contend for the GIL."""
        traces = self._shown and self._shown[1]
        latest = traces and traces.service.latest
        return (latest.time + AFTER_MESSAGE - now()) % FRAME_SECONDS if latest else FRAME_SECONDS

    def obey(self, request: Request | Left, tab: Tab) -> None:
        if self._shown:
            self._shown[0].obey(request, tab)

    def pictures(self) -> list[bytes]:
        scene = self._shown and self._shown[0]
        return scene.pictures if isinstance(scene, VerdictScene) else []

    def frame(self, tab: Tab) -> dict[str, Any]:
        frame = {
            "time": now(),
            "notes": self._notes.recent(),
            "phase": "working",
            "what": "Starting",
        }
        if not self._shown:
            return frame
        scene, traces = self._shown
        frame |= scene.frame(tab.view)
        if "inputs" in frame:
            frame["offered"] = self._offered
        if traces and (source := traces.source):
            frame["source"] = {
                "name": source.name,
                "rate": source.rate,
                "channels": source.channels,
            }
            if tab.view == "signal":
                frame["signal"] = traces.since(tab, source) | traces.contact(source)
        return frame


class _Traces(Output):
    """The newest samples of a service. In its loop this only appends."""

    def __init__(self, service: Service) -> None:
        self.service = service
        self.source: Connected | None = None
        self._chunks: deque[tuple[int, np.ndarray]] = deque(maxlen=KEPT_CHUNKS)

    def connect(self, source: Connected) -> None:
        self._chunks.clear()
        self._count = round(now() * 1e6)  # beyond what any tab has had of an earlier connection
        self.source, self._quality = source, Quality(source.channels)

    def samples(self, chunk: Chunk) -> None:
        self._chunks.append((self._count, chunk.signal))
        self._count += len(chunk.times)

    def since(self, tab: Tab, source: Connected) -> dict[str, Any]:
        """The samples that `tab` has not had, and whether they join on to its last."""
        stride = math.ceil(source.rate / DRAWN_RATE)
        new = [(start, signal) for start, signal in self._chunks.copy() if start >= tab.sample]
        found = {"rate": source.rate / stride, "joined": True, "samples": []}
        if new:
            start, signal = new[0][0], np.hstack([signal for _, signal in new])
            found["joined"], tab.sample = start == tab.sample, start + signal.shape[1]
            found["samples"] = (
                signal[:, -start % stride :: stride].clip(-1e9, 1e9).round(2).tolist()
            )
        return found

    def contact(self, source: Connected) -> dict[str, Any]:
        contact, quality = self.service.snapshot.contact, self._quality
        fits = contact and len(contact.faults) == len(quality.channels)  # it may be changing
        electrodes = quality(contact) if contact and fits else []
        return {
            "places": _places(source.channels),
            "electrodes": electrodes,
            "advice": advice(electrodes),
        }


@cache
def _places(channels: tuple[str, ...]) -> list[list[float]]:
    return positions(channels).round(3).tolist()


class _Notes(logging.Handler):
    def __init__(self, level: int) -> None:
        super().__init__(level)
        self._notes: deque[tuple[float, str]] = deque(maxlen=3)

    def emit(self, record: logging.LogRecord) -> None:
        self._notes.append((now(), record.getMessage()))

    def recent(self) -> list[str]:
        since = now() - NOTE_SECONDS
        return list(dict.fromkeys(text for time, text in self._notes.copy() if time > since))
