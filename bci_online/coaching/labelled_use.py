"""Keeps the EEG of the questions that picks have labelled, for the next practice to train on."""

import logging
from bisect import bisect_left
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np

from bci_online.acquisition.source import Chunk, Connected, Cue
from bci_online.recordings.about import About
from bci_online.selection.answers import REACTION, Trace
from bci_online.selection.schemes import ChooseScheme
from bci_online.service.files import Recorder
from bci_online.service.message import Message
from bci_online.service.output import Output
from bci_online.storage import move

RECENT_SECONDS = 600.0  # the furthest that a pick's labels reach back
LEAST_QUESTIONS = 60  # so that a short session does not replace a long one
SAVE_SECONDS = 300.0

log = logging.getLogger(__name__)


class LabelledUse(Output):
    """Writes `use.xdf` in `folder`, whose trials are the newest labelled questions of `scheme`."""

    def __init__(self, folder: Path, about: About, scheme: ChooseScheme) -> None:
        self._path, self._about, self._scheme = folder / "use.xdf", about, scheme
        self._recent: deque[Chunk] = deque()
        self._shown: WeakKeyDictionary[Trace, list[float]] = WeakKeyDictionary()  # from, until
        self._labels, self._saved_at = scheme.labels, -np.inf
        self._trials: dict[Trace, tuple[str, Chunk]] = {}  # the writer's alone
        self._writer = ThreadPoolExecutor(1)

    def connect(self, source: Connected) -> None:
        self._source = Connected(source.name, source.rate, source.channels)

    def samples(self, chunk: Chunk) -> None:
        self._recent.append(chunk)
        while self._recent[0].times[-1] < chunk.times[-1] - RECENT_SECONDS:
            self._recent.popleft()

    def publish(self, message: Message) -> None:
        if (now := message.sample_time) is None:
            return
        for trace in self._scheme.traces:
            shown = self._shown.setdefault(trace, [now, now])
            if trace.length <= trace.shown_for:
                shown[1] = now
        if self._labels is not self._scheme.labels:
            self._labels = labels = self._scheme.labels
            spans = {trace: self._shown.pop(trace) for trace in labels if trace in self._shown}
            cutting = self._writer.submit(self._cut, labels, spans, tuple(self._recent), now)
            cutting.add_done_callback(Future.result)  # which logs an error

    def close(self) -> None:
        self._writer.shutdown()
        self._save()

    def _cut(
        self,
        labels: dict[Trace, int],
        spans: dict[Trace, list[float]],
        recent: tuple[Chunk, ...],
        now: float,
    ) -> None:
        since = min((start for start, _ in spans.values()), default=now)
        first = bisect_left(recent, since, key=lambda chunk: chunk.times[-1])
        signal, times = map(np.hstack, zip(*recent[max(0, first - 1) :], strict=True))
        self._trials = {trace: each for trace, each in self._trials.items() if trace in labels}
        for trace, span in spans.items():
            start, end = np.searchsorted(times, np.add(span, REACTION))
            if 0 < start < end:
                piece = Chunk(signal[:, start:end].copy(), times[start:end].copy())
                self._trials[trace] = self._scheme.classes[labels[trace]], piece
        if now > self._saved_at + SAVE_SECONDS:
            self._saved_at = now
            self._save()

    def _save(self) -> None:
        if len(self._trials) < LEAST_QUESTIONS:
            return
        recorder = Recorder(self._path.with_stem(".use"), True, about=self._about)
        recorder.connect(self._source)
        for label, piece in self._trials.values():
            recorder.samples(piece)
            recorder.cue(Cue(label, piece.times[0], len(piece.times) / self._source.rate))
        recorder.close()
        try:
            if not recorder.failed:
                move(recorder.path, self._path)
        except OSError as error:
            log.warning("Practice will not learn from this use. %s", error)
