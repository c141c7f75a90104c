"""A board's pages as the editor lists them, with how long each option takes a person."""

import math
from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple, Self

from bci_online.coaching.use_log import read_use
from bci_online.control.settings import QUESTION_SECONDS
from bci_online.decoding.model_file import load_model
from bci_online.errors import InputError
from bci_online.home.menu_text import Keys
from bci_online.selection.answers import AnswerModel, Learned
from bci_online.selection.board import Board
from bci_online.selection.menu import Item
from bci_online.selection.navigator import weights_of
from bci_online.selection.pages import OpenPage, Pages
from bci_online.settings.profile import Profile

SURE_BITS = 2.0  # that any pick costs, beyond those that tell it from the others
LEAST_PICKS, RECENT_DAYS = 10, 7  # of use, which then counts in place of the calibration


class PickTimes(NamedTuple):
    seconds_a_bit: float | None
    picks: Counter[str]

    @classmethod
    def of(cls, person: Profile) -> Self:
        with suppress(InputError):
            use = read_use(person.use_file)
            days = [use.days[each] for each in sorted(use.days)[-RECENT_DAYS:]]
            picks = Counter(use.learned.get("choose", Learned()).picks)
            if (count := sum(each.picks for each in days)) >= LEAST_PICKS:
                bits = sum(each.bits for each in days) + SURE_BITS * count
                return cls(sum(each.seconds for each in days) / bits, picks)
            model = load_model(person.model)
            rate = AnswerModel(len(model.classes), model.answers).cutoff_rate
            return cls(QUESTION_SECONDS / rate, picks)
        return cls(None, Counter())


class ListedPage(NamedTuple):
    keys: Keys
    title: str
    options: tuple[Item, ...]


class Outline:
    """The `pages` of `board` that can be reached, each by its shortest way."""

    def __init__(self, board: Board, times: PickTimes) -> None:
        self.board, menu, self._seconds_a_bit = board, board.menu, times.seconds_a_bit
        self.pages = [ListedPage(("option",), "", menu.options)]
        self._shown: list[dict[str, tuple[Item, float]]] = []  # by page: options, with their bits
        maker, named = Pages(menu, board.words, calls=True), set[str]()
        ways = [(0.0, OpenPage(menu.title, menu.options, writes=menu.write))]
        for (keys, title, options), (before, page) in zip(self.pages, ways, strict=True):
            weights = weights_of(filled := maker.filled(page).options, times.picks)
            bits = [before + SURE_BITS + math.log2(sum(weights) / each) for each in weights]
            self._shown.append({o.name: (o, each) for o, each in zip(filled, bits, strict=True)})
            for index, option in enumerate(options):
                if (inner := menu.submenu(option)) and option.page not in named:
                    named.update(filter(None, [option.page]))
                    at: Keys = ("page", option.page) if option.page else (*keys, index, "option")
                    self.pages.append(ListedPage(at, f"{title} / {option.label}", inner))
                    opened = OpenPage(option.label, inner, option.stay)
                    ways.append((self._shown[-1][option.name][1], opened))

    def describe(self, page: int) -> dict[str, Any]:
        """The titles of all pages, and the options of that one."""
        menu, shown = self.board.menu, self._shown[page]
        return {
            "title": menu.title,
            "language": menu.language or "",
            "pages": [each.title for each in self.pages],
            "page": page,
            "options": [self._option(o, shown[o.name][1]) for o in self.pages[page].options],
            "tiles": [(name, o.label, self._picture(o)) for name, (o, _) in shown.items()],
        }

    def _option(self, option: Item, bits: float) -> dict[str, Any]:
        texts = {key: getattr(option, key) or "" for key in ("label", "say", "command", "image")}
        bits += option.confirm * (SURE_BITS + 1)
        return texts | {
            "say": "" if option.say == option.label else texts["say"],
            "confirm": option.confirm,
            "opens": option.opens,
            "picture": self._picture(option),
            "seconds": self._seconds_a_bit and bits * self._seconds_a_bit,
        }

    def _picture(self, option: Item) -> str | None:
        return picture.name if (picture := self.board.media.get(option.image or "")) else None
