"""Reads the Open Board Format as a menu. Nothing is fetched, and nothing is unpacked to a disk."""

import binascii
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote_to_bytes

import msgspec
from msgspec import Struct

from bci_online.control.commands import STOP
from bci_online.control.settings import LANGUAGE
from bci_online.errors import InputError
from bci_online.language.words import BoardWords
from bci_online.motion import UNITS
from bci_online.selection.media import KINDS, Media
from bci_online.selection.menu import (
    CALL,
    CLEAR_TEXT,
    FIRST,
    LEAVE,
    SAY_TEXT,
    SLEEP,
    UNDO,
    WAKE,
    Menu,
)
from bci_online.storage import decoded

SUFFIXES = (".obf", ".obz")
MAX_BYTES = 500 << 20  # unpacked
TYPED = {":space": " ", ":backspace": "\b"}
COMMANDS = {":speak": SAY_TEXT, ":clear": CLEAR_TEXT}
NESTED = {"nested": True}  # marks a board of ours that was one option's own submenu
NAMED = 6  # buttons, in a note on what was left out

T = TypeVar("T")
Id = str | int | None


class Resource(Struct, omit_defaults=True):
    """A picture, a sound, or the board that a link leads to."""

    id: Id = None
    path: str | None = None
    data: str | None = None


class Button(Struct):
    id: Id = None
    label: str | int | None = None
    vocalization: str | int | None = None
    action: str | None = None
    actions: list[str] | None = None
    image_id: Id = None
    sound_id: Id = None
    load_board: Resource | None = None
    hidden: bool | None = None
    ext_bci_online: dict[str, Any] | None = None  # the keys that the format has no place for

    @property
    def steps(self) -> list[str]:
        return self.actions or list(filter(None, [self.action]))


class ButtonGrid(Struct):
    order: list[list[Id]] | None = None


class Sheet(Struct):
    """One board of the format, which is a page of a menu."""

    buttons: list[Button]
    name: str | None = None
    locale: str | None = None
    grid: ButtonGrid | None = None
    images: list[Resource] | None = None
    sounds: list[Resource] | None = None
    ext_bci_online: dict[str, Any] | None = None

    @property
    def shown(self) -> list[Button]:
        """Row after row."""
        by_id, order = {str(each.id): each for each in self.buttons}, self.grid and self.grid.order
        places = dict.fromkeys(str(each) for row in order or () for each in row if each is not None)
        placed = [by_id[each] for each in places if each in by_id] if order else self.buttons
        return [each for each in placed if not each.hidden]

    def does(self, *starts: str) -> bool:
        return any(step.startswith(starts) for each in self.shown for step in each.steps)


class Manifest(Struct):
    root: str
    paths: dict[str, dict[str, str]] = {}


def read_open_board(path: Path) -> tuple[Menu, dict[str, Media], list[str]]:
    """The menu of an .obf or .obz file, its pictures and sounds, and what was left out."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"it is larger than {MAX_BYTES >> 20} MB")
        if not zipfile.is_zipfile(path):
            return _Reader({path.name: path.read_bytes()}.get, Manifest(path.name)).read()
        with zipfile.ZipFile(path) as archive:
            read = _members(archive)
            return _Reader(read, _json(read("manifest.json"), Manifest)).read()
    except (*_UNREADABLE, msgspec.MsgspecError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"The board {path} cannot be used: {cause}. Check its name, or export it again."
        ) from None


_UNREADABLE = OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error


def _members(archive: zipfile.ZipFile) -> Callable[[str], bytes | None]:
    """By their names from the manifest's folder, as people zip a folder whole."""
    members = {each.filename.replace("\\", "/"): each for each in archive.infolist()}
    if sum(each.file_size for each in members.values()) > MAX_BYTES:
        raise ValueError(f"it would unpack to over {MAX_BYTES >> 20} MB")
    if any(each.compress_type > zipfile.ZIP_DEFLATED for each in members.values()):
        raise ValueError("it is compressed in an unusual way")
    if not (manifests := [name for name in members if Path(name).name == "manifest.json"]):
        raise ValueError("it has no manifest.json")
    folder = min(manifests, key=len).removesuffix("manifest.json")

    def read(name: str) -> bytes | None:
        if not (member := members.get(folder + name.removeprefix("./").lstrip("/"))):
            return None
        with archive.open(member) as file:
            return file.read(member.file_size)

    return read


def _json(content: bytes | None, kind: type[T]) -> T:
    return msgspec.json.decode(decoded(content or b""), type=kind, strict=False)


class _Reader:
    def __init__(self, read: Callable[[str], bytes | None], manifest: Manifest) -> None:
        self._read, self._root, self._paths = read, manifest.root, manifest.paths
        self._sheets = {self._root: _json(read(self._root), Sheet)}
        self._media: dict[str, Media] = {}
        self._left_out: dict[str, list[str]] = defaultdict(list)  # the labels, by what they lack
        self._names = {path: name for name, path in self._paths.get("boards", {}).items()}
        waiting = [self._root]
        for sheet in map(self._sheets.__getitem__, waiting):
            for path in map(self._linked, sheet.shown):
                if path not in self._sheets and (content := read(path)):
                    self._sheets[path] = _json(content, Sheet)
                    waiting.append(path)
        self._speaks_text = any(each.does(":speak") for each in self._sheets.values())
        locale = re.match(LANGUAGE, (self._sheets[self._root].locale or "").strip(), re.I)
        self._language = locale and re.sub("^[A-Z]+", lambda code: code[0].lower(), locale[0])
        self._nested = {p for p, each in self._sheets.items() if each.ext_bci_online == NESTED}

    def read(self) -> tuple[Menu, dict[str, Media], list[str]]:
        root = self._sheets[self._root]
        paths = [path for path in [*self._sheets][1:] if path not in self._nested]
        pages = {self._name(path): self._page(path) for path in paths}
        menu = {"version": 1, "title": root.name or "", "language": self._language}
        menu |= {**(root.ext_bci_online or {}), "option": self._page(self._root)}
        menu["page"] = {name: page for name, page in pages.items() if page}
        notes = [
            f"Left out {what}: {', '.join(labels[:NAMED])}"
            + (f" and {len(labels) - NAMED} more." if labels[NAMED:] else ".")
            for what, labels in self._left_out.items()
        ]
        return msgspec.convert(menu, Menu), self._media, notes

    def _name(self, path: str) -> str:
        name = self._names.get(path, path)
        return FIRST if path == self._root else path if name == FIRST else name

    def _linked(self, button: Button) -> str:
        link = button.load_board or Resource()
        return link.path or self._paths.get("boards", {}).get(str(link.id), "")

    def _page(self, path: str) -> list[dict[str, Any]]:
        sheet, taken = self._sheets[path], {WAKE, UNDO, SLEEP, LEAVE, CALL}
        options = [*self._options(sheet, taken)]
        if sheet.does("+") and not (self._speaks_text or sheet.ext_bci_online is not None):
            label = BoardWords(self._language or "en")["say"]  # its program had a bar for that
            options.append({"label": label, "name": _unused(SAY_TEXT, taken), "command": SAY_TEXT})
        return options

    def _options(self, sheet: Sheet, taken: set[str]) -> Iterator[dict[str, Any]]:
        for button in sheet.shown:
            say = " ".join(str(button.vocalization or "").split())[:1000]
            label = " ".join(str("" if button.label is None else button.label).split())
            label = (label or say or "".join(button.steps).lstrip("+:").strip())[:180]
            option: dict[str, Any] = {
                "image": self._resource("image", button.image_id, sheet.images, label),
                "sound": self._resource("sound", button.sound_id, sheet.sounds, label),
            }
            if not (label or any(option.values()) or button.load_board):
                continue
            option |= {"label": label or "•", "say": say or None} | self._link(button, label)
            if button.ext_bci_online is not None:
                option |= button.ext_bci_online
                taken.add(option.get("name") or label)
                yield option
            else:
                yield self._meant(option, button, _unused(option["label"], taken))

    def _link(self, button: Button, label: str) -> dict[str, Any]:
        if (path := self._linked(button)) in self._nested:
            self._nested.remove(path)  # so that a circle ends
            return {"option": self._page(path)}
        if path in self._sheets and self._sheets[path].shown:
            spells = self._sheets[path].does("+") and button.ext_bci_online is None
            return {"page": self._name(path), "stay": spells}
        if button.load_board:
            self._left_out["links to boards that are not in the file"].append(label)
        return {"page": FIRST} if ":home" in button.steps else {}

    def _meant(self, option: dict[str, Any], button: Button, name: str) -> dict[str, Any]:
        """What the button of another program does here."""
        steps, label = button.steps, option["label"]
        known = [each for each in steps if each[:1] == "+" or each in (*TYPED, *COMMANDS, ":home")]
        if known != steps:
            self._left_out["actions that only their own program knows"].append(label)
        option["name"] = name if name != label else None
        if name == STOP and "page" in option:
            option["name"] = f"{name}…"
        if "page" in option or "option" in option:
            if option["say"] and self._speaks_text:
                self._left_out["from the text, though said, the words of links"].append(label)
            return option
        typed = "".join(TYPED.get(each, each[1:] if each[0] == "+" else "") for each in known)
        command = next((COMMANDS[each] for each in known if each in COMMANDS), None)
        if known:
            return option | {"type": typed[:1000] or None, "command": command}
        say = option["say"] or label
        command = f"say {name}" if name in (STOP, *UNITS) else None  # a word moves no machine
        return option | {
            "say": say,
            "command": command,
            "type": f"{say} " if self._speaks_text else None,
        }

    def _resource(self, key: str, id: Id, listed: list[Resource] | None, label: str) -> str | None:
        if id is None:
            return None
        own = next((each for each in listed or () if str(each.id) == str(id)), Resource())
        path = own.path or self._paths.get(f"{key}s", {}).get(str(id), "")
        if not (media := KINDS[key](_content(own.data or "") or self._read(path) or b"")):
            self._left_out[f"{key}s that are not in the file, or of an unusual kind"].append(label)
            return None
        self._media[media.name] = media
        return media.name


def _unused(label: str, taken: set[str]) -> str:
    names = (f"{label} ({n})" if n > 1 else label for n in count(1))
    taken.add(name := next(each for each in names if each not in taken))
    return name


def _content(uri: str) -> bytes | None:
    """That of a `data:` address."""
    kind, _, content = uri.partition(",")
    try:
        raw = unquote_to_bytes(content)
        return binascii.a2b_base64(raw + b"==") if kind.endswith(";base64") else raw
    except ValueError:
        return None
