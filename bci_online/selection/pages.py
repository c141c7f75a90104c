"""What stands on a page of a menu: its own options, those that it gets by itself, and how much."""

import math
from typing import NamedTuple

from msgspec import structs

from bci_online.language.words import BoardWords
from bci_online.selection.menu import (
    BACK,
    CALL,
    CLEAR,
    LEAVE,
    SAY,
    SLEEP,
    UNDO,
    Item,
    Menu,
    Offers,
    is_pointing,
)

# The options that a page gets by itself, and their weights against all others.
OWN = {UNDO: 0.05, SLEEP: 0.02, LEAVE: 0.2}
WRITING = {BACK: 0.5, SAY: 0.5, CLEAR: 0.06}
CALL_WEIGHT = 0.08
LEAST_ROOM = 3  # options of a page that is split
HINT_LETTERS = 20  # of the first label in a further part


class OpenPage(NamedTuple):
    title: str
    given: tuple[Item, ...]  # by the menu
    stays: bool = False
    writes: bool = False
    confirms: bool = False
    options: tuple[Item, ...] = ()  # on show


class Pages:
    """Fills the pages of `menu`. With `calls`, each gets `call`, unless the menu has its own."""

    def __init__(self, menu: Menu, words: BoardWords, calls: bool) -> None:
        self._words, self._is_bare = words, isinstance(menu, Offers)
        usual = self._item(CALL, call=True) if calls else None
        self._call = next((self._translated(each) for each in menu.everything if each.call), usual)
        own = {} if self._is_bare else {name: self._item(name) for name in OWN}
        self.own = own | {o.name: self._translated(o) for o in menu.options if o.name in own}
        self.room: dict[tuple[str, int], int] = {}  # by title and length: what a screen can show

    def filled(self, page: OpenPage) -> OpenPage:
        given = {each.name: self._translated(each) for each in page.given}
        if page.confirms:
            return page._replace(options=self._with_call(given))
        if page.writes:
            usual = {name: given.pop(name, self._item(name)) for name in WRITING}
            given = {n: structs.replace(o, weight=WRITING[n]) for n, o in usual.items()} | given
        own = {name: each for name, each in self.own.items() if page.stays or name != LEAVE}
        if room := self.room.get((page.title, len(page.given))):
            added = {*own, *([self._call.name] if self._call else ())}
            given = self._split([o for o in page.given if o.name not in added], room - len(added))
        total = sum(each.weight or 1 for each in given.values() if each.name not in own) or 1
        for name, default in own.items():
            each = given.get(name, default)
            given[name] = structs.replace(each, weight=each.weight or OWN[name] * total)
        return page._replace(options=self._with_call(given))

    def can_split(self, page: OpenPage) -> bool:
        is_whole = self._is_bare or page.writes or page.confirms or is_pointing(page.given)
        return not is_whole and len(page.options) > LEAST_ROOM + len(OWN) + 1

    def _split(self, options: list[Item], room: int) -> dict[str, Item]:
        """The first few stay, and each further part of the rest is a submenu."""
        if len(options) <= (room := max(LEAST_ROOM, room)):
            return {each.name: each for each in options}
        parts = min(math.ceil((len(options) - room) / (room - 1)), room // 2)
        kept, rest = options[: room - parts], options[room - parts :]
        for n in range(parts):
            part = tuple(rest[n * len(rest) // parts : (n + 1) * len(rest) // parts])
            label = self._words("more", n + 1, part[0].label[:HINT_LETTERS].strip())
            weight = sum(each.weight or 1 for each in part)
            kept.append(Item(label=label, given_name=f"more {n + 1}…", options=part, weight=weight))
        return {each.name: each for each in kept}

    def _with_call(self, options: dict[str, Item]) -> tuple[Item, ...]:
        """It takes the place of any option of its name. Its weight keeps false calls rare."""
        if call := self._call:
            weight = CALL_WEIGHT * sum(o.weight or 1 for n, o in options.items() if n != call.name)
            options[call.name] = structs.replace(call, weight=min(weight, call.weight or weight))
        return tuple(options.values())

    def _translated(self, option: Item) -> Item:
        """A menu may list one of the board's own options in English, only to give it a weight."""
        if option.name in (*OWN, CALL) and option.label == BoardWords()[option.name]:
            return structs.replace(option, label=self._words[option.name])
        return option

    def _item(self, name: str, call: bool = False) -> Item:
        return Item(label=self._words[name], given_name=name, call=call)
