"""The whole chunks of an XDF file. pyxdf is handed only these, as it fails on a cut-off one."""

import io
import struct
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from bci_online.recordings.xdf_writer import MAGIC


def whole_chunks(path: Path) -> Iterator[tuple[int, int, bytes]]:
    """Each chunk's tag, stream and bytes, up to the first that is cut off or is no chunk."""
    left = path.stat().st_size - len(MAGIC)
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        while (width := file.read(1)) in (b"\x01", b"\x04", b"\x08"):
            length = file.read(width[0])
            size = int.from_bytes(length, "little")
            left -= 1 + width[0] + size
            if left < 0 or size < 2:
                return
            body = file.read(size)
            tag, stream = struct.unpack_from("<HI", body.ljust(6, b"\0"))
            yield tag, stream, width + length + body


def content(chunk: bytes) -> bytes:
    """What follows a stream's chunk's length, tag and stream number."""
    return chunk[1 + chunk[0] + 6 :]


def sample_count(chunk: bytes) -> int:
    start = 1 + chunk[0] + 6
    count = int.from_bytes(chunk[start + 1 : start + 1 + chunk[start]], "little")
    if count > len(chunk):
        raise ValueError("a chunk claims more samples than it holds")
    return count


def decode(chunks: Iterable[bytes], on_chunk: Callable[..., Any]) -> dict[int, dict[str, Any]]:
    """pyxdf's streams by number, on the recorder's clock. Its dejittering would smear gaps."""
    import pyxdf

    file = io.BufferedReader(_Joined(chunks))
    streams, _ = pyxdf.load_xdf(file, on_chunk=on_chunk, dejitter_timestamps=False)
    return {stream["info"]["stream_id"]: stream for stream in streams}


class _Joined(io.RawIOBase):
    """Chunks as a file, without holding them all in memory."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks, self._rest, self._position = iter(chunks), memoryview(MAGIC), 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        self._position += size
        return size

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        if (offset, whence) not in ((0, 1), (self._position, 0)):  # pyxdf is hunting for a chunk
            raise ValueError("a chunk of samples is damaged")
        return self._position
