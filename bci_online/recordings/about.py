"""What a recording of ours says about itself, in its header. docs/formats.md gives the fields."""

import html
import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from bci_online.eeg.recording import Reading

HEADER_BYTES = 1 << 16

RoundKind = Literal["calibration", "practice", "cursor", "use"]


def today() -> datetime:
    """The local date and time, to the second."""
    return datetime.now().astimezone().replace(microsecond=0)


class About(msgspec.Struct, frozen=True, kw_only=True):
    """What kind of session was recorded, when, and from what."""

    kind: RoundKind
    date: Annotated[datetime, msgspec.Meta(tz=True)] = msgspec.field(default_factory=today)
    live: bool  # whether the signal came from a person
    model: str | None = None  # the lineage of the model that a round is for
    reading: Reading | None = None  # what had to be said about the source, places included


class MadeWith(msgspec.Struct, frozen=True, kw_only=True):
    release: str
    model_sha256: str | None  # of its file, if there was one
    options: dict[str, Any]
    date: Annotated[datetime, msgspec.Meta(tz=True)] = msgspec.field(default_factory=today)


def read_about(path: Path) -> About:
    """For a file that says nothing, what its name, its date and its stream's name suggest."""
    with path.open("rb") as file:
        head = file.read(HEADER_BYTES).decode(errors="replace")
    if found := re.search("<about>(.*?)</about>", head):
        with suppress(msgspec.MsgspecError):
            return msgspec.json.decode(html.unescape(found[1]), type=About)
    return About(
        kind="cursor" if path.stem.endswith("cursor") else "practice",
        date=datetime.fromtimestamp(int(path.stat().st_mtime)).astimezone(),
        live=not re.search("<name>(simulator|brainflow:synthetic)</name>", head),
    )
