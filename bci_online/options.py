"""How an option is declared, once: its type, default, range and help.

A group of options is a dataclass of these. The command line, the remembered set-up and the
Python functions are all made from the groups. Loading this loads nothing heavy.
"""

import dataclasses
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

from bci_online.errors import InputError

Given = TypeVar("Given")
Value = TypeVar("Value")
FilePath: TypeAlias = str | os.PathLike[str]


@dataclasses.dataclass
class Option(Generic[Given, Value]):
    """A field that is set to what a user may give, and holds what `parse` makes of that."""

    default: Any  # as it would be typed. None stands for it too.
    metavar: str
    help: str
    parse: Callable[[str, Any], Value]  # takes the flag, for its errors. It takes its own results.
    typed: Any = str  # its type on the command line
    shown: str | None = None  # the default that --help names, where `default` is None

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.flag = name, flag_of(name)

    def __get__(self, group: object, owner: type) -> Value:
        return self.default if group is None else vars(group)[self.name]

    def __set__(self, group: object, given: Given) -> None:
        given = self.default if given is None else given
        try:
            vars(group)[self.name] = None if given is None else self.parse(self.flag, given)
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError(
                f"{self.name}={given!r} cannot be used. Give what {self.flag} takes."
            ) from None


Flag: TypeAlias = Option[bool, bool]
Number: TypeAlias = Option[float, float]
MaybeNumber: TypeAlias = Option[float | None, float | None]
Integer: TypeAlias = Option[int, int]
MaybeInteger: TypeAlias = Option[int | None, int | None]
Text: TypeAlias = Option[FilePath, str]
MaybeText: TypeAlias = Option[FilePath | int | None, str | None]
File: TypeAlias = Option[FilePath | None, Path | None]
Files: TypeAlias = Option[FilePath | Iterable[FilePath] | None, list[Path] | None]
Names: TypeAlias = Option[str | Iterable[str | int] | None, tuple[str, ...] | None]
Pairs: TypeAlias = Option[str | Iterable[str] | Mapping[str, Any] | None, dict[str, str] | None]


def flag(help: str) -> Any:
    def parse(_: str, given: Any) -> bool:
        return bool(["0", "1", "false", "true"].index(str(given).lower()) % 2)

    return Option(False, "", help, parse, bool)


def number(
    default: float | None,
    metavar: str,
    help: str,
    low: float = -math.inf,
    high: float = math.inf,
    kind: type = float,
) -> Any:
    return Option(default, metavar, help, lambda f, given: within(f, kind(given), low, high), kind)


def text(default: str | None, metavar: str, help: str, shown: str | None = None) -> Any:
    return Option(default, metavar, help, lambda _, given: _text(given), shown=shown)


def file(metavar: str, help: str) -> Any:
    return Option(None, metavar, help, lambda _, given: Path(given), Path)


def files(help: str) -> Any:
    return Option(None, "FILE", help, lambda _, given: [*map(Path, listed(given))], list[Path])


def names(metavar: str, help: str) -> Any:
    return Option(None, metavar, help, lambda _, given: items(given) or None)


def lines(metavar: str, help: str) -> Any:
    """Texts that may hold commas, so that each takes an option of its own."""

    def parse(_: str, given: Any) -> tuple[str, ...]:
        return tuple(filter(None, map(_text, listed(given))))

    return Option(None, metavar, help, parse, list[str])


def listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


def items(given: Any) -> tuple[str, ...]:
    """Those of a list, or of `a,b,c`."""
    parts = (part.strip() for each in listed(given) for part in _text(each).split(","))
    return tuple(filter(None, parts))


def pairs(flag: str, given: Any) -> dict[str, str]:
    """Those of a mapping, or of `a=b,c=d`."""
    if isinstance(given, Mapping):
        return {str(key): _text(value) for key, value in given.items()}
    found = {}
    for item in items(given):
        key, _, value = (part.strip() for part in item.rpartition("="))
        if not (key and value):
            raise InputError(f"{flag} cannot use {item!r}. Write pairs, like a=b,c=d.")
        found[key] = value
    return found


def within(flag: str, value: float, low: float, high: float = math.inf) -> float:
    if not low <= value <= high:
        allowed = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{flag} {value:g} is out of range. Give a number {allowed}.")
    return value


def _text(given: Any) -> str:
    return os.fsdecode(given) if isinstance(given, os.PathLike) else str(given)


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def options_of(*groups: type) -> dict[str, Option[Any, Any]]:
    """By name, in the order of `groups` and of their declarations."""
    members = (each for group in groups for base in group.__mro__ for each in vars(base).values())
    found: dict[str, Option[Any, Any]] = {}
    for each in members:
        if isinstance(each, Option):
            found.setdefault(each.name, each)
    return found


def as_words(typed: Mapping[str, Any]) -> list[str]:
    """Options of the command line, as they would be typed again."""
    words = []
    for name, value in typed.items():
        for each in value if isinstance(value, list | tuple) else [value]:
            words += [flag_of(name), *([] if each is True else [str(each)])]
    return words
