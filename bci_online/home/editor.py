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
from bci_online.selection.menu import SLEEP, UNDO, WAKE, Menu
from bci_online.selection.open_board import SUFFIXES
from bci_online.settings.profile import Profile
from bci_online.storage import atomic_write, decoded, unused

RESERVED = (STOP, WAKE, UNDO, SLEEP, *UNITS)  # names that would do more than speak


class Editor:
    """Edits a menu in the folder of `person`: at first the one that they use."""

    _path: Path
    _content: bytes
    _earlier: list[bytes]  # for undoing
    _outline: Outline | None  # unless the file is faulty

    def __init__(self, person: Profile) -> None:
        self._person, self._times = person, PickTimes.of(person)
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
            "can_undo": bool(self._earlier),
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
            case "undo" if self._earlier:
                self._write(self._earlier.pop())
                return "That is undone."
            case "repair":
                copy(self._path, faulty := unused(self._path.with_suffix(".faulty.txt")))
                self._write(last_good(self._path).read_bytes())
                return f"The board is as it last worked. The faulty one is kept as {faulty.name}."
            case _ if self._outline:
                text = MenuText(decoded(self._content))
                news = self._edit(text, request, self._outline)
                self._save(text.text)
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
            return "Saved."
        (keys, _, options), index = outline.pages[self._page], request.index
        if index is None:
            label = request.label.strip()
            name = {"name": f"say {label}"} if label in RESERVED else {}
            return self._add(text, request, outline, name)
        if request.action in ("earlier", "later"):
            text.swap(keys, index - (request.action == "earlier"))
            return f"{options[index].label} has moved."
        if request.action == "put" and request.page == self._page and not request.title:
            text.set((*keys, index), _values(request))
            return "Saved."
        if len(options) == 1:
            raise InputError(
                "A page needs an option. Add another first, or remove the page itself."
            )
        news = f"{options[index].label} is removed."
        if request.action == "put":
            if outline.pages[request.page].keys[: len(keys) + 1] == (*keys, index):
                raise InputError("A page cannot be moved into itself. Choose another.")
            option = msgspec.json.decode(msgspec.json.encode(options[index]))
            news = self._add(text, request, outline, option)
        text.remove(keys, index)
        return news

    def _add(self, text: MenuText, request: Edit, outline: Outline, option: dict[str, Any]) -> str:
        """To the page that `request` names, or to a new one that opens from there."""
        option = {key: value for key, value in (option | _values(request)).items() if value}
        added = {"label": request.title, "option": [option]} if request.title else option
        text.add(outline.pages[request.page].keys, added)
        return f"{option['label']} is on the board."

    def _import(self, board: Board, stem: str) -> str:
        for each in board.media.values():
            self._keep(each)
        path = unused(self._person.folder / f"{file_name(stem)}-board.toml")
        self._save(text_of(board.menu), path)
        self._open(path)
        return " ".join(
            [f"To use it, choose {path.stem} under Control something else.", *board.notes]
        )

    def _keep(self, each: media.Media) -> None:
        (path := self._person.folder / each.name).parent.mkdir(exist_ok=True)
        if not path.exists():
            with atomic_write(path) as file:
                file.write(each.content)

    def _save(self, text: str, new: Path | None = None) -> None:
        try:
            if len(content := text.encode()) > MAX_MENU_BYTES:
                raise ValueError(f"the board would have over {MAX_MENU_BYTES >> 20} MB")
            msgspec.convert(tomllib.loads(text), Menu)
        except (ValueError, msgspec.ValidationError) as error:
            cause = str(error).partition(" - at")[0]
            raise InputError(f"That is not saved, as {cause}. Change it, and try again.") from None
        before, self._path = self._content, new or self._path
        self._write(content)
        self._earlier.append(before)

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
        self._path, self._page, self._earlier = path, 0, []
        self._load()

    def _load(self) -> None:
        self._revision += 1
        self._content = self._path.read_bytes() if self._path.is_file() else b""
        try:
            board = load_board(self._path)
        except InputError as error:
            self._outline, self._trouble = None, str(error)
            return
        self._outline, self._trouble = Outline(board, self._times), " ".join(board.notes)
        copy(self._path, last_good(self._path))


def _values(request: Edit) -> dict[str, Any]:
    if not request.label.strip():
        raise InputError("Type what the board is to show first.")
    texts = {key: getattr(request, key).strip() for key in ("label", "say", "command", "image")}
    return texts | {"confirm": request.confirm}
