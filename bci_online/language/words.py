"""The board's own words, in the person's language. Loading this loads nothing heavy."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from functools import cache, partial, reduce

from bci_online.eeg.classes import REAL
from bci_online.storage import bundled

# Those that the writer can spell. A menu may be in any other.
LANGUAGES = {
    "ar": "العربية", "bg": "Български", "bs": "Bosanski", "ca": "Català", "cs": "Čeština",
    "da": "Dansk", "de": "Deutsch", "el": "Ελληνικά", "en": "English", "es": "Español",
    "fa": "فارسی", "fi": "Suomi", "fil": "Filipino", "fr": "Français", "he": "עברית",
    "hr": "Hrvatski", "hu": "Magyar", "id": "Indonesia", "is": "Íslenska", "it": "Italiano",
    "lt": "Lietuvių", "lv": "Latviešu", "mk": "Македонски", "ms": "Melayu", "nb": "Norsk",
    "nl": "Nederlands", "pl": "Polski", "pt": "Português", "ro": "Română", "ru": "Русский",
    "sk": "Slovenčina", "sl": "Slovenščina", "sr": "Srpski", "sv": "Svenska", "tr": "Türkçe",
    "uk": "Українська", "ur": "اردو", "vi": "Tiếng Việt",
}  # fmt: skip
OF_TASKS = ("task_", "do_")  # how the keys begin that a task of any name may have


class BoardWords(dict[str, str]):
    """By the keys of `models/words/en.toml`: a menu's `own`, else `language`'s, else English."""

    def __init__(self, language: str = "en", own: Mapping[str, str] = {}) -> None:
        self.language, code = language, re.split("[-_]", language)[0]
        super().__init__({**_bundled("en"), **_bundled(code), **own})

    def __call__(self, key: str, *values: object) -> str:
        """With each `{}` filled in."""
        left = iter(values)
        return re.sub(r"\{\}", lambda _: str(next(left, "")), self[key])

    def task(self, *tasks: str) -> str:
        """What to do for an answer that any of `tasks` gives. A bare "left" is a direction."""
        return reduce(partial(self, "either"), map(self._task, tasks))

    def answers(self, classes: Sequence[str], joined: Sequence[str]) -> dict[str, str]:
        """For each of a model's `classes`. The first may stand for tasks that were `joined`."""
        named = {each: self.task(each) for each in classes}
        return named | {classes[0]: self.task(*joined)} if joined else named

    def instruction(self, task: str) -> str:
        return self.get(f"do_{task}", self["really_move"] if task.startswith(REAL) else "")

    def _task(self, task: str) -> str:
        if task.startswith(REAL) and f"task_{task}" not in self:
            return self("real_task", self._task(task.removeprefix(REAL)))
        return self.get(f"task_{task}", task[:1].upper() + task[1:].replace("_", " "))


@cache
def _bundled(code: str) -> dict[str, str]:
    path = bundled("models") / "words" / f"{code}.toml"
    return tomllib.loads(path.read_text("utf-8")) if path.is_file() else {}
