"""The people in a folder, each with a folder of their own. Loading this loads nothing heavy."""

import json
import re
import secrets
import unicodedata
import zipfile
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import msgspec
from msgspec import structs

from bci_online.coaching import kept
from bci_online.errors import InputError
from bci_online.storage import atomic_write

LONGEST_FILE_NAME = 40
MOST_BYTES = 16 << 20
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # on Windows


@dataclass(frozen=True)
class Person:
    folder: Path

    @property
    def model(self) -> Path:
        return self.folder / kept.MODEL

    @property
    def setup(self) -> kept.Kept:
        return kept.load(self.model)

    @property
    def name(self) -> str:
        with suppress(InputError):
            return self.setup.name or self.folder.name
        return self.folder.name

    @property
    def screenings(self) -> list[Path]:
        """The oldest first."""
        return sorted(self.folder.glob("screening-*.xdf"))

    def new_screening(self) -> Path:
        return unused(self.folder / f"screening-{datetime.now():%Y-%m-%d-%H%M%S}.xdf")

    def change(
        self,
        options: Mapping[str, Any],
        dropping: Collection[str] = (),
        outlets: dict[str, Any] | None = None,
    ) -> None:
        setup = self.setup
        left = {name: value for name, value in setup.options.items() if name not in dropping}
        outlets = setup.outlets if outlets is None else outlets
        kept.store(
            self.model, structs.replace(setup, options=left | dict(options), outlets=outlets)
        )

    def ability(self) -> tuple[bool, int] | None:
        """Whether the model works, and its number of tasks. Opening it in full takes seconds."""
        with suppress(Exception):  # a damaged zip fails in many ways
            header, works = self._member("model.json"), self._member("history.json").get("works")
            tasks = len(set(header["classes"]) - {"rest"})
            return bool(header["usable"] if works is None else works), tasks
        return None

    def has_learned(self, recording: Path) -> bool:
        with suppress(Exception):
            rounds = self._member("history.json")["rounds"]
            return any(r["file"]["path"] == recording.name for e in rounds for r in e["recordings"])
        return False

    def _member(self, name: str) -> dict[str, Any]:
        with zipfile.ZipFile(self.model) as archive:
            there = name in archive.namelist()
            return dict(json.loads(archive.open(name).read(MOST_BYTES))) if there else {}


def people_in(folder: Path) -> list[Person]:
    found = [Person(file.parent) for file in folder.glob(f"*/{kept.PERSON}") if file.is_file()]
    return sorted(found, key=lambda person: (person.name.casefold(), person.folder))


def add_person(folder: Path, name: str) -> Person:
    name = " ".join(unicodedata.normalize("NFC", name).split())
    if not name:
        raise InputError("Type a name first.")
    if any(person.name.casefold() == name.casefold() for person in people_in(folder)):
        raise InputError(f"{name} is here already. Add a surname or an initial to the new name.")
    (own := unused(folder / file_name(name))).mkdir()
    setup = kept.Kept(version=1, name=name, id=secrets.token_hex(8), options={})
    with atomic_write(own / kept.PERSON) as file:
        file.write(msgspec.json.encode(setup))
    return Person(own)


def file_name(text: str) -> str:
    """The letters and digits of `text`, as any system and any shell takes them."""
    safe = "".join(each if unicodedata.category(each)[0] in "LMN" else " " for each in text)
    name = "-".join(safe[:LONGEST_FILE_NAME].split()) or "person"
    return f"{name}-1" if _DEVICES.fullmatch(name) else name


def unused(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in count(1))
    return next(each for each in names if not (each.exists() or each.is_symlink()))
