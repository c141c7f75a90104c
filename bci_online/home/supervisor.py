"""Brings a person's board back after whatever ends it, and tells someone while that fails."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec

from bci_online.alerting.alarm import Alarm
from bci_online.alerting.notifier import Notifier
from bci_online.alerting.speaker import Speaker
from bci_online.errors import InputError
from bci_online.home.people import key_of, name_of, people_in
from bci_online.settings.local import LocalSettings
from bci_online.settings.profile import Profile
from bci_online.storage import atomic_write, home_file, is_locked

FROZEN_SECONDS = 15.0  # without a new message
STARTING_SECONDS = 180.0  # the first start may compile
RETRY_SECONDS = (1, 5, 15, 30)
UNSEEN_SECONDS = 15.0  # before the board is opened again
LONGEST_TICK = 2.0  # seconds. In a longer one the whole computer stood still.
LAST_ALARM_SECONDS = 900.0
DOWN = "The board has stopped, and does not come back."
ORPHANED = "bci-online has stopped. Start it again."

log = logging.getLogger(__name__)


class Pulse(NamedTuple):
    """What a session's process says of itself, twice a second."""

    seq: int = 0  # of its newest message
    works: bool = False  # whether its source and its receiver have started
    is_unseen: bool = False  # whether no screen shows its board


class _InUse(msgspec.Struct):
    version: Literal[1]
    person: str  # their key
    was_ended: bool = False  # by a signal, as when the computer is shut down


def alarm_for(person: Profile) -> Alarm:
    addresses: list[str] = []
    with suppress(InputError):
        addresses = LocalSettings(person).notify
    return Alarm(Speaker(None), Notifier(addresses), name_of(person))


def last_alarm(person: Profile) -> None:
    """For a session whose home page has been killed. It goes on while it can still reach anyone."""
    with closing(alarm_for(person)) as alarm:
        alarm.show(ORPHANED)
        end = time.monotonic() + LAST_ALARM_SECONDS
        while time.monotonic() < end and not is_locked(person.folder.parent):
            time.sleep(0.5)
            if alarm.speaker.trouble and alarm.notifier.is_delivered:
                return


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
        self._alarm: Alarm | None = None
        self._pulse, self._tries = Pulse(), 0
        self._silent = self._down = self._unseen = 0.0  # seconds

    @property
    def call(self) -> str | None:
        return DOWN if self._alarm else None

    def resume(self, even_if_ended: bool) -> None:
        """Take up the person whose use a crash or a power cut has broken off."""
        with suppress(OSError, msgspec.MsgspecError):
            last = msgspec.json.decode(self._file.read_bytes(), type=_InUse)
            if even_if_ended or not last.was_ended:
                people = people_in(self._folder)
                self.person = next((each for each in people if key_of(each) == last.person), None)
                self._silent = math.inf

    def is_frozen(self, person: Profile, pulse: Pulse, seconds: float, is_shown: bool) -> bool:
        """Take note of `seconds` more of a use. `is_shown` is whether a tab is in sight."""
        seconds = min(seconds, LONGEST_TICK)
        if pulse.seq != self._pulse.seq:
            self._silent = 0.0
        self._pulse, self._silent = pulse, self._silent + seconds
        if pulse.works and self._silent <= LONGEST_TICK:
            self._works(person)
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
        self._is_down(min(seconds, LONGEST_TICK))
        self._silent += seconds
        if is_due := self._silent >= RETRY_SECONDS[min(self._tries, len(RETRY_SECONDS) - 1)]:
            self._pulse, self._silent, self._tries = Pulse(), 0.0, self._tries + 1
        return is_due

    def answer(self) -> None:
        """End the call. It comes again if the board stays down."""
        self._end_alarm("The call was answered.")
        self._down = -9 * self._patience

    def release(self) -> None:
        """The use has been ended on purpose."""
        self._end_alarm("The call was answered.")
        self.person, self._pulse, self._silent, self._down, self._tries = None, Pulse(), 0.0, 0.0, 0
        with suppress(OSError):
            self._file.unlink(missing_ok=True)

    def close(self) -> None:
        self._end_alarm("bci-online was ended.")
        self._save(was_ended=True)

    def _works(self, person: Profile) -> None:
        self._end_alarm("The board works again.")
        if person != self.person or self._tries:
            self.person, self._tries = person, 0
            self._save()
        self._down = max(0.0, self._down - 0.5)  # slowly, so that one that keeps dying calls too

    def _is_down(self, seconds: float) -> None:
        self._down += seconds
        if self.person and self._down >= self._patience and not self._alarm:
            self._alarm = alarm_for(self.person)
            self._alarm.show(DOWN)

    def _end_alarm(self, why: str) -> None:
        alarm, self._alarm = self._alarm, None
        if alarm:
            alarm.show(None, why)
            alarm.close()

    def _save(self, was_ended: bool = False) -> None:
        try:
            if self.person:
                with atomic_write(self._file) as file:
                    file.write(msgspec.json.encode(_InUse(1, key_of(self.person), was_ended)))
        except InputError as error:
            log.warning("After a power cut the board would not come back by itself. %s", error)
