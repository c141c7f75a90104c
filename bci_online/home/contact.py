"""How the home page calls for a person whose session cannot."""

import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Self

import msgspec

from bci_online.alerting.alarm import Alarm
from bci_online.alerting.notifier import Notifier
from bci_online.alerting.speaker import Speaker
from bci_online.errors import InputError
from bci_online.home.people import name_of, people_in
from bci_online.settings.local import LocalSettings
from bci_online.settings.profile import BOARD_FILE, Profile
from bci_online.settings.stored import read_settings
from bci_online.storage import atomic_write, is_locked

LAST_ALARM_SECONDS = 900.0
ORPHANED = "bci-online has stopped. Start it again."


class CarerContact(msgspec.Struct, frozen=True):
    """It needs nothing from the person's folder, which may be what has failed."""

    name: str = ""
    settings: str = ""  # the file with their addresses

    def updated(self, person: Profile) -> Self:
        with suppress(InputError):
            if person.file.is_file():
                return type(self)(name_of(person), str(LocalSettings(person).file))
        return self

    def located(self, person: Profile) -> Profile:
        """`person`, or the same one beside them, if their folder has been renamed."""
        if person.folder.is_dir() or not self.settings:
            return person
        others = people_in(person.folder.parent)
        return next((each for each in others if CarerContact().updated(each) == self), person)

    def notifier(self) -> Notifier:
        addresses: list[str] = []
        with suppress(InputError):
            addresses = read_settings(Path(self.settings)).notify if self.settings else []
        return Notifier(addresses)

    def alarm(self) -> Alarm:
        return Alarm(Speaker(None), self.notifier(), self.name)


def last_alarm(contact: CarerContact, folder: Path) -> None:
    """For when the home page of `folder` has been killed. It goes on while it can reach anyone."""
    with closing(contact.alarm()) as alarm:
        alarm.show(ORPHANED)
        end = time.monotonic() + LAST_ALARM_SECONDS
        while time.monotonic() < end and not is_locked(folder):
            time.sleep(0.5)
            if alarm.speaker.trouble and alarm.notifier.is_delivered:
                return


def has_called(person: Profile) -> bool:
    """Whether their own call was ringing when their session ended."""
    return bool(_kept_board(person).get("calling"))


def answer_call(person: Profile) -> None:
    if (board := _kept_board(person)).get("calling"):
        with suppress(InputError), atomic_write(person.folder / BOARD_FILE, 0o600) as file:
            file.write(msgspec.json.encode(board | {"calling": False}))


def _kept_board(person: Profile) -> dict[str, Any]:
    """Not as a `StoredBoard`, which would load the whole service."""
    with suppress(OSError, msgspec.MsgspecError):
        return msgspec.json.decode((person.folder / BOARD_FILE).read_bytes(), type=dict)
    return {}
