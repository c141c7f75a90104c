"""Takes Python's keyword arguments as the command line's options of the same names."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from bci_online.errors import InputError

T = TypeVar("T")


def take(group: Callable[..., T], keywords: dict[str, Any]) -> T:
    """Call `group` with those of `keywords` that are its own, and remove them. None is unset."""
    parameters = inspect.signature(group).parameters
    own = {name: keywords.pop(name) for name in parameters if name in keywords}
    given = {name: value for name, value in own.items() if value is not None}
    return group(**{n: convert(n, value, parameters[n].annotation) for n, value in given.items()})


def refuse_others(function: str, keywords: Mapping[str, Any]) -> None:
    if keywords:
        raise InputError(
            f"{function}() has no option {', '.join(keywords)}. Its keywords are named as the "
            "command line's options, with _ for -."
        )


def convert(name: str, value: Any, kind: Any) -> Any:
    """`value` as it is, or else as one would have typed it."""
    typed = _as_typed(value)
    for candidate in (value, typed, [typed]):
        with suppress(msgspec.ValidationError, TypeError):
            return msgspec.convert(candidate, kind, strict=False, dec_hook=lambda _, p: Path(p))
    raise InputError(
        f"{name}={value!r} cannot be used. Give what --{name.replace('_', '-')} takes."
    )


def _as_typed(value: Any) -> str:
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        escaped = {str(key).replace("=", r"\="): each for key, each in value.items()}
        return ",".join(f"{key}={each}" for key, each in escaped.items())
    return ",".join(map(str, value)) if isinstance(value, Iterable) else str(value)
