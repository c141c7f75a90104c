"""Gives a person another model: one from elsewhere, with its recordings, or an earlier one."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import BinaryIO

from bci_online.coaching.model_files import earlier_models
from bci_online.errors import EstimatorError, InputError
from bci_online.home.people import file_name, name_of
from bci_online.recordings.formats import KINDS
from bci_online.settings.profile import Profile
from bci_online.storage import atomic_write, locked, unused

# By the question that is open: the files that it takes, and what to say of any other.
WANTED = {
    None: (
        {".bci", *(suffix for kind in KINDS for suffix in kind)},
        "no model and no recording. A model's name ends in .bci.",
    ),
    "words": ({".txt"}, "no plain text. Save it as that, with a name in .txt."),
    "board": (
        {".obf", ".obz", ".jpg", ".jpeg", ".png", ".gif", ".webp", ".bmp", ".svg"},
        "no picture and no board. Choose a JPEG, PNG or SVG file, or one in .obf or .obz.",
    ),
}


@contextmanager
def receiving(
    person: Profile, name: str, question: str | None = None
) -> Iterator[tuple[BinaryIO, Path]]:
    """Give a file to fill, and where it will lie. Only the letters of its `name` are taken."""
    given, (suffixes, refusal) = PureWindowsPath(name), WANTED.get(question, WANTED[None])
    if (suffix := given.suffix.lower()) not in suffixes:
        raise InputError(f"{given.name} is {refusal}")
    stem = f"brought-{secrets.token_hex(3)}" if suffix == ".bci" else file_name(given.stem)
    with atomic_write(path := unused(person.folder / f"{stem}{suffix}")) as file:
        yield file, path


def import_file(person: Profile, path: Path) -> str:
    """Make a model that has been received the person's own. Return the news for the page."""
    if path.suffix != ".bci" and _holds_signal(path):
        return f"The recording {path.name} is now in the folder of {name_of(person)}."
    try:
        if path.suffix != ".bci":
            raise InputError(f"{path.name} holds no EEG. Choose the model's own recordings.")
        return _adopt(person, path)
    finally:
        path.unlink()


def _holds_signal(path: Path) -> bool:
    """A text must be a table of numbers. Any other file may need options, or a companion."""
    from bci_online.eeg.recording import Reading
    from bci_online.recordings.formats.detect import open_contents, reading_file
    from bci_online.recordings.formats.text import recognises

    with path.open("rb") as file:
        if not recognises(file.read(512)) or path.suffix == ".vhdr":
            return True
    with suppress(InputError), reading_file(path), open_contents(path, Reading(), Reading(), False):
        return True
    return False


def restore_model(person: Profile, name: str) -> str:
    """Go back to the earlier model whose file is called `name`. Return the news for the page."""
    if not (found := [path for path in earlier_models(person.model) if path.name == name]):
        raise InputError("That model has been moved. Choose it again.")
    return _adopt(person, found[0])


def _adopt(person: Profile, path: Path) -> str:
    from bci_online.coaching.history import replace_model
    from bci_online.decoding.model_file import load_extras, load_model

    try:
        model, extras = load_model(path), load_extras(path)
    except EstimatorError as error:
        raise InputError(f"{error} That takes `bci-online run`, and not this page.") from None
    except InputError:
        raise InputError("That file is damaged, or no model that this version can use.") from None
    with person.changing_model(), locked(person.model):
        replace_model(person.model, model, extras)
    return f"{name_of(person)} now has that model, of {', '.join(model.tasks)}."
