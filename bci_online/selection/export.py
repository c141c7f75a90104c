"""Writes a menu in the Open Board Format, so that reading it gives the same menu."""

import base64
import math
import zipfile
from pathlib import Path
from typing import Any

import msgspec

from bci_online.selection.board import Board
from bci_online.selection.media import Media
from bci_online.selection.menu import FIRST, Item
from bci_online.selection.open_board import COMMANDS, NESTED, TYPED
from bci_online.storage import atomic_write

FORMAT = "open-board-0.1"
_ACTIONS = {ours: action for action, ours in (TYPED | COMMANDS).items()}
_PLACED = ("label", "say", "image", "sound", "option", "page")  # keys that the format has


def write_obz(board: Board, path: Path) -> None:
    menu, sheets = board.menu, dict[str, dict[str, Any]]()
    paths = {name: f"boards/{n}.obf" for n, name in enumerate([FIRST, *menu.pages])}

    def add(id: str, title: str, options: tuple[Item, ...], own: dict[str, Any]) -> None:
        columns = math.ceil(math.sqrt(1.5 * len(options))) or 1
        rows = math.ceil(len(options) / columns) or 1
        ids = [str(n) if n <= len(options) else None for n in range(1, 1 + rows * columns)]
        order = [ids[row * columns :][:columns] for row in range(rows)]
        sheets[id] = {
            "format": FORMAT,
            "id": id,
            "locale": board.words.language,
            "name": title,
            "buttons": [button(str(n), each) for n, each in enumerate(options, 1)],
            "grid": {"rows": rows, "columns": columns, "order": order},
            "images": resources({each.image for each in options}),
            "sounds": resources({each.sound for each in options}),
            "ext_bci_online": own,
        }

    def button(id: str, option: Item) -> dict[str, Any]:
        if page := option.page or (option.options and f"submenu {len(paths)}"):
            paths.setdefault(page, f"boards/{len(paths)}.obf")
        if page and option.options:
            add(page, option.label, option.options, NESTED)
        spelt = option.type and _ACTIONS.get(option.type, f"+{option.type}")
        standard = {
            "vocalization": option.say,
            "action": _ACTIONS.get(option.does) or (None if option.say else spelt),
            "image_id": option.image in board.media and option.image,
            "sound_id": option.sound in board.media and option.sound,
            "load_board": page and {"id": page, "path": paths[page]},
        }
        keys = msgspec.to_builtins(option)
        own = {key: value for key, value in keys.items() if key not in _PLACED}
        given = {key: value for key, value in standard.items() if value}
        return {"id": id, "label": option.label, **given, "ext_bci_online": own}

    def resources(names: set[str | None]) -> list[dict[str, Any]]:
        return [_resource(name, board.media[name]) for name in sorted(board.media.keys() & names)]

    whole = {"write": menu.write, "words": menu.words}
    add(FIRST, menu.title, menu.options, whole | ({} if menu.language else {"language": None}))
    for name, options in menu.pages.items():
        add(name, name, options, {})
    manifest = {"format": FORMAT, "root": paths[FIRST], "paths": {"boards": paths}}
    files = {"manifest.json": manifest} | {paths[id]: sheet for id, sheet in sheets.items()}
    with atomic_write(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, msgspec.json.format(msgspec.json.encode(content)))


def _resource(id: Any, media: Media) -> dict[str, Any]:
    """Inline, as the format's validator takes no other that has no address."""
    import miniaudio

    if media.kind.startswith("image"):
        measures = dict(zip(("width", "height"), media.size, strict=True))
    else:
        try:
            measures = {"duration": math.ceil(miniaudio.decode(media.content).duration)}
        except miniaudio.MiniaudioError:
            measures = {"duration": 1}
    data = f"data:{media.kind};base64,{base64.b64encode(media.content).decode()}"
    return {"id": id, "content_type": media.kind, "data": data, **measures}
