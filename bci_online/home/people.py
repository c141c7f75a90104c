"""The people in a folder, each with a folder of their own. Loading this loads nothing heavy."""

import os
import secrets
import unicodedata
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from urllib.parse import quote

from bci_online.coaching.requests import Manage
from bci_online.errors import InputError
from bci_online.language.words import LANGUAGES
from bci_online.settings.local import LocalSettings
from bci_online.settings.profile import MODEL_FILE, Profile
from bci_online.settings.stored import (
    PERSON_FILE,
    StoredSettings,
    editing,
    read_settings,
    write_settings,
)
from bci_online.storage import unused

LONGEST_FILE_NAME = 40


def people_in(folder: Path) -> list[Profile]:
    """The profiles of the people in `folder`, in the order of their names."""
    files = filter(Path.is_file, folder.glob(f"*/{PERSON_FILE}"))
    found = [Profile(file.with_name(MODEL_FILE)) for file in files]
    return sorted(found, key=lambda person: (name_of(person).casefold(), person.folder))


def name_of(person: Profile) -> str:
    with suppress(InputError):
        return person.stored.name or person.folder.name
    return person.folder.name


def key_of(person: Profile) -> str:
    """What a page calls the person. It is ASCII, whatever bytes their folder is named with."""
    return quote(os.fsencode(person.folder.name))


def add_person(folder: Path, name: str) -> Profile:
    """Make a private folder in `folder` for someone new."""
    name = _free_name(folder, name)
    (own := unused(folder / file_name(name))).mkdir(mode=0o700)
    settings = StoredSettings(version=1, name=name, id=secrets.token_hex(8), options={})
    write_settings(own / PERSON_FILE, settings)
    return Profile(own / MODEL_FILE)


def manage(person: Profile, request: Manage) -> str:
    """Change what `request` gives, and return the news. The folder keeps its name and content."""
    news = ""
    if request.name not in (None, name_of(person)):
        _rename(person, _free_name(person.folder.parent, request.name or "", person))
    if request.language is not None:
        chosen = {"language": request.language} if request.language in LANGUAGES else {}
        if chosen and request.language != person.options.get("language"):
            news = "Saved. The phrases stay as they are: translate them under Edit the board."
        person.change(chosen, dropping=["language"])
    with editing(person.file) as stored:
        for key in ("away", "record_gigabytes"):
            if (value := getattr(request, key)) is not None:
                setattr(stored, key, value)
    return news


def _rename(person: Profile, name: str) -> None:
    """Their local settings go by the name. A copy of their folder shares those, and keeps them."""
    before, old_name = LocalSettings(person).file, name_of(person)
    with editing(person.file) as stored:
        stored.name = name
    write_settings(LocalSettings(person).file, read_settings(before))
    if old_name not in map(name_of, people_in(person.folder.parent)):
        before.unlink(missing_ok=True)


def _free_name(folder: Path, name: str, owner: Profile | None = None) -> str:
    name = " ".join(unicodedata.normalize("NFC", name).split())
    if not name:
        raise InputError("Type a name first.")
    if any(name_of(each).casefold() == name.casefold() for each in {*people_in(folder)} - {owner}):
        raise InputError(f"{name} is here already. Add a surname or an initial to the new name.")
    return name


def make_private(folder: Path) -> None:
    """Shut the computer's other users out of `folder`, where its file system can."""
    with suppress(OSError):
        if (mode := folder.stat().st_mode) & 0o077:
            folder.chmod(mode & ~0o077)


def last_screening(person: Profile) -> Path | None:
    return max(person.folder.glob("screening-*.xdf"), default=None)


def new_screening(person: Profile) -> Path:
    return unused(person.folder / f"screening-{datetime.now():%Y-%m-%d-%H%M%S}.xdf")


def file_name(text: str) -> str:
    """The letters and digits of `text`, as any system and any shell takes them."""
    from pathvalidate import is_valid_filename

    safe = "".join(each if unicodedata.category(each)[0] in "LMN" else " " for each in text)
    name = "-".join(safe[:LONGEST_FILE_NAME].split()) or "person"
    return name if is_valid_filename(name, "universal") else f"{name}-1"
