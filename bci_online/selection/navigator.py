"""Where a person is in a menu, what each pick does, and how to take it back."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

from msgspec import structs

from bci_online.control.schemes import Outcome, Page, Resumable
from bci_online.language.writer import Writer
from bci_online.motion import SIDES, UNITS
from bci_online.selection.menu import (
    BACK,
    CALL,
    CLEAR,
    LEAVE,
    SAY,
    SLEEP,
    UNDO,
    WAKE,
    Item,
    all_options,
    is_pointing,
)
from bci_online.selection.moves import SHORTEST_PICK, Act

OPEN = "menu"  # the command of a submenu
# The options that a page gets by itself: their labels, and their weights against all others.
OWN = {UNDO: ("Undo", 0.05), SLEEP: ("Sleep", 0.02), LEAVE: ("Done", 0.2)}
WRITING = {BACK: ("Back", 0.5), SAY: ("Say it", 0.5), CLEAR: ("Clear", 0.06)}
# Commands that the board carries out itself.
SAY_AGAIN, KEEP, KEPT = "say_again", "keep_phrase", "kept_phrases"
PACES = {"ask_slower": 1.25, "ask_faster": 0.8}
QUICKEST, SLOWEST = 0.64, 4.0
CALL_WEIGHT, SHOWN_PHRASES = 0.08, 40
SHOWN_LETTERS, UNDOABLE = 80, 100
LEAST_SIZE = 0.02  # metres or degrees that are worth taking back
AFTER_A_TURN = 5  # times likelier is a move ahead
MOVES = {
    "forward": "drive ahead",
    "backward": "drive back",
    "left": "turn left",
    "right": "turn right",
}


T = TypeVar("T")


class _NothingToDo(Exception):
    """A pick can do nothing, for the reason that is given."""


class _Open(NamedTuple):
    """A page that the person has opened."""

    title: str
    options: tuple[Item, ...]
    stays: bool = False
    writes: bool = False
    confirms: bool = False


@dataclass
class _Done:
    option: Item
    written: str  # before it
    was_said: bool
    reverse: Callable[[], None] | None = None  # what it did to the board itself
    seconds: float = 0.0  # for which its command has really lasted
    size: float = 0.0  # that it has really gone

    @property
    def way_back(self) -> Act | None:
        """What takes it back, but for the text. None if nothing can."""
        option = self.option
        if not option.is_move:
            has_effect = option.undo or option.type or self.was_said or self.reverse
            return Act(option.undo or UNDO) if has_effect else None
        if not option.undo:
            return None
        if option.size:
            return Act(option.undo, size=round(self.size, 3)) if self.size > LEAST_SIZE else None
        # A chair backs at half its speed. The shortest command would outdo a shorter move.
        halves = (option.does, option.undo) == ("backward", "forward")
        seconds = self.seconds / 2 if halves else self.seconds
        return Act(option.undo, seconds) if seconds > SHORTEST_PICK else None


class MenuNavigator:
    """Follows a person through a menu.

    Parameters
    ----------
    options, title
        Those of the first page.
    bare
        Whether to leave out `undo` and `sleep`, which are otherwise added to every page.
    calls
        Whether to add `call` to every page. A menu's own option that calls always stands there.
    is_silent
        Whether labels are no speech, even if the menu works nothing.
    writer, writes
        What the pages that write need, and whether the first is one.
    """

    def __init__(
        self,
        options: tuple[Item, ...],
        title: str = "",
        bare: bool = False,
        calls: bool = False,
        is_silent: bool = False,
        writer: Writer | None = None,
        writes: bool = False,
    ) -> None:
        everything = list(all_options(options))
        works = any(each.is_move or each.type or each.name in SIDES for each in everything)
        self._speaks_labels = not (is_silent or works)
        usual = Item(label="Call for help", given_name=CALL, call=True) if calls else None
        self._call = next((each for each in everything if each.call), usual)
        own = {} if bare else {n: Item(label=label, given_name=n) for n, (label, _) in OWN.items()}
        self._own = own | {each.name: each for each in options if each.name in own}
        self._types = any(each.type for each in everything)
        self._writer, self.pace, self._last_said = writer, 1.0, ""
        self._pages = [self._open(_Open(title, options, writes=writes))]
        self._done: deque[_Done] = deque(maxlen=UNDOABLE)
        self._running: _Done | None = None
        self._is_new_page = False  # whether nothing has been picked since a submenu was opened
        self._written = ""
        self._outcome: Outcome | None = None
        self.commands = tuple(dict.fromkeys(_commands(self.options)))

    @property
    def options(self) -> tuple[Item, ...]:
        return self._pages[-1].options

    @property
    def writer(self) -> Writer | None:
        """If this page writes."""
        return self._writer if self._pages[-1].writes else None

    @property
    def resumable(self) -> Resumable:
        written = self._written[-SHOWN_LETTERS:] if self._types else ""
        return Resumable(written, self._writer.draft if self._writer else "", self.pace)

    @property
    def weights(self) -> list[float]:
        """How often each option is wanted now."""
        has_turned = self._done and UNITS.get(self._done[-1].option.does) == "degrees"
        ahead = AFTER_A_TURN if has_turned else 1
        return [(o.weight or 1) * (ahead if o.does == "forward" else 1) for o in self.options]

    def page(self, asleep: bool) -> Page:
        """What a display shows now. While `asleep`, the only option is to wake up."""
        labels = {WAKE: "Wake up"} if asleep else {o.name: self._label(o) for o in self.options}
        shows_draft = self._writer and (self.writer or not self._types)
        written = self._writer.shown if self._writer and shows_draft else self.resumable.written
        return Page(self._pages[-1].title, labels, written, self._outcome)

    def home(self) -> None:
        """Go back to the first page."""
        del self._pages[1:]

    def forget(self) -> None:
        """Close a confirmation, and let no undo take back the last move."""
        if self._pages[-1].confirms:
            self._pages.pop()
        self._running = None
        if self._done and self._done[-1].option.is_move:
            self._done.clear()

    def moved(self, seconds: float, size: float = 0.0) -> None:
        """Note how long and how far the last pick's move has gone, as its undo will."""
        if self._running:
            self._running.seconds, self._running.size = seconds, size

    def was_held(self) -> None:
        """Note that the machine has stood still for the last pick's move, or for its end."""
        self.forget()
        if self._outcome:
            self._outcome = Outcome(f"{self._outcome.label}: held", done=False)

    def pick(self, option: Item) -> Act | None:
        """Pick `option`, and return what it does. None if a confirmation must come first."""
        self._running, page = None, self._pages[-1]
        if option.confirm and not page.confirms:
            yes, no = structs.replace(option, weight=1.0), Item(label="Cancel", given_name=UNDO)
            self._pages.append(_Open(f"{option.label}?", self._with_call((yes, no)), confirms=True))
            return None
        if self.undoes(option):
            return self._undo(option)
        try:
            option, reverse = self._carry_out(option)
        except _NothingToDo as reason:
            self._outcome = Outcome(str(reason), done=False)
            return Act(OPEN)
        self._outcome, self._is_new_page = Outcome(option.label, self._words(option)), option.opens
        self._last_said = self._outcome.said or self._last_said
        if option.opens:
            self._pages.append(
                self._open(_Open(option.label, option.options, option.stay, option.write))
            )
            return Act(OPEN)
        leaves = page.stays and option.name == LEAVE
        if leaves:
            self._pages.pop()
        if self.sleeps(option):
            self.home()
        while len(self._pages) > 1 and not (self._pages[-1].stays or self._clears(option)):
            self._pages.pop()
        self.forget()
        if leaves:
            return Act(OPEN)
        if not (self.sleeps(option) or option.call):
            self._running = _Done(option, self._written, bool(self._outcome.said), reverse)
            self._done.append(self._running)
        for letter in option.type or "":
            self._written = self._written[:-1] if letter == "\b" else self._written + letter
        return Act(option.does, option.seconds, option.type, option.size, option.call)

    def restore(self, earlier: Resumable) -> None:
        """Go on from where an earlier run had come."""
        self._written, self.pace = earlier.written, min(max(QUICKEST, earlier.pace), SLOWEST)
        if self._writer:
            self._writer.restore(earlier.draft)

    def sleeps(self, option: Item) -> bool:
        """Whether picking `option` puts the scheme to sleep."""
        return option.name == SLEEP and SLEEP in self._own

    def undoes(self, option: Item) -> bool:
        """Whether picking `option` takes back the pick before it."""
        return option.name == UNDO and UNDO in self._own

    @property
    def _undo_closes(self) -> bool:
        """On a page that stays, it does so only if opening that was the last pick."""
        return len(self._pages) > 1 and (self._is_new_page or not self._pages[-1].stays)

    def _clears(self, option: Item) -> bool:
        return self._pages[-1].writes and option.name == CLEAR

    def _carry_out(self, option: Item) -> tuple[Item, Callable[[], None] | None]:
        """Do what `option` does to the board itself. Gives it as it now acts, and the way back."""
        writer, does = self._writer, option.does
        if does in PACES:
            before, self.pace = self.pace, min(max(QUICKEST, self.pace * PACES[does]), SLOWEST)
            return option, partial(setattr, self, "pace", before)
        if does == SAY_AGAIN:
            return structs.replace(
                option, say=_needed(self._last_said, "Nothing has been said")
            ), None
        if writer and does == KEEP:
            new = [each for each in writer.finished[-1:] if each not in writer.phrases]
            writer.keep(phrase := _needed(new, "There is no new sentence to keep")[0])
            return option, partial(writer.keep, phrase, False)
        if writer and does == KEPT:
            newest = _needed(writer.phrases[-SHOWN_PHRASES:], "No phrase has been kept")
            phrases = (
                Item(label=each, given_name=f"phrase {n}", say=each)
                for n, each in enumerate(newest, 1)
            )
            return Item(label=option.label, given_name=option.name, options=tuple(phrases)), None
        if not (writer and self.writer and option.name in (SAY, CLEAR)):
            return option, None
        draft = _needed(writer.draft, "Nothing has been written")

        def reverse() -> None:
            writer.draft = draft
            if option.name == SAY:
                writer.take_back()

        if option.name == CLEAR:
            writer.draft = ""
            return option, reverse
        sentence = writer.finish()
        return structs.replace(option, label=sentence, say=sentence, type=f"{sentence} "), reverse

    def _words(self, option: Item) -> str | None:
        is_own = option.opens or option.call or option.name in self._own or self._clears(option)
        is_own |= option.does in (KEEP, *PACES)
        return option.say or (option.label if self._speaks_labels and not is_own else None)

    def _label(self, option: Item) -> str:
        """That of `undo` says what it would do."""
        if not self.undoes(option) or self._pages[-1].confirms:
            return option.label
        if self._undo_closes:
            return f"{option.label}: close this page"
        if not (self._done and self._done[-1].way_back):
            return option.label
        last = self._done[-1].option
        return f"{option.label}: {MOVES.get(last.undo or '', f'take back “{last.label}”')}"

    def _undo(self, undo: Item) -> Act:
        """Decline a confirmation, or leave the submenu, or else take back the last pick."""
        label = self._label(undo)
        if self._undo_closes:
            confirms, self._is_new_page = self._pages.pop().confirms, False
            self._outcome = Outcome("Cancelled", done=False) if confirms else Outcome(label)
            return Act(UNDO)
        if not (act := self._done[-1].way_back if self._done else None):
            self._outcome = Outcome("Nothing to undo", done=False)
            return Act(UNDO)
        done, now = self._done.pop(), self._written
        if done.reverse:
            done.reverse()
        self._outcome, self._written = (
            Outcome(label, undo.say if done.was_said else None),
            done.written,
        )
        kept = next(n for n in range(len(now), -1, -1) if done.written.startswith(now[:n]))
        return act._replace(typed="\b" * (len(now) - kept) + done.written[kept:] or None)

    def _open(self, page: _Open) -> _Open:
        """With the options that it gets by itself."""
        given = {each.name: each for each in page.options}
        if page.writes:
            usual = {
                name: structs.replace(
                    given.pop(name, Item(label=label, given_name=name)), weight=weight
                )
                for name, (label, weight) in WRITING.items()
            }
            given = usual | given
        own = {name: each for name, each in self._own.items() if page.stays or name != LEAVE}
        total = sum(each.weight or 1 for each in given.values() if each.name not in own) or 1
        for name, default in own.items():
            each = given.get(name, default)
            given[name] = structs.replace(each, weight=each.weight or OWN[name][1] * total)
        return page._replace(options=self._with_call(tuple(given.values())))

    def _with_call(self, options: tuple[Item, ...]) -> tuple[Item, ...]:
        """It takes the place of any option of its name. Its weight keeps false calls rare."""
        if not (call := self._call):
            return options
        weight = CALL_WEIGHT * sum(each.weight or 1 for each in options if each.name != call.name)
        placed = structs.replace(call, weight=min(weight, call.weight or weight))
        return tuple(({each.name: each for each in options} | {call.name: placed}).values())


def _needed(found: T, otherwise: str) -> T:
    if not found:
        raise _NothingToDo(otherwise)
    return found


def _commands(options: tuple[Item, ...]) -> Iterator[str]:
    sides = SIDES if is_pointing(options) else ()
    for each in options:
        if each.name not in sides:
            yield from _commands(each.options) if each.opens else [each.does]
