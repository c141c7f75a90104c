"""Options that several functions and commands share, and how their text is read."""

import math
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bci_online.errors import InputError

if TYPE_CHECKING:
    from bci_online.eeg.recording import Reading


def option(metavar: str, help: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help)


def flag(name: str, help: str) -> Any:
    return Option(name, help=help)


Sensitivity = Annotated[
    float, option("X", "From -3 to 3: above 0, commands come more easily, and false ones too.")
]
Keys = Annotated[Path | None, option("FOLDER", "This side's folder from `bci-online keys`.")]
MaxGap = Annotated[float, option("SECONDS", "How long without a fresh sample means no signal.")]
ConsolePort = Annotated[int | None, option("PORT", "The console's port. Default: a free one.")]
DEFAULT_ADDRESS = "tcp://127.0.0.1:5555"  # the client's, which would load ZeroMQ for --help


def reading_options(
    channels: Annotated[str | None, option("C3,C4|1-11", "The channels to use.")] = None,
    names: Annotated[str | None, option("C3,C4", "Names for unnamed channels.")] = None,
    unit: Annotated[str | None, option("uV|mV|V", "The signal's unit.")] = None,
    rate: Annotated[float | None, option("HZ", "The sampling rate.")] = None,
    events: Annotated[str | None, option("769=left,...", "Which events are cues.")] = None,
    cue_at: Annotated[
        float | None, option("SECONDS", "The cue's place in a cut-out trial.")
    ] = None,
    task: Annotated[float | None, option("SECONDS", "How long a task lasts.")] = None,
    span: Annotated[
        str | None, option("A:B", "Seconds after the cue to train on and score.")
    ] = None,
    stream: Annotated[str | None, option("NAME", "Which stream or part of a file.")] = None,
    board: Annotated[str | None, option("NAME", "The BrainFlow board that wrote a table.")] = None,
) -> "Reading":
    from bci_online.eeg.recording import Reading

    return Reading(
        channels=_items(channels),
        names=_items(names),
        unit=unit,
        rate=rate if rate is None else within("--rate", rate, 1, 100_000),
        events=_events(events) if events else None,
        cue_at=cue_at,
        task=task,
        span=_span(span) if span else None,
        stream=stream,
        board=board,
    )


def _items(text: str | None) -> tuple[str, ...] | None:
    return tuple(item.strip() for item in (text or "").split(",") if item.strip()) or None


def _events(text: str) -> dict[str, str]:
    """Like `pairs`, but a marker's text may hold commas. `\\=` is an equals sign within it."""
    found, marker = {}, ""
    for piece in text.split(","):
        *start, label = re.split(r"(?<!\\)=", piece)
        if not start:
            marker += f"{piece}," if marker or piece.strip() else ""
            continue
        marker = (marker + "=".join(start)).replace("\\=", "=").strip()
        if not (marker and label.strip()):
            marker += f"={label}"
            break
        found[marker], marker = label.strip(), ""
    if marker:
        raise InputError(f"--events cannot use {marker.rstrip(',')!r}. Write pairs, like a=b,c=d.")
    return found


def _span(text: str) -> tuple[float, float]:
    try:
        start, stop = map(float, re.split("[:,]", text))
    except ValueError:
        raise InputError(f"--span {text} is not two numbers. Write it like 0.5:4.") from None
    return start, stop


def pairs(name: str, texts: Iterable[str]) -> dict[str, str]:
    """The pairs of `a=b,c=d`."""
    found = {}
    for item in _items(",".join(texts)) or ():
        key, _, value = (part.strip() for part in item.rpartition("="))
        if not (key and value):
            raise InputError(f"{name} cannot use {item!r}. Write pairs, like a=b,c=d.")
        found[key] = value
    return found


def within(name: str, value: float, low: float, high: float = math.inf) -> float:
    if not low <= value <= high:
        allowed = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} {value:g} is out of range. Give a number {allowed}.")
    return value


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work, files that cannot be written or that would replace another."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path} is given twice, and would be overwritten. Choose another.")
        taken.add(path.resolve())
        if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise InputError(f"Cannot write {path}. Name a file in a folder that you can write to.")
