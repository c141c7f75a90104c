"""Text files of a person's sentences."""

import re
from collections.abc import Iterable
from pathlib import Path

from bci_online.errors import InputError
from bci_online.storage import atomic_write, decoded, locked

MAX_BYTES = 2 << 20


def read_lines(path: Path) -> list[str]:
    """Those that are not empty."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError("it is larger than 2 MB, so shorten it")
        if "\0" in (text := decoded(path.read_bytes())):
            raise ValueError("it is no plain text, so save it as that")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name.") from None
    except ValueError as error:
        raise InputError(f"{path} cannot be read: {error}.") from None
    return [line for each in text.split("\n") if (line := " ".join(each.split()))]


def own_lines(path: Path) -> list[str]:
    """Those of a file of ours, which is made with its first line."""
    return read_lines(path) if path.exists() else []


def read_sentences(path: Path) -> list[str]:
    """Those of prose, or of a list with one on each line."""
    return [each for line in read_lines(path) for each in re.split(r"(?<=[.!?…؟۔]) ", line)]


def change_lines(path: Path, adding: Iterable[str] = (), removing: str | None = None) -> None:
    """Add lines at the end, or remove the last that is `removing`. Others' edits are kept."""
    with locked(path):
        lines = [*own_lines(path), *adding]
        if removing in lines:
            del lines[-1 - lines[::-1].index(removing)]
        if len(text := "".join(f"{line}\n" for line in lines).encode()) > MAX_BYTES:
            raise InputError(f"{path} would be larger than 2 MB. Shorten it, or erase it.")
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with atomic_write(path, 0o600) as file:
            file.write(text)
