"""The JSON file in which settings are kept. Loading this loads nothing heavy."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import msgspec

from bci_online.errors import InputError
from bci_online.storage import atomic_write, decoded, locked

PERSON_FILE = "person.json"


class StoredSettings(msgspec.Struct, kw_only=True, omit_defaults=True):
    """The layout of `person.json`, and of the files in `models` in the user's home."""

    version: Literal[1]
    name: str = ""  # of the person
    id: str = ""  # random, so that only copies of their folder know it
    away: bool = False  # whether they are put away on the home page
    record_gigabytes: float = 0  # up to which the home page records their use
    options: dict[str, Any]  # as they would be typed
    outlets: dict[str, Any] = {}  # likewise: those that say where the commands go
    sounds: list[str] = []  # the page's switches for tones and speech that are on
    notify: list[str] = []  # addresses for calls, which hold secrets
    unfinished: list[str] = []  # recordings of set-ups that were broken off, or gave no model
    misfit: list[str] = []  # the channels of a model that the headset was found to lack some of


def read_settings(file: Path) -> StoredSettings:
    """Read `file`. One in the user's home that is damaged counts as empty, as it can be retyped."""
    try:
        # Python's own JSON also carries the names of files that are not UTF-8.
        return msgspec.convert(json.loads(decoded(file.read_bytes())), StoredSettings)
    except (OSError, ValueError, RecursionError, msgspec.MsgspecError) as error:
        if file.name != PERSON_FILE:
            return StoredSettings(version=1, options={})
        raise InputError(
            f"{file} cannot be read ({error}). Correct it, restore it from a backup, or "
            "upgrade bci-online."
        ) from None


def write_settings(file: Path, settings: StoredSettings) -> None:
    """Replace `file` in one step. Paths are written as absolute ones."""
    fields = msgspec.to_builtins(settings, enc_hook=lambda path: str(path.absolute()))
    file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with atomic_write(file, 0o600 if settings.notify else None) as new:
        text = json.dumps(fields, indent=2, ensure_ascii=False)
        new.write(text.encode(errors="backslashreplace"))


@contextmanager
def editing(file: Path) -> Iterator[StoredSettings]:
    """Lock `file` and yield its settings. Save them afterwards if the caller has changed them."""
    with locked(file):
        yield (settings := read_settings(file))
        if settings != read_settings(file):
            write_settings(file, settings)
