"""The shared-memory ring between the acquisition process and the service."""

import shutil
import sys
import tempfile
from multiprocessing.sharedctypes import RawArray
from typing import Any

import numpy as np

from bci_online.eeg.recording import MAX_OTHERS, MAX_USED
from bci_online.errors import InputError

CAPACITY = 1 << 13  # samples

_HEADER_BYTES = 64
_COLUMNS = 1 + MAX_USED + MAX_OTHERS
_BYTES = _HEADER_BYTES + 8 * CAPACITY * _COLUMNS
_CUE = slice(32, _HEADER_BYTES)


class _Counter:
    """One int64 of the header. Each has a single writer, so none needs a lock."""

    def __init__(self, slot: int) -> None:
        self._slot = slot

    def __get__(self, ring: "Ring", owner: type) -> int:
        return ring._header[self._slot]

    def __set__(self, ring: "Ring", value: int) -> None:
        ring._header[self._slot] = value


class Ring:
    """Samples with their times, for one writer and one reader. Unread samples are never lost."""

    written = _Counter(0)
    heartbeat = _Counter(1)
    consumed = _Counter(2)
    closing = _Counter(3)

    def __init__(self, memory: Any = None) -> None:
        """Attach to another ring's `memory`, which a process can be started with, or make one."""
        self.memory = _allocate() if memory is None else memory
        self._header = memoryview(self.memory).cast("B")[:_HEADER_BYTES].cast("q")
        self._rows = np.ndarray((CAPACITY, _COLUMNS), np.float64, self.memory, _HEADER_BYTES)

    @property
    def cue(self) -> str | None:
        """What a simulated participant is asked to imagine."""
        return self._header.tobytes()[_CUE].rstrip(b"\0").decode(errors="ignore") or None

    @cue.setter
    def cue(self, label: str | None) -> None:
        self._header.cast("B")[_CUE] = (label or "").encode(errors="ignore")[:32].ljust(32, b"\0")

    def write(self, signal: np.ndarray, times: np.ndarray) -> int:
        """Store as much of `signal` (channels, samples) as fits at once, and say how much."""
        written = self.written
        start = written % CAPACITY
        count = min(len(times), CAPACITY - start, CAPACITY - written + self.consumed)
        self._rows[start : start + count, 0] = times[:count]
        self._rows[start : start + count, 1 : 1 + len(signal)] = signal[:, :count].T
        self.written = written + count
        return count

    def read(self, channels: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Take up to `count` written samples: a copy (channels, samples), and their times."""
        consumed = self.consumed
        start = consumed % CAPACITY
        columns = self._rows[start : start + count, : 1 + channels].T.copy()
        self.consumed = consumed + columns.shape[1]
        return columns[1:], columns[0]


def _allocate() -> Any:
    """Memory with no name to lose or leave behind, whose every page is taken at once.

    It lies in /dev/shm, or else in the temporary folder. With no room, a write would be a SIGBUS.
    """
    in_memory = sys.platform == "win32" or (sys.platform == "linux" and _has_room("/dev/shm"))
    if not (in_memory or _has_room(folder := tempfile.gettempdir())):
        raise InputError(f"There is no room for the samples in {folder}. Free 7 MB there.")
    return RawArray("B", _BYTES)


def _has_room(folder: str) -> bool:
    return shutil.disk_usage(folder).free > _BYTES
