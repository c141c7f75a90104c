"""The console: keeps the newest samples and warnings, and shows one scene after another."""

import logging
import math
from collections import deque
from typing import Any

import numpy as np

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import Chunk, Connected
from bci_online.coaching.outcome import Outcome
from bci_online.coaching.places import OFFERED
from bci_online.coaching.quality import Quality, advice
from bci_online.coaching.session import Session
from bci_online.console.coached import Coached
from bci_online.console.requests import Left, Request
from bci_online.console.scene import Scene
from bci_online.console.server import Server, Tab
from bci_online.eeg.electrodes import positions
from bci_online.service.output import Output

KEPT_CHUNKS = 256  # about eight seconds
DRAWN_RATE = 400.0  # Hz; faster signals are thinned
NOTE_SECONDS = 12.0


class Console(Output):
    """An output that only appends. All other work happens when a tab asks for a frame."""

    def __init__(self, subject: Scene | Session | Outcome, port: int = 0) -> None:
        self.show(subject)
        # This also loads MNE now, and not while samples flow.
        self._offered = list(zip(OFFERED, positions(OFFERED).round(3).tolist(), strict=True))
        self._traces: _Traces | None = None
        self._notes = _Notes(logging.WARNING)
        self._server = Server(self, port)
        self.url = self._server.url
        logging.getLogger("bci_online").addHandler(self._notes)

    def show(self, subject: Scene | Session | Outcome) -> None:
        self.scene = subject if isinstance(subject, Scene) else Coached(subject)

    def connect(self, source: Connected) -> None:
        self._traces = _Traces(source, self._traces.count if self._traces else 0)

    def samples(self, chunk: Chunk) -> None:
        if self._traces:
            self._traces.append(chunk)

    def close(self) -> None:
        logging.getLogger("bci_online").removeHandler(self._notes)
        self._server.close()

    def delay(self) -> float:
        return self.scene.delay()

    def obey(self, request: Request | Left, tab: Tab) -> None:
        self.scene.obey(request, tab)

    def frame(self, tab: Tab) -> dict[str, Any]:
        scene, traces = self.scene, self._traces
        frame = {"time": now(), "notes": self._notes.recent(), **scene.frame(tab.view)}
        if "inputs" in frame:
            frame["offered"] = self._offered
        if traces:
            frame["source"] = traces.source
            if tab.view == "signal":
                frame["signal"] = traces.since(tab) | traces.contact(scene)
        return frame


class _Traces:
    """The newest samples of one connection."""

    def __init__(self, source: Connected, count: int) -> None:
        self.source, self.count = source, count
        self._chunks: deque[tuple[int, np.ndarray]] = deque(maxlen=KEPT_CHUNKS)
        self._quality = Quality(source.channels)
        self._places: list[list[float]] = []

    def append(self, chunk: Chunk) -> None:
        self._chunks.append((self.count, chunk.signal))
        self.count += len(chunk.times)

    def since(self, tab: Tab) -> dict[str, Any]:
        """The samples that `tab` has not had, and whether they join on to its last."""
        stride = math.ceil(self.source.rate / DRAWN_RATE)
        new = [(start, signal) for start, signal in self._chunks.copy() if start >= tab.sample]
        found = {"rate": self.source.rate / stride, "joined": True, "samples": []}
        if new:
            start, signal = new[0][0], np.hstack([signal for _, signal in new])
            found["joined"], tab.sample = start == tab.sample, start + signal.shape[1]
            found["samples"] = (
                signal[:, -start % stride :: stride].clip(-1e9, 1e9).round(2).tolist()
            )
        return found

    def contact(self, scene: Scene) -> dict[str, Any]:
        self._places = self._places or positions(self.source.channels).round(3).tolist()
        check = scene.check
        fits = check and len(check.faults()) == len(self._places)  # scenes may be changing
        electrodes = self._quality(check) if check and fits else []
        return {"places": self._places, "electrodes": electrodes, "advice": advice(electrodes)}


class _Notes(logging.Handler):
    def __init__(self, level: int) -> None:
        super().__init__(level)
        self._notes: deque[tuple[float, str]] = deque(maxlen=3)

    def emit(self, record: logging.LogRecord) -> None:
        self._notes.append((now(), record.getMessage()))

    def recent(self) -> list[str]:
        since = now() - NOTE_SECONDS
        return list(dict.fromkeys(text for time, text in self._notes.copy() if time > since))
