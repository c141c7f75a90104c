"""What travels with a person. Loading this loads nothing heavy."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from bci_online.coaching.model_files import summarise
from bci_online.control.settings import Settings, receiver_names, recommended_scheme
from bci_online.options import options_of
from bci_online.settings.stored import PERSON_FILE, StoredSettings, editing, read_settings
from bci_online.storage import home_file, unused

MODEL_FILE, STOP_FILE, USE_FILE, BOARD_FILE = "model.bci", "stop.txt", "use.json", "board.json"
RECORDINGS = "recordings"  # a folder
LOCAL = ("voice", "language_model", "own_text")  # options that name this computer's files
PERSONAL = {name: each for name, each in options_of(Settings).items() if name not in LOCAL}


@dataclass(frozen=True)
class Profile:
    """The settings that go with the file `model`. Each change is saved at once.

    A model in a person's folder has them in that folder, and any other in this user's home. They
    never choose a port, an address or a file outside the folder: see `LocalSettings`.
    """

    model: Path

    @property
    def folder(self) -> Path:
        return self.model.parent

    @property
    def is_personal(self) -> bool:
        """Whether the model lies in a person's folder."""
        return self.model.name == MODEL_FILE and (self.folder / PERSON_FILE).is_file()

    @property
    def file(self) -> Path:
        """The JSON file that holds these settings."""
        if self.is_personal:
            return self.folder / PERSON_FILE
        is_bundled = str(self.model) == "simulator" and not self.model.exists()
        return home_file("models", self.model if is_bundled else self.model.resolve(), ".json")

    @property
    def use_file(self) -> Path:
        """The JSON file that holds what choosing has learned, and each day's figures."""
        return self._beside(USE_FILE)

    @property
    def sentences_file(self) -> Path:
        """The text file of what the person has written, from which the writer learns."""
        return self._beside("sentences.txt")

    @property
    def phrases_file(self) -> Path:
        """The text file of the sentences that they have kept as phrases."""
        return self._beside("phrases.txt")

    @property
    def recorded_bytes(self) -> int:
        """The size of the recordings that the home page has made of their use."""
        return sum(each.stat().st_size for each in self.folder.glob(f"{RECORDINGS}/*.xdf"))

    @property
    def room_to_record(self) -> float:
        """The bytes that it may add to those."""
        return 1e9 * self.stored.record_gigabytes - self.recorded_bytes

    def new_recording(self) -> Path:
        with suppress(OSError):  # the recorder will say so, and the board goes on
            (self.folder / RECORDINGS).mkdir(exist_ok=True)
        return unused(self.folder / RECORDINGS / f"use-{datetime.now():%Y-%m-%d-%H%M%S}.xdf")

    @property
    def stored(self) -> StoredSettings:
        return read_settings(self.file)

    @property
    def options(self) -> dict[str, Any]:
        """The scheme, the menu, the sensitivity and the like, as they would be typed."""
        options = {name: value for name, value in self.stored.options.items() if name in PERSONAL}
        if self.is_personal and "menu" in options:
            if re.fullmatch(r"[^/\\:]+\.(toml|obf|obz)", menu := str(options["menu"])):
                options["menu"] = str(self.folder / menu)
            elif not menu.isalpha():  # as the names of the bundled ones are
                del options["menu"]
        return options

    def change(self, options: Mapping[str, Any], dropping: Collection[str] = ()) -> None:
        """Save `options`, and forget those that `dropping` names. All others stay."""
        with editing(self.file) as stored:
            for name in {*dropping, *options}:
                stored.options.pop(name, None)
            for name, value in options.items():
                # A scheme is kept even if it is the default, since a machine has another default.
                if name == "scheme" or value != PERSONAL[name].default:
                    is_own_file = self.is_personal and isinstance(value, Path)
                    stored.options[name] = value.name if is_own_file else value

    def set_outlets(self, outlets: Mapping[str, Any]) -> None:
        """Note whether the person uses the console, and which kind of receiver, but not where."""
        with editing(self.file) as stored:
            noted = dict(stored.outlets)
            if "console" in outlets:
                noted["console"] = outlets["console"]
            receivers = receiver_names(outlets.get("drive", noted.get("drive")))
            if receivers != receiver_names(noted.get("drive")):
                noted["drive"] = receivers[0] if len(receivers) == 1 else list(receivers)
            stored.outlets = {name: value for name, value in noted.items() if value}

    def set_sounds(self, sounds: Collection[str]) -> None:
        """Save which of the page's switches for tones and speech are on."""
        with editing(self.file) as stored:
            stored.sounds = sorted(sounds)

    def mark_unfinished(self, recording: Path, unfinished: bool) -> None:
        """Note whether `recording` is of a set-up that has not yet given a model."""
        with editing(self.file) as stored:
            others = [name for name in stored.unfinished if name != recording.name]
            stored.unfinished = [*others, recording.name] if unfinished else others

    @contextmanager
    def changing_model(self) -> Iterator[None]:
        """Wrap the writing of a new model, and then fit the settings to it.

        The map and the sensitivity are forgotten. A scheme that was the one recommended for the
        old model becomes the one recommended for the new.
        """
        before = summarise(self.model)
        yield
        fitted, after, options = {}, summarise(self.model), self.options
        was_recommended = not before or options.get("scheme") == recommended_scheme(before.tasks)
        if after and was_recommended and "scheme" in options and "menu" not in options:
            fitted = {"scheme": recommended_scheme(after.tasks)}
        self.change(fitted, dropping=["map", "sensitivity"])

    def _beside(self, name: str) -> Path:
        return self.folder / name if self.is_personal else self.file.with_suffix(f".{name}")
