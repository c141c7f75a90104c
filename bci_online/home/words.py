"""The home page's question of a person's writing: their words, and a neural model."""

import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from bci_online.coaching.requests import Words
from bci_online.errors import InputError
from bci_online.home.people import name_of
from bci_online.language.neural import folder_of, missing_libraries
from bci_online.language.texts import change_lines, own_lines, read_sentences
from bci_online.settings.local import LocalSettings
from bci_online.settings.profile import Profile

MODEL, MEGABYTES = "HuggingFaceTB/SmolLM2-135M", 272
SHOWN = 200  # sentences


class Download(threading.Thread):
    """Fetches the model, and then makes it that of `person`."""

    def __init__(self, person: Profile) -> None:
        super().__init__(daemon=True)
        self.person, self.error = person, ""

    def run(self) -> None:
        try:
            folder_of(MODEL)
            LocalSettings(self.person).change({"language_model": MODEL})
        except Exception as error:  # the hub's library has many
            self.error = (
                f"The download failed ({type(error).__name__}). Check the network and the disk."
            )

    @property
    def share(self) -> float:
        from huggingface_hub.constants import HF_HUB_CACHE

        size, folder = 0, Path(HF_HUB_CACHE, f"models--{MODEL.replace('/', '--')}", "blobs")
        with suppress(OSError):  # a file is renamed when it is whole
            size = sum(each.stat().st_size for each in os.scandir(folder))
        return min(1.0, size / MEGABYTES / 1e6)


class WordsQuestion:
    def __init__(self) -> None:
        self._download: Download | None = None

    def describe(self, person: Profile) -> dict[str, Any]:
        try:
            sentences, error = own_lines(person.sentences_file), ""
            phrases = own_lines(person.phrases_file)
        except InputError as unreadable:
            sentences, phrases, error = [], [], str(unreadable)
        download = self._download if self._download and self._download.person == person else None
        return {
            "count": len(sentences),
            "sentences": sentences[: -SHOWN - 1 : -1],
            "phrases": phrases,
            "model": LocalSettings(person).options.get("language_model"),
            "megabytes": MEGABYTES,
            "install": missing_libraries(),
            "progress": download.share if download and download.is_alive() else None,
            "trouble": error or (download and download.error),
        }

    def change(self, person: Profile, request: Words) -> str:
        """Do as asked, and return the news."""
        match request.action, request.value:
            case "erase", "":
                person.sentences_file.unlink(missing_ok=True)
                return "The sentences are erased, and the writer has forgotten their words."
            case "erase", line:
                change_lines(person.sentences_file, removing=line)
            case "drop", line:
                change_lines(person.phrases_file, removing=line)
            case "model", "":
                LocalSettings(person).change({}, dropping=["language_model"])
            case "model", _:
                if self._download and self._download.is_alive():
                    raise InputError("The model is being fetched already. Wait for that.")
                self._download = Download(person)
                self._download.start()
                return ""
        return "Saved."


def import_text(person: Profile, path: Path) -> str:
    """Add the sentences of a file that has been received. Those known already count once."""
    try:
        sentences, known = read_sentences(path), set(own_lines(person.sentences_file))
    finally:
        path.unlink()
    change_lines(person.sentences_file, new := [each for each in sentences if each not in known])
    return f"The writer has learned {len(new)} more of the sentences of {name_of(person)}."
