"""Cues from another program's LSL marker stream."""

import logging
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bci_online.acquisition.clock import now
from bci_online.acquisition.lsl import PULL_SECONDS, TIMEOUT, load_pylsl
from bci_online.acquisition.source import Cue
from bci_online.acquisition.stream_format import SAME_CLOCK_SECONDS, field_of
from bci_online.eeg.classes import REPEAT_SECONDS, cue_class, event_key, event_name, qualified
from bci_online.eeg.recording import Reading

PATIENCE_SECONDS = 5.0
LOOK_SECONDS = 0.02

log = logging.getLogger(__name__)


class Markers:
    """Passes the cues of the stream `name` to `deliver`, whenever that stream is there."""

    def __init__(self, name: str, reading: Reading, deliver: Callable[[Cue], None]) -> None:
        self._name, self._reading, self._deliver = name, reading, deliver
        self._pylsl = load_pylsl()
        self._said: set[str] = set()
        self._hits: Counter[int] = Counter()  # how often each channel has held a cue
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
        labels = field_of(inlet.info(TIMEOUT), "label")
        labels = [label or f"Ch{number}" for number, label in enumerate(labels, 1)]
        inlet.time_correction(TIMEOUT)
        is_regular = info.nominal_srate() > 0  # then it idles at zero, and may hold a marker
        last, last_stamp = [""] * len(labels), 0.0
        while not self._closing.is_set():
            # As arrays, strings stay bytes, so one that is not UTF-8 raises nothing.
            values, stamps = inlet.pull_chunk(PULL_SECONDS, min_samples=1, as_numpy=True)
            for sample, stamp in zip(values, stamps, strict=True):
                cells = [event_name(cell) for cell in sample.tolist()]
                if is_regular:
                    pairs = zip(cells, last, strict=True)
                    new = ["" if cell in (before, "0") else cell for cell, before in pairs]
                else:
                    new = [] if cells == last and stamp - last_stamp < REPEAT_SECONDS else cells
                last, last_stamp = cells, stamp
                if any(new) and (label := self._class_of(new, labels)):
                    time = float(stamp) if abs(stamp - now()) < SAME_CLOCK_SECONDS else now()
                    self._deliver(Cue(label, time, self._reading.task))

    def _class_of(self, cells: list[str], labels: list[str]) -> str | None:
        """By the whole marker or by one named channel, as --events has it, else by any channel."""
        events, whole = self._reading.events or {}, ",".join(cells)
        typed = {event_key(name): label for name, label in events.items()}
        for name in (whole, *map(qualified, labels, cells)):
            if event_key(name) in typed:
                return typed[event_key(name)]
        found = {i: label for i, cell in enumerate(cells) if (label := cue_class(cell, events))}
        if not found:
            self._say(f"The marker '{whole}' is no cue. If it should be, name it with --events.")
            return None
        # A trial's number may look like a class's code, but only now and then.
        self._hits.update(found.keys())
        best = max(found, key=lambda i: self._hits[i])
        if len({*found.values()}) > 1:
            example = f"{qualified(labels[best], cells[best])}={found[best]}"
            self._say(
                f"Several channels of the marker '{whole}' hold a cue; {labels[best]} is taken. "
                f"Name the right one as in --events {example}."
            )
        return found[best]

    def _say(self, warning: str) -> None:
        if warning not in self._said and len(self._said) < 20:
            self._said.add(warning)
            log.warning("%s", "".join(c if c.isprintable() else "?" for c in warning))
