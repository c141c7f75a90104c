"""How a service turns a model's output into commands. Loading this loads nothing heavy."""

import ctypes
import locale
import os
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from bci_online.errors import InputError
from bci_online.options import (
    File,
    Flag,
    MaybeText,
    Number,
    Option,
    Pairs,
    as_words,
    file,
    flag,
    items,
    listed,
    number,
    options_of,
    pairs,
    text,
)

SCHEMES = ("hold", "step", "scan", "choose")
BOUNDED = ("scan", "choose")  # the schemes with a bound on unwanted picks
MACHINES = ("serial", "ros2")  # receivers that can hurt
DESKTOPS = ("keys", "mouse")  # receivers that work this computer
LAMP = "mqtt"  # the receiver that neither moves nor types
LANGUAGE = r"[a-z]{2,3}(?:[-_][A-Za-z0-9]{2,4})*"
MAX_GAP = 0.3  # seconds
QUESTION_SECONDS, SHORTEST_QUESTION = 2.5, 1.5


def receiver_names(drive: object) -> tuple[str, ...]:
    """The targets that one --drive names, or a list of them."""
    return tuple(
        words[0].strip("'\"") for line in listed(drive or ()) if (words := str(line).split())
    )


def drives(drive: object, targets: Iterable[str]) -> bool:
    """Whether --drive names any of `targets`."""
    return not set(targets).isdisjoint(receiver_names(drive))


def recommended_scheme(tasks: int) -> str:
    """The scheme to begin with, for a model of that many tasks. One task cannot steer in steps."""
    return "scan" if tasks == 1 else "step"


def known_scheme(_: str, name: str) -> str:
    if name not in SCHEMES:
        raise InputError(f"There is no scheme {name}. Choose from {', '.join(SCHEMES)}.")
    return name


def _offer(flag: str, given: Any) -> tuple[str, ...]:
    if not (offer := items(given)) or len({*offer, "stop"}) <= len(offer):
        raise InputError(
            f"{flag} {','.join(offer)} cannot be used. Name each command once, as in "
            "forward,left,right, and leave out stop, which follows every move."
        )
    return offer


def _language(flag: str, given: str) -> str:
    if not (found := re.fullmatch(LANGUAGE + r"(\.[\w-]+)?", given)):
        raise InputError(f"{flag} {given} is no language's code. Write it like pt or pt-BR.")
    return found[0].partition(".")[0].replace("_", "-")


def system_language() -> str:
    """That of this user's desktop, or else English."""
    named = [*map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))]
    if sys.platform == "win32":
        named.append(locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage()))
    found = re.match(LANGUAGE, next(filter(None, named), ""))
    return found[0].replace("_", "-") if found else "en"


@dataclass(kw_only=True, eq=False, repr=False)
class AlertOption:
    alert_after: Number = number(
        60.0,
        "SECONDS",
        "With --call: how long the board may be unusable before that calls.",
        1,
        86400,
    )


@dataclass(kw_only=True, eq=False, repr=False)
class LanguageOption:
    language: Option[str | None, str | None] = Option(
        None,
        "CODE",
        "The person's language, as in pt. Default: the menu's, else the system's.",
        _language,
    )


@dataclass(kw_only=True, eq=False, repr=False)
class GapOption:
    max_gap: Number = number(
        MAX_GAP, "SECONDS", "How long without a fresh sample means no signal.", 0.05, 10
    )


@dataclass(kw_only=True, eq=False, repr=False)
class Sensitivity:
    sensitivity: Number = number(
        0.0, "X", "From -3 to 3: above 0, commands come more easily, and false ones too.", -3, 3
    )


@dataclass(kw_only=True, eq=False, repr=False)
class SchemeOptions(LanguageOption):
    scheme: Option[str, str] = Option(
        "hold", "|".join(SCHEMES), "How imagining becomes commands.", known_scheme
    )
    step: Number = number(1.5, "SECONDS", "step, scan, choose: how long a move lasts.", 0.05, 60)
    offer: Option[str | Iterable[str], tuple[str, ...]] = Option(
        "forward,left,right", "COMMAND,...", "scan, choose: the options.", _offer
    )
    dwell: Number = number(
        QUESTION_SECONDS,
        "SECONDS",
        "scan, choose: how long a question lasts.",
        SHORTEST_QUESTION,
        60,
    )
    read_time: Number = number(
        0.5, "SECONDS", "How much longer it lasts once the text or the pointer has moved.", 0, 30
    )
    unwanted_per_hour: Number = number(
        1.0, "X", "scan, choose: the most picks to expect in an hour of rest.", 0.001, 60
    )
    menu: MaybeText = text(
        None, "NAME|FILE", "talk, write, phrases, letters, wheelchair, pointer, or a file."
    )

    call: Flag = flag("Put a call for a carer on every page, and call when the board fails.")
    language_model: MaybeText = text(
        None, "NAME|FOLDER", "The writer: a neural model, from Hugging Face or a folder."
    )
    own_text: File = file("FILE", "The writer: learn the person's words from this text too.")

    @property
    def has_receiver(self) -> bool:
        """Whether a pick is known to work something, so that its label is no speech."""
        return False

    def __post_init__(self) -> None:
        if self.menu and self.scheme == "step":
            raise InputError("--scheme step has no menu. Give --scheme choose, or no --menu.")
        if self.menu and self.scheme != "scan":
            self.scheme = "choose"

    def as_typed(self) -> list[str]:
        """The words of a command line that ask for the same scheme."""
        usual, names = SchemeOptions(), options_of(SchemeOptions)
        typed = {n: getattr(self, n) for n in names if getattr(self, n) != getattr(usual, n)}
        joined = {"offer": ",".join(self.offer)} if "offer" in typed else {}
        return as_words({"scheme": self.scheme} | typed | joined)

    def bound(self, sensitivity: float) -> float:
        """The most unwanted picks an hour. Each step of `sensitivity` doubles it."""
        return self.unwanted_per_hour * 2**sensitivity


@dataclass(kw_only=True, eq=False, repr=False)
class Settings(SchemeOptions, Sensitivity, AlertOption, GapOption):
    map: Pairs = Option("", "CLASS=COMMAND,...", "The command for each class.", pairs)
    speak: Flag = flag("Speak the person's words, with no need of a browser.")
    clench: Flag = flag("Pause on a jaw clench, and go on after two.")
    latch: Flag = flag("Start paused, and hold after a lost signal.")
