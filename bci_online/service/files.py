"""The log and the recording. Both queue their work for a thread, and drop none of it."""

import json
import logging
import math
import threading
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import Chunk, Connected, Cue, Mark, Timing
from bci_online.acquisition.stamps import JITTER
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import DEFAULT_TASK, OtherChannel, RecordingData
from bci_online.errors import InputError
from bci_online.recordings.about import About, MadeWith, today
from bci_online.recordings.xdf_writer import XdfWriter, append_whole
from bci_online.service.journal import Entry
from bci_online.service.message import Message, encode
from bci_online.service.output import Output
from bci_online.storage import locked

FLUSH_SECONDS = 0.25
BACKLOG = 4096  # items, beyond which an output that may wait does so

log = logging.getLogger(__name__)


class _FileOutput(Output):
    """Hands batches to `_write` on a thread. After an error it reports that and writes no more."""

    def __init__(self, path: Path, may_wait: bool) -> None:
        self.path = path
        self._may_wait = may_wait
        self._queue: deque[Any] = deque()
        self._writing = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._flush()
        with suppress(OSError):  # all that matters is written, or has been reported
            self._finish()

    def _put(self, item: Any) -> None:
        self._queue.append(item)
        if self._may_wait and len(self._queue) > BACKLOG:
            self._flush()

    def _work(self) -> None:
        while not self._closing.wait(FLUSH_SECONDS):
            self._flush()

    def _flush(self) -> None:
        with self._writing:
            batch = [self._queue.popleft() for _ in range(len(self._queue))]
            try:
                if batch and not self.failed:
                    self._write(batch)
            except (OSError, InputError) as error:
                self.failed = True
                log.error(
                    "Cannot write %s: %s. It ends here, and control goes on. "
                    "Free some space, then start again.",
                    self.path,
                    getattr(error, "strerror", error),
                )

    def _write(self, batch: list[Any]) -> None:
        raise NotImplementedError

    def _finish(self) -> None:
        raise NotImplementedError


class Log(_FileOutput):
    """Appends every message to `path`, as a line of JSON.

    With `may_wait`, as in a replay, a long backlog holds up the caller instead of growing.
    """

    def __init__(self, path: Path, may_wait: bool = False) -> None:
        try:
            self._file = path.open("ab", buffering=0)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Choose another.") from None
        super().__init__(path, may_wait)

    def publish(self, message: Message) -> None:
        self._put(message)

    def _write(self, batch: list[Message]) -> None:
        append_whole(self._file, b"".join(encode(message) + b"\n" for message in batch))

    def _finish(self) -> None:
        self._file.close()


class Recorder(_FileOutput):
    """Writes raw EEG, cues and decisions as XDF. docs/formats.md gives the layout.

    Only its own thread touches the disk, until `close`.

    Parameters
    ----------
    path, overwrite
        The file, and whether it may replace one that exists.
    replayed
        The recording that is being replayed. Its cues are kept, and time is counted in samples.
    about
        What to note in the file about the calibration or round that it holds.
    made_with
        What to note about the program, the model and the options.
    most_bytes
        The size at which the recording ends by itself.
    """

    def __init__(
        self,
        path: Path,
        overwrite: bool = False,
        replayed: RecordingData | None = None,
        about: About | None = None,
        made_with: MadeWith | None = None,
        most_bytes: float = math.inf,
    ) -> None:
        self._made_with, self._most_bytes, self.is_full = made_with, most_bytes, False
        self._others: dict[tuple[OtherChannel, ...], int] = {}
        self._other_stream = self._journal = 0
        self._times, self._unmatched = (
            np.zeros(1),
            np.zeros(0),
        )  # the last; those with no others yet
        self._overwrite, self._about, self._lock = overwrite, about, ExitStack()
        self._writer: XdfWriter | None = None
        self._early: list[Any] = []
        self._eeg: dict[tuple[float, tuple[str, ...]], int] = {}
        self._replayed = replayed
        self._stream = self._samples = 0
        self._timing: Callable[[], Timing] = Timing
        super().__init__(path, may_wait=replayed is not None)
        if replayed:
            for trial in replayed.trials:
                self.cue(Cue(trial.label or REST, trial.cue / replayed.rate, trial.seconds))
                if not trial.label:  # or training would take its time for rest
                    self.mark(Mark(trial.cue / replayed.rate, "spoilt"))

    def connect(self, source: Connected) -> None:
        self._timing = source.timing
        self._date = (self._replayed and self._replayed.date) or today()
        self._put(source)

    def samples(self, chunk: Chunk) -> None:
        # Stamps that may have fallen behind yield to the arrival. A reader can undo a backlog.
        if (late := self._timing().late) and now() - chunk.times[-1] > late - JITTER:
            chunk = Chunk(chunk.signal, chunk.times + late)
        self._put(chunk)

    def other_samples(self, signal: np.ndarray) -> None:
        if len(signal):
            self._put(signal)

    def note(self, entry: Entry) -> None:
        """Add to the journal, from which the session can be replayed."""
        self._put(entry)

    def cue(self, cue: Cue) -> None:
        self._put(cue)

    def publish(self, message: Message) -> None:
        self._put(message)

    def mark(self, mark: Mark) -> None:
        self._put(mark)

    def _open(self) -> XdfWriter:
        if self._about:  # a round, which nothing may learn from while it grows
            self.path.parent.mkdir(exist_ok=True)
            self._lock.enter_context(locked(self.path))
        made_with = self._made_with and structs.replace(self._made_with, date=self._date)
        overwrite = self._overwrite or self.path.is_char_device()
        writer = XdfWriter(self.path, overwrite, self._about, made_with)
        self._cues = writer.add_stream("cues", "Markers", ["cue"], 0, "string")
        self._trials = writer.add_stream("trials", "Trials", ["trial"], 0, "string")
        self._decisions = writer.add_stream("decisions", "Decisions", ["message"], 0, "string")
        return writer

    def _finish(self) -> None:
        with self._lock:
            if self._writer:
                self._writer.close()

    def _write(self, batch: list[Any]) -> None:
        if not self._writer:  # a source that never connects leaves no file, and replaces none
            batch = self._early = self._early + batch
            if not any(isinstance(item, Connected) for item in batch):
                return
            self._writer, self._early = self._open(), []
        if self.is_full:
            return
        writer, kinds = self._writer, defaultdict[type, list[Any]](list)
        for item in batch:
            kinds[Entry if isinstance(item, Entry) else type(item)].append(item)
        if messages := kinds[Message]:
            rate = self._replayed.rate if self._replayed else None
            stamps = [message.sample / rate if rate else message.time for message in messages]
            writer.write(self._decisions, stamps, [encode(item).decode() for item in messages])
        rest = (item for item in batch if not isinstance(item, Message | Entry))
        for is_signal, items in groupby(rest, lambda item: isinstance(item, Chunk | np.ndarray)):
            if is_signal:
                self._write_samples(writer, list(items))
                continue
            for item in items:
                self._write_event(writer, item)
        if entries := kinds[Entry]:
            if not self._journal:
                self._journal = writer.add_stream("journal", "Journal", ["entries"], 0, "string")
            writer.write(self._journal, self._times[-1:], [encode(entries).decode()])
        if writer.size > self._most_bytes:
            self.is_full = True
            log.warning("The recordings have reached their limit, so this one ends here.")

    def _write_samples(self, writer: XdfWriter, items: list[Chunk | np.ndarray]) -> None:
        """Each array holds the other channels of the chunk before it."""
        if chunks := [each for each in items if isinstance(each, Chunk)]:
            times = np.concatenate([chunk.times for chunk in chunks])
            if self._replayed:
                times = (self._samples + np.arange(len(times))) / self._replayed.rate
            self._samples += len(times)
            writer.write(self._stream, times, np.hstack([chunk.signal for chunk in chunks]))
            self._times = times
            self._unmatched = np.r_[self._unmatched, times] if self._other_stream else times[:0]
        if others := [each for each in items if isinstance(each, np.ndarray)]:
            signal = np.hstack(others)
            times, self._unmatched = np.split(self._unmatched, [signal.shape[1]])
            writer.write(self._other_stream, times, signal)

    def _write_event(self, writer: XdfWriter, event: Connected | Cue | Mark) -> None:
        match event:
            case Connected(name, rate, channels):
                if (rate, channels) not in self._eeg:  # a source may return at another rate
                    stream = writer.add_stream(
                        name, "EEG", channels, rate, "double64", "microvolts"
                    )
                    self._eeg[rate, channels] = stream
                if (others := event.others) and others not in self._others:
                    self._others[others] = writer.add_stream("others", "Others", others, rate)
                self._stream = self._eeg[rate, channels]
                self._other_stream = self._others.get(others, 0)
            case Cue(label, time, seconds):
                writer.write(self._cues, [time], [label])
                writer.write(
                    self._trials, [time], [json.dumps({"seconds": seconds or DEFAULT_TASK})]
                )
            case Mark(time, kind):
                writer.write(self._trials, [time], [json.dumps({kind: True})])
