"""The shared-memory ring between the acquisition process and the service."""

import os
import secrets
from contextlib import suppress
from multiprocessing.shared_memory import SharedMemory
from pathlib import Path

import numpy as np

from bci_online.eeg.recording import MAX_USED

CAPACITY = 1 << 14  # samples

_PREFIX = "bci_online"
_HEADER_BYTES = 64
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

    def __init__(self, name: str | None = None) -> None:
        """Attach to the ring `name`, or make a new one."""
        self._owner = name is None
        if self._owner:
            _remove_stale()
        self.name = name or f"{_PREFIX}_{os.getpid()}_{secrets.token_hex(3)}"
        shape = (CAPACITY, 1 + MAX_USED)
        self._memory = SharedMemory(self.name, self._owner, _HEADER_BYTES + 8 * shape[0] * shape[1])
        buffer = self._memory.buf
        assert buffer is not None
        self._header = buffer[:_HEADER_BYTES].cast("q")
        self._rows = np.ndarray(shape, np.float64, buffer, _HEADER_BYTES)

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

    def close(self) -> None:
        del self._rows  # touching it after the memory has gone would crash the process
        self._header.release()
        self._memory.close()
        if self._owner:
            with suppress(FileNotFoundError):
                self._memory.unlink()


def _remove_stale() -> None:
    """Remove the rings of killed services. Only Linux both keeps and lists them."""
    for path in Path("/dev/shm").glob(f"{_PREFIX}_*_*"):
        if not Path("/proc", path.name.split("_")[-2]).exists():
            with suppress(OSError):
                path.unlink()
