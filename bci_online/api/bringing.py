"""Brings a model and its recordings from elsewhere into a person's folder."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import BinaryIO

from bci_online.coaching.people import Person, file_name, unused
from bci_online.errors import InputError
from bci_online.recordings.formats import KINDS
from bci_online.storage import atomic_write, locked

SUFFIXES = {".bci", *(suffix for kind in KINDS for suffix in kind)}


@contextmanager
def receiving(person: Person, name: str) -> Iterator[tuple[BinaryIO, Path]]:
    """A file to fill, and where it will lie. Only the letters of its `name` are taken."""
    given = PureWindowsPath(name)
    if (suffix := given.suffix.lower()) not in SUFFIXES:
        raise InputError(f"{given.name} is no model and no recording. A model's name ends in .bci.")
    stem = f"brought-{secrets.token_hex(3)}" if suffix == ".bci" else file_name(given.stem)
    with atomic_write(path := unused(person.folder / f"{stem}{suffix}")) as file:
        yield file, path


def bring_in(person: Person, path: Path) -> str:
    """Make a model that has been received the person's own, and say so."""
    if path.suffix != ".bci":
        return f"The recording {path.name} is now in the folder of {person.name}."
    from bci_online.coaching.history import replace_model
    from bci_online.decoding.model_file import load_extras, load_model

    try:
        model, extras = load_model(path), load_extras(path)
    except InputError:
        raise InputError("That file is damaged, or no model that this version can use.") from None
    finally:
        path.unlink()
    with locked(person.model):
        replace_model(person.model, model, extras)
    person.change({}, ["map", "sensitivity"])  # they belonged to the model before
    return f"{person.name} now has that model, of {', '.join(model.tasks)}."
