"""A model's rounds: how each went, and where its recordings lie.

It is a member of the model's own file, so that the two are replaced in one step.
"""

import hashlib
import os
import zipfile
import zlib
from collections.abc import Sequence
from datetime import datetime
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal, Self

import msgspec
from msgspec import Meta, Struct

from bci_online.eeg.recording import Reading
from bci_online.errors import InputError

VERSION = 1
MEMBER = "history.json"
MAX_BYTES = 16 << 20

RoundKind = Literal["calibration", "practice", "cursor"]


class File(Struct, frozen=True):
    path: str  # from the model's folder, so that the two can move together
    sha256: str

    @classmethod
    def of(cls, path: Path, model: Path) -> Self:
        try:
            way = Path(os.path.relpath(path, model.parent)).as_posix()
        except ValueError:  # on Windows, another drive
            way = path.name
        return cls(way, _digest(path))

    def find(self, model: Path, elsewhere: Sequence[Path] = ()) -> Path | None:
        """Where a file with this content lies: in its place, near the model, or `elsewhere`."""
        way = PureWindowsPath(self.path)
        places = [model.parent / way.name, rounds_folder(model) / way.name, *elsewhere]
        if not way.anchor:  # someone else's model must not send us to a network share
            places.insert(0, model.parent / self.path)
        there = (place for place in places if os.path.isfile(place))  # noqa: PTH113 (never raises)
        return next((place for place in there if _digest(place) == self.sha256), None)


class Stored(Struct, frozen=True, omit_defaults=True):
    """A recording, and how to read it."""

    file: File
    reading: Reading | None = None  # None: with the options that the model remembers
    labels: File | None = None


class Round(Struct, frozen=True, kw_only=True):
    """A calibration is cross-validated. A later round is scored before it is learned from."""

    kind: RoundKind
    date: Annotated[datetime, Meta(tz=True)]
    trials: int
    accuracy: float | None
    hits: float | None
    false_per_minute: float | None
    task_hits: dict[str, float]
    learned: bool  # whether training uses its recordings
    recordings: tuple[Stored, ...] = ()

    @property
    def public(self) -> dict[str, Any]:
        fields = msgspec.to_builtins(self)
        return fields | {"recordings": [stored.file.path for stored in self.recordings]}


class History(Struct, frozen=True, kw_only=True):
    version: int = VERSION
    false_per_minute: Annotated[float, Meta(ge=0, le=60)] = 1.0  # as asked of the training
    whole: bool = False  # whether the rounds hold all that the model has learned from
    rounds: tuple[Round, ...] = ()

    @property
    def usual_accuracy(self) -> float | None:
        scored = [(r.trials, r.accuracy) for r in self.rounds if r.learned and r.accuracy]
        trials = sum(count for count, _ in scored)
        return sum(count * accuracy for count, accuracy in scored) / trials if trials else None

    @property
    def members(self) -> dict[str, bytes]:
        """What it adds to a model's file."""
        return {MEMBER: msgspec.json.format(msgspec.json.encode(self))}


class _Versioned(Struct):
    version: int


def load_history(model: Path) -> History:
    """An empty one for a model that has none, such as those of release 1.0."""
    try:
        with zipfile.ZipFile(model) as archive, archive.open(MEMBER) as member:
            text = member.read(MAX_BYTES)
        if (version := msgspec.json.decode(text, type=_Versioned).version) != VERSION:
            raise ValueError(f"its format is version {version}")
        return msgspec.json.decode(text, type=History)
    except (KeyError, FileNotFoundError):
        return History()
    except (OSError, ValueError, zipfile.BadZipFile, zlib.error, msgspec.MsgspecError) as error:
        raise InputError(
            f"The history in {model} cannot be read ({error}). Upgrade bci-online, or make the "
            "model again from its recordings with `bci-online train`."
        ) from None


def rounds_folder(model: Path) -> Path:
    return model.with_suffix(".practice")


def new_round(folder: Path, kind: RoundKind) -> Path:
    """A free name for a round's recording."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make {folder}: {error.strerror}. Move the model to a folder of your own."
        ) from None
    names = (f"{datetime.now():%Y-%m-%d}-{number:02}-" for number in count(1))
    return next(folder / f"{name}{kind}.xdf" for name in names if not any(folder.glob(f"{name}*")))


def waiting_rounds(model: Path, history: History) -> list[Path]:
    """Rounds that are recorded but not yet scored: the cursor's, and any that were broken off."""
    known = {Path(each.file.path).name for past in history.rounds for each in past.recordings}
    found = [path for path in sorted(rounds_folder(model).glob("*.xdf")) if path.name not in known]
    # Older ones were another model's, which had the same name.
    return [path for path in found if not history.rounds or date_of(path) >= history.rounds[0].date]


def date_of(recording: Path) -> datetime:
    return datetime.fromtimestamp(int(recording.stat().st_mtime)).astimezone()


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
