"""What belongs to this computer: the headset with its port, the receiver, and addresses."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import msgspec

from bci_online.control.settings import receiver_names
from bci_online.errors import InputError
from bci_online.options import options_of
from bci_online.settings.options import SourceOptions
from bci_online.settings.profile import LOCAL, Profile
from bci_online.settings.stored import StoredSettings, editing, read_settings, write_settings
from bci_online.storage import home_file

HEADSET = ("source", *options_of(SourceOptions))
# In this order they name the file by which release 1.2 marked them as chosen on this computer.
_APPROVED = "source serial_port mac_address ip_address ip_port serial_number board_option"
_APPROVED += " board_config labels"


class LocalSettings:
    """This computer's settings for `profile`, in this user's home. Each change is saved at once.

    A folder may come from anywhere, so nothing in it can choose any of these.
    """

    def __init__(self, profile: Profile) -> None:
        self._profile, self.file = profile, profile.file
        if profile.is_personal:
            person = profile.stored
            key = f"{person.id or profile.folder.resolve()} {person.name}"
            self.file = home_file("models", key, ".json")
            if not self.file.exists():
                self._migrate(person)

    @property
    def options(self) -> dict[str, Any]:
        """The source with its options, those that name files, and a menu outside the folder."""
        stored = read_settings(self.file).options
        return {name: value for name, value in stored.items() if name in (*HEADSET, *LOCAL, "menu")}

    @property
    def outlets(self) -> dict[str, Any]:
        """Where the commands went last time. Empty if the person's receiver is not set up here."""
        outlets = read_settings(self.file).outlets
        if not self._profile.is_personal:
            return outlets
        used = self._profile.stored.outlets
        if not (needed := receiver_names(used.get("drive"))):
            outlets.pop("drive", None)
        elif needed != receiver_names(outlets.get("drive")):
            return {}
        return outlets | ({"console": True} if used.get("console") else {})

    @property
    def notify(self) -> list[str]:
        """The addresses for calls. They are apart from the options, which get logged."""
        return read_settings(self.file).notify

    def set_notify(self, addresses: Sequence[str]) -> None:
        with editing(self.file) as stored:
            stored.notify = list(dict.fromkeys(addresses))

    def change(self, options: Mapping[str, Any], dropping: Collection[str] = ()) -> None:
        """Save `options`, and forget those that `dropping` names. All others stay."""
        with editing(self.file) as stored:
            left = {name: value for name, value in stored.options.items() if name not in dropping}
            stored.options, stored.misfit = left | dict(options), []

    def set_outlets(self, outlets: Mapping[str, Any]) -> None:
        """Save `outlets`. One that is empty is forgotten, and those that are not named stay."""
        with editing(self.file) as stored:
            merged = stored.outlets | dict(outlets)
            stored.outlets = {name: value for name, value in merged.items() if value}

    def mark_misfit(self, channels: Sequence[str]) -> None:
        """Note that the headset lacks some of a model's `channels`, until the next change."""
        with editing(self.file) as stored:
            stored.misfit = list(channels)

    def _migrate(self, person: StoredSettings) -> None:
        """Take over what release 1.2 kept in the person's folder, if it was chosen here."""
        chosen = [
            person.id,
            person.outlets.get("drive"),
            *map(person.options.get, _APPROVED.split()),
        ]
        with suppress(OSError, InputError, UnicodeError):
            if home_file("chosen", msgspec.json.encode(chosen).decode(), "").is_file():
                travelling = self._profile.options
                own = {
                    name: each for name, each in person.options.items() if name not in travelling
                }
                write_settings(
                    self.file, StoredSettings(version=1, options=own, outlets=person.outlets)
                )
