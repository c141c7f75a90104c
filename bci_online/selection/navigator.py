"""Where a person is in a menu, what each pick does, and how to take it back."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from msgspec import structs

from bci_online.control.schemes import Outcome, Page
from bci_online.selection.menu import SLEEP, UNDO, WAKE, Item

OPEN = "menu"  # the command of a submenu
OWN = {UNDO: ("Undo", 0.05), SLEEP: ("Sleep", 0.02)}  # labels, and weights against all others
SHOWN_LETTERS, UNDOABLE = 80, 100
SHORTEST_PICK = 0.25  # seconds, so that no receiver can miss one
MOVES = {
    "forward": "drive ahead",
    "backward": "drive back",
    "left": "turn left",
    "right": "turn right",
}


class Act(NamedTuple):
    """What a pick does: its command, for how many seconds, and the text that it types."""

    command: str
    seconds: float | None = None
    typed: str | None = None


@dataclass
class _Done:
    option: Item
    written: str  # before it
    seconds: float = 0.0  # for which its command has really lasted

    @property
    def is_move(self) -> bool:
        option = self.option
        return bool(option.seconds) or not MOVES.keys().isdisjoint([option.does, option.undo])

    @property
    def seconds_back(self) -> float:
        """A chair backs at half its speed."""
        halves = (self.option.does, self.option.undo) == ("backward", "forward")
        return self.seconds / 2 if halves else self.seconds

    @property
    def can_undo(self) -> bool:
        option = self.option
        if self.is_move:  # the shortest command would go further than a shorter move did
            return bool(option.undo) and self.seconds_back > SHORTEST_PICK
        return bool(option.undo or option.type or option.say)


class MenuNavigator:
    """Follows a person through a menu.

    Parameters
    ----------
    options, title
        Those of the first page.
    bare
        Whether to leave out `undo` and `sleep`, which are otherwise added to every page.
    """

    def __init__(self, options: tuple[Item, ...], title: str = "", bare: bool = False) -> None:
        own = {} if bare else {n: Item(label=label, given_name=n) for n, (label, _) in OWN.items()}
        self._own = own | {each.name: each for each in options if each.name in own}
        self._pages = [(title, self._with_own(options))]
        self._confirming = False
        self._done: deque[_Done] = deque(maxlen=UNDOABLE)
        self._running: _Done | None = None
        self._written = ""
        self._outcome: Outcome | None = None
        self.commands = tuple(dict.fromkeys(_commands(self.options)))

    @property
    def options(self) -> tuple[Item, ...]:
        return self._pages[-1][1]

    def page(self, asleep: bool) -> Page:
        """What a display shows now. While `asleep`, the only option is to wake up."""
        labels = {WAKE: "Wake up"} if asleep else {o.name: self._label(o) for o in self.options}
        return Page(self._pages[-1][0], labels, self._written[-SHOWN_LETTERS:], self._outcome)

    def home(self) -> None:
        """Go back to the first page."""
        del self._pages[1:]
        self._confirming = False

    def forget(self) -> None:
        """Close a confirmation, and let no undo take back the last move."""
        if self._confirming:
            self._pages.pop()
        self._confirming, self._running = False, None
        if self._done and self._done[-1].is_move:
            self._done.clear()

    def moved(self, seconds: float) -> None:
        """Add `seconds` to the last pick's move, so that undoing it lasts as long."""
        if self._running:
            self._running.seconds += seconds

    def pick(self, option: Item) -> Act | None:
        """Pick `option`, and return what it does. None if a confirmation must come first."""
        self._running = None
        if option.confirm and not self._confirming:
            yes, no = structs.replace(option, weight=1.0), Item(label="Cancel", given_name=UNDO)
            self._pages.append((f"{option.label}?", (yes, no)))
            self._confirming = True
            return None
        if self.undoes(option):
            return self._undo(option)
        self._outcome = Outcome(option.label, option.say)
        if option.options:
            self._pages.append((option.label, self._with_own(option.options)))
            return Act(OPEN)
        self.home()
        self.forget()
        if not self.sleeps(option):
            self._done.append(done := _Done(option, self._written))
            self._running = done
        for letter in option.type or "":
            self._written = self._written[:-1] if letter == "\b" else self._written + letter
        return Act(option.does, option.seconds, option.type)

    def sleeps(self, option: Item) -> bool:
        """Whether picking `option` puts the scheme to sleep."""
        return option.name == SLEEP and SLEEP in self._own

    def undoes(self, option: Item) -> bool:
        """Whether picking `option` takes back the pick before it."""
        return option.name == UNDO and UNDO in self._own

    def _label(self, option: Item) -> str:
        """That of `undo` says what it would do."""
        if not self.undoes(option) or self._confirming:
            return option.label
        if len(self._pages) > 1:
            return f"{option.label}: close this page"
        if not (self._done and self._done[-1].can_undo):
            return option.label
        last = self._done[-1].option
        return f"{option.label}: {MOVES.get(last.undo or '', f'take back “{last.label}”')}"

    def _undo(self, undo: Item) -> Act:
        """Decline a confirmation, or leave the submenu, or else take back the last pick."""
        label = self._label(undo)
        if len(self._pages) > 1:
            self._outcome = Outcome("Cancelled", done=False) if self._confirming else Outcome(label)
            self._pages.pop()
            self._confirming = False
            return Act(UNDO)
        if not (self._done and self._done[-1].can_undo):
            self._outcome = Outcome("Nothing to undo", done=False)
            return Act(UNDO)
        done, now = self._done.pop(), self._written
        self._outcome, self._written = Outcome(label, done.option.say and undo.say), done.written
        kept = next(n for n in range(len(now), -1, -1) if done.written.startswith(now[:n]))
        typed = "\b" * (len(now) - kept) + done.written[kept:] or None
        return Act(done.option.undo or UNDO, done.seconds_back if done.is_move else None, typed)

    def _with_own(self, options: tuple[Item, ...]) -> tuple[Item, ...]:
        given = {each.name: each for each in options}
        total = sum(each.weight or 1 for each in options if each.name not in self._own) or 1
        for name, default in self._own.items():
            each = given.get(name, default)
            given[name] = structs.replace(each, weight=each.weight or OWN[name][1] * total)
        return tuple(given.values())


def _commands(options: tuple[Item, ...]) -> Iterator[str]:
    for each in options:
        yield from _commands(each.options) if each.options else [each.does]
