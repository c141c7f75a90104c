"""Brings a person's board back after whatever ends it, and tells someone while that fails."""

import logging
import math
import os
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Literal, NamedTuple
from urllib.parse import unquote_to_bytes

import msgspec

from bci_online.alerting.alarm import Alarm
from bci_online.errors import InputError
from bci_online.home.contact import CarerContact, answer_call, has_called
from bci_online.home.people import key_of
from bci_online.settings.profile import MODEL_FILE, Profile
from bci_online.storage import atomic_write, home_file

FROZEN_SECONDS = 15.0  # without a new message
STARTING_SECONDS = 180.0  # the first start may compile
RETRY_SECONDS = (1, 5, 15, 30)
UNSEEN_SECONDS = 15.0  # before the board is opened again
LONGEST_TICK = 2.0  # seconds. In a longer one the whole computer stood still.
DEATH_SHARE = 1 / 3  # of the patience, which each death uses up, so that many short ones call too
CALLED, STOPPED = "Please come.", "The board has stopped."
DOWN = "The board has stopped, and does not come back."

log = logging.getLogger(__name__)


class Pulse(NamedTuple):
    """What a session's process says of itself, twice a second."""

    seq: int = 0  # of its newest message
    works: bool = False  # whether its source and its receiver have started
    is_unseen: bool = False  # whether no screen shows its board
    is_calling: bool = False


class _InUse(msgspec.Struct):
    version: Literal[1]
    person: str  # their key
    was_ended: bool = False  # by a signal, as when the computer is shut down
    contact: CarerContact = CarerContact()


class Supervisor:
    """Watches over whoever uses the home page of `folder`, from when their board has first worked.

    Parameters
    ----------
    folder
        Where the people are kept.
    patience
        Seconds for which the board may be down before that calls.
    open_page
        Opens the home page in the browser.
    """

    def __init__(self, folder: Path, patience: float, open_page: Callable[[], None]) -> None:
        self.person: Profile | None = None
        self._folder, self._file = folder, home_file("consoles", folder, ".use")
        self._patience, self._open_page = patience, open_page
        self.call: str | None = None  # why a carer is needed
        self._contact, self._was_calling = CarerContact(), False
        self._alarm: Alarm | None = None
        self._pulse, self._tries = Pulse(), 0
        self._silent = self._down = self._unseen = 0.0  # seconds

    def resume(self, even_if_ended: bool) -> None:
        """Take up the person whose use a crash or a power cut has broken off."""
        with suppress(OSError, msgspec.MsgspecError):
            last = msgspec.json.decode(self._file.read_bytes(), type=_InUse)
            if even_if_ended or not last.was_ended:
                own = self._folder / os.fsdecode(unquote_to_bytes(last.person))
                self._contact = last.contact
                self.person = last.contact.located(Profile(own / MODEL_FILE))
                self._silent, self._was_calling = math.inf, has_called(self.person)

    def adopt(self, person: Profile) -> None:
        self.person, self._contact = person, self._contact.updated(person)
        self._save()

    def is_frozen(self, person: Profile, pulse: Pulse, seconds: float, is_shown: bool) -> bool:
        """Take note of `seconds` more of a use. `is_shown` is whether a tab is in sight."""
        seconds = min(seconds, LONGEST_TICK)
        if pulse.seq != self._pulse.seq:
            self._silent = 0.0
        self._pulse, self._silent = pulse, self._silent + seconds
        if pulse.works and self._silent <= LONGEST_TICK:
            self._works(person, pulse.is_calling)
        else:
            self._is_down(seconds)
        before, self._unseen = (
            self._unseen,
            (self._unseen + seconds) * (pulse.is_unseen and not is_shown),
        )
        if before < UNSEEN_SECONDS <= self._unseen:
            self._open_page()
        return self._silent > (FROZEN_SECONDS if pulse.seq else STARTING_SECONDS)

    def is_due(self, seconds: float) -> bool:
        """Take note of `seconds` with no session, and say whether to start the person's again."""
        if not self.person:
            return False
        if self._pulse.works:
            self._pulse, self._down = Pulse(), self._down + DEATH_SHARE * self._patience
        self._is_down(min(seconds, LONGEST_TICK))
        self._silent += seconds
        if is_due := self._silent >= RETRY_SECONDS[min(self._tries, len(RETRY_SECONDS) - 1)]:
            self._pulse, self._silent, self._tries = Pulse(), 0.0, self._tries + 1
        return is_due

    def answer(self) -> None:
        """End the call. It comes again if the board stays down."""
        if self.call and self.person:
            answer_call(self.person)
        self._end_alarm("The call was answered.")
        self._down, self._was_calling = -9 * self._patience, False

    def release(self) -> None:
        """The use has been ended on purpose."""
        self.answer()
        self.person, self._pulse, self._silent, self._down, self._tries = None, Pulse(), 0.0, 0.0, 0
        self._contact = CarerContact()
        with suppress(OSError):
            self._file.unlink(missing_ok=True)

    def close(self, is_meant: bool) -> None:
        """If that `is_meant`, only `--resume` brings the person back. Another room hears of it."""
        self._save(was_ended=is_meant)
        self._end_alarm(None)
        if self.person:
            with closing(self._contact.notifier()) as notifier:
                notifier.send(f"{self._contact.name}: bci-online was ended.", repeats=False)

    def _works(self, person: Profile, is_calling: bool) -> None:
        self._end_alarm(None if is_calling else "The board works again.")
        if person != self.person or self._tries:
            self.adopt(person)
        self._tries, self._was_calling = 0, is_calling
        self._down = max(0.0, self._down - 0.5)  # slowly, so that one that keeps dying calls too

    def _is_down(self, seconds: float) -> None:
        """A call that the session was making goes on from here at once."""
        self._down += seconds
        is_late = self._down >= self._patience
        if self.person and (is_late or self._was_calling):
            if not self._alarm:
                self._alarm = self._contact.updated(self.person).alarm()
            self.call = f"{CALLED} " * has_called(self.person) + (DOWN if is_late else STOPPED)
            self._alarm.show(self.call)

    def _end_alarm(self, why: str | None) -> None:
        """With no reason `why`, the last word is left to whatever comes next."""
        alarm, self._alarm, self.call = self._alarm, None, None
        if alarm:
            with closing(alarm):
                if why:
                    alarm.show(None, why)

    def _save(self, was_ended: bool = False) -> None:
        try:
            if self.person:
                in_use = _InUse(1, key_of(self.person), was_ended, self._contact)
                with atomic_write(self._file) as file:
                    file.write(msgspec.json.encode(in_use))
        except InputError as error:
            log.warning("After a power cut the board would not come back by itself. %s", error)
