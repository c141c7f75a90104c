"""How a figure, a command and an answer are written, wherever they are shown."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Mapping
from typing import NamedTuple


class AnswerMark(NamedTuple):
    """How an answer looks. No shape may pass for a direction. The board's are in `answers.js`."""

    shape: str
    colour: str
    ink: str


MARKS = (  # of the tasks in turn
    AnswerMark("■", "#0b5cd5", "#ffffff"),
    AnswerMark("✚", "#ffb020", "#18212f"),
    AnswerMark("◆", "#04624a", "#ffffff"),
    AnswerMark("★", "#f0a3dc", "#18212f"),
)
REST_MARK = AnswerMark("○", "#ffffff", "#18212f")


def share(value: float | None) -> str:
    return "–" if value is None else f"{value:.0%}"


def duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.1f} minutes".replace(".0", "")


def quoted(*words: object) -> str:
    """As this system's shell takes them."""
    return " ".join(map(_for_windows if os.name == "nt" else shlex.quote, map(str, words)))


def _for_windows(word: str) -> str:
    if not re.search(r"[&|<>^();]", word):
        return subprocess.list2cmdline([word])
    return '"' + subprocess.list2cmdline([f" {word}"])[2:]  # the space brings the quotes


def events_option(classes: Mapping[str, str]) -> str:
    """The --events that gives these events their classes, ready to be pasted."""
    pairs = (name.replace("=", r"\=") + f"={label}" for name, label in classes.items())
    return quoted("--events", ",".join(pairs))


def command(*words: object) -> str:
    return f"`bci-online {quoted(*words)}`"


def installing(package: str) -> str:
    """The line that adds it to this Python, from any folder and with no environment activated."""
    return quoted(sys.executable, "-m", "pip", "install", package)
