"""A menu as it is written in its file. docs/menus.md describes the format."""

from collections.abc import Iterator
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from bci_online.control.commands import STOP
from bci_online.control.settings import LANGUAGE
from bci_online.language.words import OF_TASKS, BoardWords
from bci_online.motion import SIDES, UNITS

WAKE, UNDO, SLEEP, LEAVE, CALL = "wake", "undo", "sleep", "leave", "call"
SAY, BACK, CLEAR = "say", "back", "clear"  # on a page that writes
FIRST = "first"  # the name by which a link leads to the first page
# Commands that the board carries out itself
SAY_AGAIN, KEEP, KEPT = "say_again", "keep_phrase", "kept_phrases"
SAY_TEXT, CLEAR_TEXT = "say_text", "clear_text"
AT_THE_POINTER = {"click", "double_click", "right_click", "press", "release"}  # commands
MOST_OPTIONS = 400  # on one page

Name = Annotated[str, Meta(pattern=r"^[^\x00-\x1f]*\S[^\x00-\x1f]*\Z", max_length=200)]
Words = Annotated[str, Meta(min_length=1, max_length=1000)]


class Item(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """One option of a menu. It gives a command, or opens a submenu."""

    label: Name
    given_name: Name | None = field(default=None, name="name")
    command: Name | None = None  # by default its name
    seconds: Annotated[float, Meta(ge=0.25, le=60)] | None = None
    metres: Annotated[float, Meta(ge=0.05, le=10)] | None = None
    degrees: Annotated[float, Meta(ge=1, le=360)] | None = None
    weight: Annotated[float, Meta(ge=1e-6, le=1e6)] | None = None
    say: Words | None = None
    type: Words | None = None
    confirm: bool = False
    call: bool = False  # whether it calls a carer
    undo: Name | None = None  # the command that takes it back
    image: Name | None = None  # the file's name, from the menu's folder
    sound: Name | None = None  # likewise: a recording that is played in place of its words
    options: tuple["Item", ...] = field(default=(), name="option")  # of its submenu
    page: Name | None = None  # or else the name of the menu's page that it opens
    stay: bool = False  # whether that stays open after a pick
    write: bool = False  # whether that is the writer

    @property
    def name(self) -> str:
        return self.given_name or self.label

    @property
    def does(self) -> str:
        """The command that picking it gives."""
        return self.command or self.name

    @property
    def size(self) -> float | None:
        return self.metres or self.degrees

    @property
    def opens(self) -> bool:
        return bool(self.options or self.page) or self.write

    @property
    def is_move(self) -> bool:
        return bool(self.seconds) or not UNITS.keys().isdisjoint([self.does, self.undo])

    def __post_init__(self) -> None:
        acts = self.command or self.type or self.undo or self.seconds or self.size or self.confirm
        self._check_size()
        if self.call and (self.opens or self.name in (UNDO, SLEEP)):
            raise ValueError(f"{self.label} cannot call, as it has a submenu or a part of its own")
        if self.options and self.page:
            raise ValueError(f"{self.label} takes options or a page, and not both")
        if self.stay and not self.opens:
            raise ValueError(f"{self.label} has no submenu that could stay open")
        if STOP in (self.does, self.undo):
            raise ValueError(f"{STOP} follows every move, so choose another name or command")
        if acts and (self.opens or self.name in (UNDO, SLEEP)):
            raise ValueError(f"{self.label} takes no command, seconds, type, confirm or undo")
        if self.opens and self.name in (UNDO, SLEEP):
            raise ValueError(f"{self.name} cannot have a submenu")
        _check_page(self.options, self.write)

    def _check_size(self) -> None:
        if sum(map(bool, (self.seconds, self.metres, self.degrees))) > 1:
            raise ValueError(f"{self.label} takes only one of seconds, metres and degrees")
        unit = "metres" if self.metres else "degrees"
        commands = [command for command in UNITS if UNITS[command] == unit]
        if self.size and not {self.does, self.undo or self.does} <= {*commands}:
            raise ValueError(f"with {unit}, a command and its undo are {' or '.join(commands)}")


class Menu(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    version: Literal[1]
    title: str = ""
    language: Annotated[str, Meta(pattern=rf"^{LANGUAGE}\Z")] | None = None
    write: bool = False  # whether the first page is the writer
    words: dict[str, Words] = {}  # in place of the board's own
    options: tuple[Item, ...] = field(default=(), name="option")
    pages: dict[Name, tuple[Item, ...]] = field(default_factory=dict, name="page")

    @property
    def everything(self) -> list[Item]:
        """The options of all pages."""
        return [each for page in (self.options, *self.pages.values()) for each in _nested(page)]

    @property
    def has_writer(self) -> bool:
        return self.write or any(each.write for each in self.everything)

    @property
    def has_pointer(self) -> bool:
        return any(map(is_pointing, [self.options, *map(self.submenu, self.everything)]))

    def submenu(self, option: Item) -> tuple[Item, ...]:
        """The options that `option` opens. A link back to the first page opens none."""
        return self.pages.get(option.page or "", option.options)

    def __post_init__(self) -> None:
        if not (self.options or self.write):
            raise ValueError("it has no option")
        _check_page(self.options, self.write)
        for name, page in self.pages.items():
            if name == FIRST or not page:
                raise ValueError(f"the page {name} needs options, and another name than {FIRST}")
            _check_page(page, writes=False)
        for option in self.everything:
            if option.page not in (None, FIRST) and option.page not in self.pages:
                raise ValueError(f"{option.label} leads to no page, as none is {option.page}")
        for key in self.words:
            if not (key in BoardWords() or key.startswith(OF_TASKS)):
                raise ValueError(f"the board has no words called {key} - at `$.words.{key}`")


class Offers(Menu, frozen=True):
    """Those of --offer. They get no `undo` and no `sleep`, and may have any names."""

    def __post_init__(self) -> None:
        pass


def _check_page(options: tuple[Item, ...], writes: bool) -> None:
    names = [WAKE]
    for index, option in enumerate(options):
        at = f" - at `$.option[{index}]`"  # as msgspec would put it
        if option.name in names or (writes and option.name[0] == "+"):
            raise ValueError(f"the name {option.name} is taken{at}")
        if index == MOST_OPTIONS:
            raise ValueError(f"there are over {MOST_OPTIONS} options, so use submenus{at}")
        names.append(option.name)


def _nested(options: tuple[Item, ...]) -> Iterator[Item]:
    for each in options:
        yield each
        yield from _nested(each.options)


def is_pointing(options: tuple[Item, ...]) -> bool:
    """Whether these are the options of a pointing page."""
    return SIDES.keys() <= {each.name for each in options}
