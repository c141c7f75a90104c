"""Where a person is in a menu, what each pick does, and how to take it back."""

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from msgspec import structs

from bci_online.control.schemes import Outcome, Page, Resumable
from bci_online.language.writer import Writer
from bci_online.motion import SIDES, UNITS
from bci_online.selection.board import Board
from bci_online.selection.menu import (
    AT_THE_POINTER,
    CLEAR,
    CLEAR_TEXT,
    FIRST,
    KEEP,
    KEPT,
    LEAVE,
    SAY,
    SAY_AGAIN,
    SAY_TEXT,
    SLEEP,
    UNDO,
    WAKE,
    Item,
    Offers,
)
from bci_online.selection.moves import SHORTEST_PICK, Act
from bci_online.selection.pages import OpenPage, Pages

OPEN = "menu"  # the command of a submenu
PACES = {"ask_slower": 1.25, "ask_faster": 0.8}  # by their commands
QUICKEST, SLOWEST = 0.64, 4.0
SHOWN_PHRASES, SHOWN_LETTERS, UNDOABLE = 40, 80, 100
LEAST_SIZE = 0.02  # metres or degrees that are worth taking back
AFTER_A_TURN = 5  # times likelier is a move ahead
ASSUMED_PICKS = 3  # of each option, before any is seen
LEAST_WEIGHT = 0.3  # of one that is never picked, as it may be for an emergency

T = TypeVar("T")


class _NothingToDo(Exception):
    """A pick can do nothing, for the reason whose words have this key."""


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
    board
        The menu, with its words and pictures.
    calls
        Whether to add `call` to every page. A menu's own option that calls always stands there.
    is_silent
        Whether labels are no speech, even if the menu works nothing.
    writer
        What the pages that write need.
    """

    def __init__(
        self,
        board: Board,
        calls: bool = False,
        is_silent: bool = False,
        writer: Writer | None = None,
    ) -> None:
        self._calls, self._is_silent, self._writer = calls, is_silent, writer
        self.pace, self._last_said = 1.0, ""
        self.picks = Counter[str]()  # by the options' names
        self._done: deque[_Done] = deque(maxlen=UNDOABLE)
        self._running: _Done | None = None
        self._is_new_page = False  # whether nothing has been picked since a submenu was opened
        self._written, self._restored = "", Resumable()
        self._outcome: Outcome | None = None
        self.change(board)

    def change(self, board: Board) -> None:
        """Go to the first page of another menu. The text stays."""
        self._forget_move()
        self.board, menu, everything = board, board.menu, board.menu.everything
        works = any(each.is_move or each.type or each.name in SIDES for each in everything)
        self._speaks_labels = not (self._is_silent or works)
        self._types = any(each.type for each in everything)
        self._maker = Pages(menu, board.words, self._calls)
        self._pages = [self._maker.filled(OpenPage(menu.title, menu.options, writes=menu.write))]
        sides = SIDES if menu.has_pointer else ()
        acting = (o for o in (*everything, *self.options) if not (o.opens or o.name in sides))
        self.commands = tuple(dict.fromkeys(each.does for each in acting))

    def fit(self, title: str, room: int | None) -> bool:
        """Split the page of that `title`, for a screen with `room` for so many options.

        With None, no page is split any longer. Says whether the options on show have changed.
        """
        page = self._pages[-1]
        if room is None:
            self._maker.room.clear()
        elif title == page.title and room < len(page.options) and self._maker.can_split(page):
            self._maker.room[title, len(page.given)] = room
        self._pages = list(map(self._maker.filled, self._pages))
        return self.options != page.options

    @property
    def is_at_first_page(self) -> bool:
        return len(self._pages) == 1

    @property
    def options(self) -> tuple[Item, ...]:
        return self._pages[-1].options

    @property
    def writer(self) -> Writer | None:
        """If this page writes."""
        return self._writer if self._pages[-1].writes else None

    @property
    def resumable(self) -> Resumable:
        """It keeps the text of the person's other boards, where this one has none."""
        written = self._written[-SHOWN_LETTERS:] if self._types else self._restored.written
        draft = self._writer.draft if self._writer else self._restored.draft
        return Resumable(written, draft, self.pace)

    @property
    def weights(self) -> list[float]:
        """How often each option is wanted now."""
        has_turned = self._done and UNITS.get(self._done[-1].option.does) == "degrees"
        ahead = AFTER_A_TURN if has_turned else 1
        picks = Counter[str]() if isinstance(self.board.menu, Offers) else self.picks
        weights = zip(self.options, weights_of(self.options, picks), strict=True)
        return [weight * (ahead if each.does == "forward" else 1) for each, weight in weights]

    def page(self, asleep: bool) -> Page:
        """What a display shows now. While `asleep`, the only option is to wake up."""
        page, words, media = self._pages[-1], self.board.words, self.board.media
        labels = {WAKE: words[WAKE]} if asleep else {o.name: self._label(o) for o in self.options}
        written = self._written[-SHOWN_LETTERS:] if self._types else ""
        if self._writer and (self.writer or not self._types):
            written = self._writer.shown
        images = {o.name: media[o.image].name for o in self.options if o.image and o.image in media}
        can_split = not asleep and self._maker.can_split(page)
        return Page(page.title, labels, written, self._outcome, images=images, can_split=can_split)

    def home(self) -> None:
        """Go back to the first page."""
        del self._pages[1:]

    def forget(self) -> None:
        """Close a confirmation, and let no undo take back the last move."""
        if self._pages[-1].confirms:
            self._pages.pop()
        self._forget_move()

    def let_go(self) -> None:
        """Note that the receiver has let go of any button that was held for a drag."""
        pressed = [each.option.does for each in self._done if each.option.does in AT_THE_POINTER]
        if pressed[-1:] == ["press"]:
            self._done.clear()
            self._outcome = Outcome(self.board.words["let_go"], done=False)

    def moved(self, seconds: float, size: float = 0.0) -> None:
        """Note how long and how far the last pick's move has gone, as its undo will."""
        if self._running:
            self._running.seconds, self._running.size = seconds, size

    def was_held(self) -> None:
        """Note that the machine has stood still for the last pick's move, or for its end."""
        self.forget()
        if self._outcome:
            self._outcome = Outcome(self.board.words("held", self._outcome.label), done=False)

    def pick(self, option: Item) -> Act | None:
        """Pick `option`, and return what it does. None if a confirmation must come first."""
        self._running, page = None, self._pages[-1]
        if not self.undoes(option):
            self._forget_move()
        if option.confirm and not page.confirms:
            yes = structs.replace(option, weight=1.0)
            no = Item(label=self.board.words["cancel"], given_name=UNDO, weight=1.0)
            self._pages.append(
                self._maker.filled(OpenPage(f"{option.label}?", (yes, no), confirms=True))
            )
            return None
        if self.undoes(option):
            return self._undo(option)
        try:
            option, reverse = self._carry_out(option)
        except _NothingToDo as reason:
            self._outcome = Outcome(self.board.words[str(reason)], done=False)
            return Act(OPEN)
        self._outcome = Outcome(option.label, self._words(option), sound=option.sound)
        self._is_new_page = option.opens
        self._last_said = self._outcome.said or self._last_said
        if option.opens:
            self._open(option)
            return Act(OPEN)
        leaves = page.stays and option.name == LEAVE
        if leaves:
            self._pages.pop()
        if self.sleeps(option):
            self.home()
            self.let_go()
        while len(self._pages) > 1 and not (self._pages[-1].stays or self._clears(option)):
            self._pages.pop()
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
        self._restored, self._written = earlier, earlier.written
        self.pace = min(max(QUICKEST, earlier.pace), SLOWEST)
        if self._writer:
            self._writer.restore(earlier.draft)

    def sleeps(self, option: Item) -> bool:
        """Whether picking `option` puts the scheme to sleep."""
        return option.name == SLEEP and SLEEP in self._maker.own

    def undoes(self, option: Item) -> bool:
        """Whether picking `option` takes back the pick before it."""
        return option.name == UNDO and UNDO in self._maker.own

    @property
    def _undo_closes(self) -> bool:
        """On a page that stays, it does so only if opening that was the last pick."""
        return len(self._pages) > 1 and (self._is_new_page or not self._pages[-1].stays)

    @property
    def _way_back(self) -> Act | None:
        if not self._done:
            return None
        is_outdated = (
            self._writer and self._writer.is_under_way and self._done[-1].option.name == CLEAR
        )
        return None if is_outdated else self._done[-1].way_back

    def _forget_move(self) -> None:
        self._running = None
        if self._done and self._done[-1].option.is_move:
            self._done.clear()

    def _clears(self, option: Item) -> bool:
        return self._pages[-1].writes and option.name == CLEAR

    def _carry_out(self, option: Item) -> tuple[Item, Callable[[], None] | None]:
        """Do what `option` does to the board itself. Gives it as it now acts, and the way back."""
        writer, does = self._writer, option.does
        if does in PACES:
            before, self.pace = self.pace, min(max(QUICKEST, self.pace * PACES[does]), SLOWEST)
            return option, partial(setattr, self, "pace", before)
        if does == SAY_AGAIN:
            return structs.replace(option, say=_needed(self._last_said, "nothing_said")), None
        if does == CLEAR_TEXT:
            text = _needed(self._written, "nothing_written")
            return structs.replace(option, type="\b" * len(text)), None
        if does == SAY_TEXT:
            text, self._written = _needed(self._written.strip(), "nothing_written"), ""
            self._done.clear()  # their text is no longer there to be deleted
            return structs.replace(option, say=text), None
        if writer and does == KEEP:
            new = [each for each in writer.finished[-1:] if each not in writer.phrases]
            writer.keep(phrase := _needed(new, "nothing_new")[0])
            return option, partial(writer.keep, phrase, False)
        if writer and does == KEPT:
            newest = _needed(writer.phrases[-SHOWN_PHRASES:], "nothing_kept")
            phrases = (
                Item(label=each, given_name=f"phrase {n}", say=each)
                for n, each in enumerate(newest, 1)
            )
            return Item(label=option.label, given_name=option.name, options=tuple(phrases)), None
        if not (writer and self.writer and option.name in (SAY, CLEAR)):
            return option, None
        draft = _needed(writer.draft, "nothing_written")

        def reverse() -> None:
            writer.draft = writer.draft if writer.is_under_way else draft
            if option.name == SAY:
                writer.take_back()

        if option.name == CLEAR:
            writer.draft = ""
            return option, reverse
        sentence = writer.finish()
        return structs.replace(option, label=sentence, say=sentence, type=f"{sentence} "), reverse

    def _words(self, option: Item) -> str | None:
        is_own = (
            option.opens or option.call or option.name in self._maker.own or self._clears(option)
        )
        is_own |= option.does in (KEEP, *PACES)
        is_speech = option.sound or (self._speaks_labels and not is_own)
        return option.say or (option.label if is_speech else None)

    def _label(self, option: Item) -> str:
        """That of `undo` says what it would do."""
        words = self.board.words
        if not self.undoes(option) or self._pages[-1].confirms:
            return option.label
        if self._undo_closes:
            return f"{option.label}: {words['undo_page']}"
        if not self._way_back:
            return option.label
        last = self._done[-1].option
        way = last.undo if last.undo in UNITS else "pick"
        return f"{option.label}: {words(f'undo_{way}', last.label)}"

    def _undo(self, undo: Item) -> Act:
        """Decline a confirmation, or leave the submenu, or else take back the last pick."""
        label, words = self._label(undo), self.board.words
        if self._undo_closes:
            confirms, self._is_new_page = self._pages.pop().confirms, False
            self._outcome = Outcome(words["cancelled"], done=False) if confirms else Outcome(label)
            return Act(UNDO)
        if not (act := self._way_back):
            self._outcome = Outcome(words["nothing_to_undo"], done=False)
            return Act(UNDO)
        done, now = self._done.pop(), self._written
        if done.reverse:
            done.reverse()
        self._outcome = Outcome(label, undo.say if done.was_said else None)
        if done.was_said:
            self._last_said = undo.say or ""
        self._written = done.written
        kept = next(n for n in range(len(now), -1, -1) if done.written.startswith(now[:n]))
        return act._replace(typed="\b" * (len(now) - kept) + done.written[kept:] or None)

    def _open(self, option: Item) -> None:
        """A link may lead back to a page that is open already."""
        given = self.board.menu.submenu(option)
        if option.page == FIRST:
            self.home()
            return
        earlier = (n for n, page in enumerate(self._pages) if option.page and page.given is given)
        del self._pages[next(earlier, len(self._pages)) :]
        page = OpenPage(option.label, given, option.stay, option.write)
        self._pages.append(self._maker.filled(page))


def weights_of(options: tuple[Item, ...], picks: Counter[str]) -> list[float]:
    """Those that the menu gives, and else by the person's `picks`, with a mean of about 1."""
    counts = [picks[each.name] + ASSUMED_PICKS for each in options if not each.weight]
    usual = sum(counts) / max(1, len(counts))
    return [o.weight or max(LEAST_WEIGHT, (picks[o.name] + ASSUMED_PICKS) / usual) for o in options]


def _needed(found: T, otherwise: str) -> T:
    if not found:
        raise _NothingToDo(otherwise)
    return found
