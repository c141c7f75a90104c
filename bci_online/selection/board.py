"""A menu that is ready for use: with its language, its pictures and its sounds."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from bci_online.control.settings import SchemeOptions, system_language
from bci_online.errors import InputError
from bci_online.language.words import BoardWords
from bci_online.selection.media import KINDS, MAX_BYTES, Media
from bci_online.selection.menu import WAKE, Item, Menu, Offers
from bci_online.selection.open_board import SUFFIXES, read_open_board
from bci_online.storage import load_toml

MAX_MENU_BYTES = 4 << 20


@dataclass(frozen=True)
class Board:
    menu: Menu
    media: Mapping[str, Media] = field(default_factory=dict)  # by the names that options give
    notes: Sequence[str] = ()  # what was left out
    language: str | None = None  # in place of the menu's

    @property
    def pictures(self) -> dict[str, Media]:
        """By the names that a page asks for."""
        return {each.name: each for each in self.media.values() if each.kind.startswith("image")}

    @cached_property
    def words(self) -> BoardWords:
        return BoardWords(self.language or self.menu.language or system_language(), self.menu.words)


def load_menu(name: str | Path) -> Menu:
    """Read the bundled menu called `name`, or else the file at that path."""
    if Path(name).suffix.lower() in SUFFIXES:
        return read_open_board(Path(name))[0]
    return load_toml(name, Menu, "models/menus", MAX_MENU_BYTES)


def load_board(name: str | Path) -> Board:
    """Like `load_menu`. A picture or a sound that cannot be used keeps nobody from their board."""
    if Path(name).suffix.lower() in SUFFIXES:
        return Board(*read_open_board(Path(name)))
    menu, folder = load_menu(name), Path(name).resolve().parent
    named = {getattr(each, key): key for each in menu.everything for key in KINDS}
    found = {file: _read(folder, file, key) for file, key in named.items() if file}
    notes = [
        f"The {named[file]} {file} is left out. It must lie in the menu's folder, be of a usual "
        f"kind, and have at most {MAX_BYTES >> 20} MB."
        for file, media in found.items()
        if not media
    ]
    return Board(menu, {file: media for file, media in found.items() if media}, notes)


def _read(folder: Path, name: str, key: str) -> Media | None:
    with suppress(OSError, ValueError, RuntimeError):
        path = (folder / name).resolve()
        if path.is_relative_to(folder) and path.is_file() and path.stat().st_size <= MAX_BYTES:
            return KINDS[key](path.read_bytes())
    return None


def board_of(options: SchemeOptions) -> Board:
    """The menu that `options` name, or else one of their offers."""
    if options.menu:
        return replace(load_board(options.menu), language=options.language)
    if WAKE in options.offer and options.scheme == "choose":
        raise InputError(
            f"{WAKE} is the scheme's own option, and no command. Rename it in --offer."
        )
    offers = tuple(Item(label=each) for each in options.offer)
    return Board(Offers(version=1, options=offers), language=options.language)


def last_good(menu: Path) -> Path:
    """Where a copy of a person's menu is kept, from when it could last be read."""
    return menu.with_name(f".{menu.name}.good")
