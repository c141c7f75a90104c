"""A recording as a source."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import Chunk, Connected, Stream
from bci_online.eeg.recording import Others, RecordingData

CHUNKS_PER_SECOND = 64


@dataclass(frozen=True)
class Playback:
    recording: RecordingData
    speed: float = 1.0  # a multiple of real time; infinite for as fast as the service can go

    live = False
    real_time = False

    def stream(self, position: int, cue: Callable[[], str | None]) -> Stream:
        recording = self.recording
        others = recording.others or Others((), recording.signal[:0])
        yield Connected(recording.name, recording.rate, recording.channels, others=others.channels)
        rate = recording.rate * self.speed
        size = 1024 if math.isinf(rate) else max(1, round(rate / CHUNKS_PER_SECOND))
        starts = range(position, recording.signal.shape[1], size)
        for start, times in zip(starts, paced(size, rate), strict=False):
            parts = recording.signal, others.signal
            signal = np.vstack([each[:, start : start + size] for each in parts])
            yield Chunk(signal, times[: signal.shape[1]])


def paced(size: int, rate: float) -> Iterator[np.ndarray]:
    """Wait for each next `size` samples to fall due, and give their times."""
    offsets = np.arange(1, size + 1) / rate
    due = now()
    while True:
        times = (now() if math.isinf(rate) else due) + offsets
        due = times[-1]
        time.sleep(max(0.0, due - now()))
        yield times
