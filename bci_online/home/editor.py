"""The home page's editor of a person's board. Each change is saved at once, and can be undone."""

import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from bci_online.coaching.model_files import copy
from bci_online.coaching.requests import Edit
from bci_online.control.commands import STOP
from bci_online.errors import InputError
from bci_online.home.menu_text import MenuText, text_of
from bci_online.home.outline import Outline, PickTimes
from bci_online.home.people import file_name
from bci_online.home.purposes import menus_of, provide_menu
from bci_online.motion import UNITS
from bci_online.selection import media
from bci_online.selection.board import MAX_MENU_BYTES, Board, last_good, load_board
from bci_online.selection.menu import CALL, LEAVE, SLEEP, UNDO, WAKE, Item, Menu
from bci_online.selection.open_board import SUFFIXES
from bci_online.settings.profile import Profile
from bci_online.storage import atomic_write, decoded, unused

RESERVED = (STOP, WAKE, UNDO, SLEEP, CALL, LEAVE, *UNITS)  # names that do more than speak


class Editor:
    """Edits a menu in the folder of `person`: at first the one that they use.

    `versions` holds each file's contents so far, for undoing. It may outlast this editor.
    """

    _path: Path
    _content: bytes
    _outline: Outline | None  # unless the file is faulty

    def __init__(self, person: Profile, versions: dict[Path, list[bytes]] | None = None) -> None:
        self._person, self._times = person, PickTimes.of(person)
        self._versions = {} if versions is None else versions
        self._revision = self._uploads = 0
        self._uploaded: media.Media | None = None
        used = Path(person.options.get("menu", "talk")).with_suffix(".toml").name
        self._open(person.folder / used)

    @property
    def pictures(self) -> dict[str, media.Media]:
        uploaded = {self._uploaded.name: self._uploaded} if self._uploaded else {}
        return uploaded | (self._outline.board.pictures if self._outline else {})

    def describe(self) -> dict[str, Any]:
        """For the page. The file may have been changed by hand meanwhile."""
        with suppress(OSError):
            if self._path.read_bytes() != self._content:
                self._open(self._path)
        return {
            "menus": [each.name for each in menus_of(self._person)],
            "menu": self._path.name,
            "revision": self._revision,
            "trouble": self._trouble,
            "can_undo": len(self._versions[self._path]) > 1,
            "can_repair": not self._outline and last_good(self._path).is_file(),
            "uploaded": self._uploaded and (self._uploads, self._uploaded.name),
            "outline": self._outline and self._outline.describe(self._page),
        }

    def change(self, request: Edit) -> str:
        """Do as asked, and return the news."""
        if request.revision != self._revision:
            raise InputError("The board has changed meanwhile. Look at it, and try again.")
        match request.action:
            case "open":
                self._open(next(m for m in menus_of(self._person) if m.name == request.title))
            case "show":
                self._page = request.page
                self._revision += 1  # another tab's option is on the page that was on show
            case "undo":
                if len(versions := self._versions[self._path]) > 1:
                    self._write(versions[-2])
                    versions.pop()
                return "That is undone."
            case "repair":
                copy(self._path, faulty := unused(self._path.with_suffix(".faulty.txt")))
                self._write(last_good(self._path).read_bytes())
                self._open(self._path)
                return f"The board is as it last worked. The faulty one is kept as {faulty.name}."
            case _ if self._outline:
                text = MenuText(decoded(self._content))
                news = self._edit(text, request, self._outline)
                menu = _checked(text.text)
                is_move = request.action == "put"
                if is_move and len(Outline(Board(menu), self._times).pages) < len(
                    self._outline.pages
                ):
                    raise InputError("A page cannot be moved into itself. Choose another.")
                self._write(text.text.encode())
                self._versions[self._path].append(self._content)
                return news
        return ""

    def receive(self, path: Path) -> str:
        """Take a picture or a board that has been sent, and return the news."""
        try:
            if path.suffix in SUFFIXES:
                return self._import(load_board(path), path.stem)
            picture = path.stat().st_size <= media.MAX_BYTES and media.picture(path.read_bytes())
        finally:
            path.unlink()
        if not (small := picture and media.reduced(picture)):
            raise InputError("That is no picture. Choose a JPEG, PNG or SVG file of up to 20 MB.")
        self._keep(small)
        self._uploaded, self._uploads = small, self._uploads + 1
        return ""

    def _edit(self, text: MenuText, request: Edit, outline: Outline) -> str:
        if request.action == "title":
            text.set((), {"title": request.title, "language": request.language})
            return self._of_language(request.language, outline.board.menu)
        (keys, _, options), index = outline.pages[self._page], request.index
        if index is None:
            return self._add(text, request, outline, _values(request, None, outline))
        option = options[index]
        if request.action in ("earlier", "later"):
            text.swap(keys, index - (request.action == "earlier"))
            return f"{option.label} has moved."
        if request.action == "put":
            text.set((*keys, index), _values(request, option, outline))
            if request.page == self._page and not request.title:
                return "Saved."
        if len(options) == 1:
            raise InputError(
                "A page needs an option. Add another first, or remove the page itself."
            )
        news = f"{option.label} is removed."
        if request.action == "put":
            news = self._add(text, request, outline, text.get((*keys, index)))
        text.remove(keys, index)
        return news

    def _add(self, text: MenuText, request: Edit, outline: Outline, option: dict[str, Any]) -> str:
        """To the page that `request` names, or to a new one that opens from there."""
        option = {key: value for key, value in option.items() if value}
        added = {"label": request.title, "option": [option]} if request.title else option
        text.add(outline.pages[request.page].keys, added)
        return f"{option['label']} is on the board."

    def _of_language(self, language: str, before: Menu) -> str:
        if language == (before.language or ""):
            return "Saved."
        if self._person.options.get("language", language) != language:
            return "Saved. The person's own language goes before it: change that under More."
        return "Saved. The voice and the writer change at the next start."

    def _import(self, board: Board, stem: str) -> str:
        for each in board.media.values():
            self._keep(each)
        path = unused(self._person.folder / f"{file_name(stem)}-board.toml")
        _checked(text := text_of(board.menu))
        with atomic_write(path) as file:
            file.write(text.encode())
        self._open(path)
        return " ".join(
            [f"To use it, choose {path.stem} under Control something else.", *board.notes]
        )

    def _keep(self, each: media.Media) -> None:
        (path := self._person.folder / each.name).parent.mkdir(exist_ok=True)
        if not path.exists():
            with atomic_write(path) as file:
                file.write(each.content)

    def _write(self, content: bytes) -> None:
        with atomic_write(self._path) as file:
            file.write(content)
        shown = self._outline and self._outline.pages[self._page].title
        self._load()
        titles = [each.title for each in self._outline.pages] if self._outline else []
        if titles[self._page : self._page + 1] != [shown]:
            self._page = titles.index(shown) if shown in titles else 0

    def _open(self, path: Path) -> None:
        provide_menu(self._person, path)
        self._path, self._page = path, 0
        self._load()
        if self._versions.get(path, [])[-1:] != [self._content]:  # no undo takes back a hand's edit
            self._versions[path] = [self._content]

    def _load(self) -> None:
        self._revision += 1
        self._content = self._path.read_bytes() if self._path.is_file() else b""
        try:
            board = load_board(self._path)
        except InputError as error:
            absent = f"To edit {self._path.stem}, choose its file under Bring in a board."
            self._outline, self._trouble = None, str(error) if self._path.exists() else absent
            return
        self._outline, self._trouble = Outline(board, self._times), " ".join(board.notes)
        copy(self._path, last_good(self._path))


def _checked(text: str) -> Menu:
    try:
        if len(text.encode()) > MAX_MENU_BYTES:
            raise ValueError(f"the board would have over {MAX_MENU_BYTES >> 20} MB")
        return msgspec.convert(tomllib.loads(text), Menu)
    except (ValueError, msgspec.ValidationError) as error:
        cause = str(error).partition(" - at")[0]
        raise InputError(f"That is not saved, as {cause}. Change it, and try again.") from None


def _values(request: Edit, old: Item | None, outline: Outline) -> dict[str, Any]:
    """The keys of the option that `request` puts for `old`. A new label gives no command."""
    values = {key: getattr(request, key).strip() for key in ("label", "say", "command", "image")}
    if not (label := values["label"]):
        raise InputError("Type what the board is to show first.")
    if old.say == old.label if old else not values["command"]:
        values["say"] = values["say"] or label  # as a board that moves or types speaks no labels
    hidden = (each.name for each in outline.pages[request.page].options if each.label != label)
    if old and old.name != f"say {old.label}" and (old.given_name or old.label in RESERVED):
        values["name"] = old.name
    else:
        values["name"] = f"say {label}" if label in (*RESERVED, *hidden) else ""
    return values | {"confirm": request.confirm}
