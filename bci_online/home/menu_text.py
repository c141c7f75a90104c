"""Changes to the text of a menu's file, which keep its comments and its layout."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import msgspec
import tomlkit
from tomlkit.items import AoT, Table

from bci_online.selection.menu import Menu

Keys = tuple[str | int, ...]  # that lead to the options of a page

# tomlkit gives the lines above a table to the table before. They are put below its header, with a
# mark, so that they move with it.
_ABOVE = re.compile(r"((?:^[ \t]*(?:#.*)?\n)+)(^[ \t]*\[.*\].*\n)", re.MULTILINE)
_BELOW = re.compile(r"(^[ \t]*\[.*\].*\n)((?:#\^.*\n)+)", re.MULTILINE)
_REMOVED = re.compile(r"^[ \t]*\[\[.*\n((?:[ \t]*(?:#.*)?\n)*)[ \t]*removed = true\n", re.MULTILINE)


class MenuText:
    """Each method changes `text`. It may then be no menu, which is for the caller to check."""

    def __init__(self, text: str) -> None:
        self.text = text.removesuffix("\n") + "\n"

    def get(self, keys: Keys) -> dict[str, Any]:
        """An option, for `add`. Its own lines keep their comments."""
        with self._editing(keys) as table:
            lines = {key: each for key, each in table.items() if key != "option"}
            return table.unwrap() | (lines if isinstance(table, Table) else {})

    def set(self, keys: Keys, values: dict[str, Any]) -> None:
        """Give an option, or with no `keys` the menu, these `values`. An empty one is taken out."""
        with self._editing(keys) as table:
            for key, value in values.items():
                if not value:
                    table.pop(key, None)
                elif table.get(key) != value:
                    table[key] = value

    def add(self, page: Keys, option: dict[str, Any]) -> None:
        with self._editing(page[:-1]) as parent:
            parent.setdefault(page[-1], tomlkit.aot()).append(option)

    def swap(self, page: Keys, first: int) -> None:
        """Exchange that option with the next."""
        with self._editing(page) as options:
            if isinstance(options, AoT):
                options.insert(first + 1, options.pop(first))
            else:
                options[first], options[first + 1] = options[first + 1], options[first]

    def remove(self, page: Keys, index: int) -> None:
        """The comments above it stay, as they may be a heading."""
        with self._editing(page) as options:
            if isinstance(options, AoT):
                for key in list(options[index]):
                    del options[index][key]
                options[index]["removed"] = True
            else:
                del options[index]
        self.text = _REMOVED.sub(lambda found: found[1].lstrip("\n"), self.text)

    @contextmanager
    def _editing(self, keys: Keys) -> Iterator[Any]:
        marked = _ABOVE.sub(lambda at: at[2] + re.sub(r"(?m)^(?=.*\n)", "#^", at[1]), self.text)
        found: Any = (document := tomlkit.parse(marked))
        for key in keys:
            found = found[key]
        yield found
        text = tomlkit.dumps(document)
        text = _BELOW.sub(lambda at: re.sub(r"(?m)^#\^", "", at[2]) + at[1], text)
        self.text = re.sub(r"\n\n+(?=\n(?:#.*\n)*\[)", "\n", text)


def text_of(menu: Menu) -> str:
    """A new file for `menu`."""
    return tomlkit.dumps(msgspec.json.decode(msgspec.json.encode(menu)))
