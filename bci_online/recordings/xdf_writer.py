"""Write XDF a chunk at a time, so that a crash loses only the chunk in hand."""

import json
import os
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from html import escape
from io import FileIO
from pathlib import Path
from typing import Literal, Self

import msgspec
import numpy as np

from bci_online.eeg.recording import OtherChannel
from bci_online.errors import InputError
from bci_online.recordings.about import About, MadeWith

MAGIC = b"XDF:"
WRITER = "bci-online"
FORMAT_VERSION = 2

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Tag(IntEnum):
    """The kinds of chunk."""

    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    STREAM_FOOTER = 6


@dataclass
class _Stream:
    channels: int
    is_text: bool
    count: int = 0
    first: float = 0.0
    last: float = 0.0


class XdfWriter:
    """An XDF file whose stamps are all on this machine's LSL clock. For one thread at a time."""

    def __init__(
        self,
        path: Path,
        overwrite: bool = False,
        about: About | None = None,
        made_with: MadeWith | None = None,
    ) -> None:
        try:
            self._file = Path(path).open("wb" if overwrite else "xb", buffering=0)  # noqa: SIM115
        except FileExistsError:
            raise InputError(f"{path} exists. Choose another name, or add --overwrite.") from None
        except OSError as error:
            raise InputError(
                f"Cannot write {path}: {error.strerror}. Choose another path."
            ) from None
        self._streams: dict[int, _Stream] = {}
        self._broken, self.size = False, 0  # bytes
        given = {"about": about, "made_with": made_with}
        said = _fields(**{name: json_of(each) for name, each in given.items() if each})
        header = _xml(_fields(version="1.0", writer=WRITER, writer_format=FORMAT_VERSION) + said)
        self._append(MAGIC + chunk_of(Tag.FILE_HEADER, header))

    def add_stream(
        self,
        name: str,
        type: str,
        channels: Sequence[str | OtherChannel],
        rate: float,
        format: Literal["double64", "string"] = "double64",
        unit: str = "",
    ) -> int:
        """Declare a stream, with `rate` 0 if it is irregular. Returns its number for `write`."""
        number = len(self._streams) + 1
        triples = ((each, type, unit) if isinstance(each, str) else each for each in channels)
        described = "".join(
            f"<channel>{_fields(label=label, unit=unit, type=kind)}</channel>"
            for label, kind, unit in triples
        )
        fields = _fields(
            name=name,
            type=type,
            channel_count=len(channels),
            nominal_srate=float(rate),
            channel_format=format,
        )
        header = _xml(f"{fields}<desc><channels>{described}</channels></desc>")
        self._append(chunk_of(Tag.STREAM_HEADER, struct.pack("<I", number) + header))
        self._streams[number] = _Stream(len(channels), format == "string")
        return number

    def write(
        self, stream: int, stamps: Sequence[float] | np.ndarray, values: np.ndarray | Sequence[str]
    ) -> None:
        """Append (channels, samples) numbers, or a text for each stamp."""
        state, count = self._streams[stream], len(stamps)
        if not count:
            return
        if state.is_text:
            texts = [text.encode(errors="replace") for text in values]
            samples = b"".join(
                struct.pack("<Bd", 8, stamp) + _length(len(text)) + text
                for stamp, text in zip(stamps, texts, strict=True)
            )
        else:
            if np.shape(values) != (state.channels, count):
                raise ValueError(f"values must be {state.channels} by {count}: {np.shape(values)}")
            layout = [("width", "u1"), ("stamp", "<f8"), ("values", "<f8", (state.channels,))]
            rows = np.empty(count, np.dtype(layout))
            rows["width"], rows["stamp"], rows["values"] = 8, stamps, np.transpose(values)
            samples = rows.tobytes()
        chunk = chunk_of(Tag.SAMPLES, struct.pack("<I", stream) + _length(count) + samples)
        if not state.count:
            state.first = float(stamps[0])
            # An offset of zero tells other readers that the stamps need no correction.
            chunk = chunk_of(Tag.CLOCK_OFFSET, struct.pack("<Idd", stream, state.first, 0)) + chunk
        self._append(chunk)
        state.count, state.last = state.count + count, float(stamps[-1])

    def close(self) -> None:
        """Write the footers, unless a write has failed. Closing again does nothing."""
        if self._file.closed:
            return
        with self._file:
            for number, state in ({} if self._broken else self._streams).items():
                footer = _fields(
                    first_timestamp=state.first, last_timestamp=state.last, sample_count=state.count
                )
                self._append(chunk_of(Tag.STREAM_FOOTER, struct.pack("<I", number) + _xml(footer)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _append(self, data: bytes) -> None:
        try:
            append_whole(self._file, data)
            self.size += len(data)
        except OSError:
            self._broken = True
            raise


def json_of(struct: msgspec.Struct) -> str:
    """Python's own JSON also carries the names of files that are not UTF-8."""
    return json.dumps(msgspec.to_builtins(struct))


def append_whole(file: FileIO, data: bytes) -> None:
    """Write all of `data`, or none of it and raise OSError."""
    rest = memoryview(data)
    try:
        while rest:  # a disk that is filling up takes a part, and refuses the next
            rest = rest[file.write(rest) :]
    except OSError:
        if len(rest) < len(data) and file.seekable():
            file.truncate(file.seek(len(rest) - len(data), os.SEEK_CUR))
        raise


def _length(number: int) -> bytes:
    return struct.pack("<BB", 1, number) if number < 256 else struct.pack("<BI", 4, number)


def chunk_of(tag: Tag, content: bytes) -> bytes:
    """A whole chunk: its length, `tag` and `content`."""
    return _length(len(content) + 2) + struct.pack("<H", tag) + content


def _fields(**fields: object) -> str:
    return "".join(
        f"<{name}>{escape(_NOT_XML.sub('', str(value)))}</{name}>" for name, value in fields.items()
    )


def _xml(body: str) -> bytes:
    return f'<?xml version="1.0"?><info>{body}</info>'.encode()
