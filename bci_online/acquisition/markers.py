"""Cues from another program's LSL marker stream."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bci_online.acquisition.clock import now
from bci_online.acquisition.lsl import PULL_SECONDS, TIMEOUT, load_pylsl
from bci_online.acquisition.source import Cue
from bci_online.acquisition.stream_format import SAME_CLOCK_SECONDS
from bci_online.eeg.classes import cue_class
from bci_online.eeg.recording import Reading

PATIENCE_SECONDS = 5.0
LOOK_SECONDS = 0.02

log = logging.getLogger(__name__)


class Markers:
    """Passes the cues of the stream `name` to `deliver`, whenever that stream is there."""

    def __init__(self, name: str, reading: Reading, deliver: Callable[[Cue], None]) -> None:
        self._name, self._reading, self._deliver = name, reading, deliver
        self._pylsl = load_pylsl()
        self._unknown: set[str] = set()
        self._closing = threading.Event()
        threading.Thread(target=self._follow, daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def _follow(self) -> None:
        """Give each sender a thread, so that one that freezes keeps out no successor."""
        resolver, host = self._pylsl.ContinuousResolver(forget_after=2.0), None
        readers: dict[str, threading.Thread] = {}
        warn_at = now() + PATIENCE_SECONDS
        while not self._closing.wait(LOOK_SECONDS):
            readers = {uid: reader for uid, reader in readers.items() if reader.is_alive()}
            for info in resolver.results():
                if info.name() != self._name or host not in (None, info.hostname()):
                    continue
                host, warn_at = info.hostname(), now() + PATIENCE_SECONDS
                if info.uid() not in readers:
                    readers[info.uid()] = reader = threading.Thread(target=self._try, args=[info])
                    reader.start()  # a daemon, like this thread
            if now() > warn_at:
                where = f" on {host}" if host else ""
                log.warning(
                    "Waiting for the marker stream %s%s. Start its sender.", self._name, where
                )
                warn_at = float("inf")

    def _try(self, info: Any) -> None:
        with suppress(self._pylsl.util.LostError, self._pylsl.util.TimeoutError):
            self._read(info)

    def _read(self, info: Any) -> None:
        inlet = self._pylsl.StreamInlet(
            info, recover=False, processing_flags=self._pylsl.proc_clocksync
        )
        inlet.open_stream(TIMEOUT)  # first, as only what is sent after this is kept
        inlet.info(TIMEOUT)
        inlet.time_correction(TIMEOUT)
        while not self._closing.is_set():
            # As arrays, strings stay bytes, so one that is not UTF-8 raises nothing.
            values, stamps = inlet.pull_chunk(PULL_SECONDS, min_samples=1, as_numpy=True)
            for sample, stamp in zip(values, stamps, strict=True):
                time = float(stamp) if abs(stamp - now()) < SAME_CLOCK_SECONDS else now()
                self._take(sample.tolist()[0], time)

    def _take(self, marker: bytes | float, time: float) -> None:
        if label := cue_class(marker, self._reading.events):
            self._deliver(Cue(label, time, self._reading.task))
        elif repr(marker) not in self._unknown and len(self._unknown) < 20:
            self._unknown.add(repr(marker))
            log.warning("The marker %r is no cue. If it should be, name it with --events.", marker)
