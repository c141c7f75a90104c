"""A model's rounds: how each went, and where its recordings lie, known by their content.

It is a member of the model's own file, so that the two are replaced in one step.
"""

import glob
import hashlib
import os
import secrets
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Self

import msgspec
from msgspec import Meta, Struct

from bci_online.coaching.model_files import check_model_path, copy, keep_earlier
from bci_online.decoding.model import ModelData
from bci_online.decoding.model_file import save_model
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.recordings.about import RoundKind, today
from bci_online.storage import version_of

VERSION = 1
MEMBER = "history.json"
MAX_BYTES = 16 << 20


class KnownFile(Struct, frozen=True):
    path: str  # from the model's folder, so that the two can move together
    sha256: str

    @classmethod
    def of(cls, path: Path, model: Path) -> Self:
        """Describe the file `path`, as seen from the model's file `model`."""
        try:
            way = Path(os.path.relpath(path, model.parent)).as_posix()
        except ValueError:  # on Windows, another drive
            way = path.name
        return cls(way, _digest(path))

    def find(self, model: Path, elsewhere: Sequence[Path] = ()) -> Path | None:
        """Where a file with this content lies: in its place, near the model, or `elsewhere`."""
        way = PureWindowsPath(self.path)
        places = [
            *elsewhere,
            *recorded_near(model),
            *model.parent.glob(f"*{glob.escape(way.suffix)}"),
        ]
        if not way.anchor:  # someone else's model must not send us to a network share
            places.insert(0, model.parent / self.path)
        there = (place for place in places if os.path.isfile(place))  # noqa: PTH113 (never raises)
        return next((place for place in there if _digest(place) == self.sha256), None)


class Stored(Struct, frozen=True, omit_defaults=True):
    """A recording, and how to read it."""

    file: KnownFile
    reading: Reading | None = None  # None: with the options that the model remembers
    labels: KnownFile | None = None

    @property
    def files(self) -> list[KnownFile]:
        return [self.file, *filter(None, [self.labels])]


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

    def is_of(self, digest: str | None) -> bool:
        """Whether one of its recordings has the SHA-256 `digest`."""
        return any(stored.file.sha256 == digest for stored in self.recordings)

    @property
    def public(self) -> dict[str, Any]:
        """The round as `history --json` prints it."""
        fields = msgspec.to_builtins(self)
        return fields | {"recordings": [stored.file.path for stored in self.recordings]}


class History(Struct, frozen=True, kw_only=True):
    version: int = VERSION
    false_per_minute: Annotated[float, Meta(ge=0, le=60)] = 1.0  # as asked of the training
    whole: bool = False  # whether the rounds hold all that the model has learned from
    rounds: tuple[Round, ...] = ()
    # Release 1.1 wrote none of these.
    lineage: str | None = None  # see `lineage_of`
    simulated: bool | None = None  # whether its calibration was
    lost: tuple[str, ...] = ()  # the digests of absent recordings, which it goes on without
    works: bool | None = None  # whether the verdict on its last training was good
    takes_unmarked: bool = True  # rounds that do not say which model they are for

    @property
    def known(self) -> set[str]:
        """The SHA-256 digests of the files of all rounds."""
        return {f.sha256 for past in self.rounds for each in past.recordings for f in each.files}

    @property
    def usual_accuracy(self) -> float | None:
        """The mean accuracy of the rounds that were learned from, weighted by their trials."""
        scored = [(r.trials, r.accuracy) for r in self.rounds if r.learned and r.accuracy]
        trials = sum(count for count, _ in scored)
        return sum(count * accuracy for count, accuracy in scored) / trials if trials else None

    @property
    def members(self) -> dict[str, bytes]:
        """The history as a member of the model's zip file, by its name there."""
        return {MEMBER: msgspec.json.format(msgspec.json.encode(self))}


def load_history(model: Path) -> History:
    """Read the history in the file `model`. It is empty if the file has none, as in release 1.0."""
    try:
        with zipfile.ZipFile(model) as archive, archive.open(MEMBER) as member:
            text = member.read(MAX_BYTES)
        if (version := version_of(text)) != VERSION:
            raise ValueError(f"its format is version {version}")
        return msgspec.json.decode(text, type=History)
    except (KeyError, FileNotFoundError):
        return History()
    except (OSError, ValueError, zipfile.BadZipFile, zlib.error, msgspec.MsgspecError) as error:
        raise InputError(
            f"The history in {model} cannot be read ({error}). Upgrade bci-online, or make the "
            "model again from its recordings with `bci-online train`."
        ) from None


def history_if_readable(model: Path) -> History:
    """Like `load_history`, for where one that cannot be read must keep nobody from steering."""
    try:
        return load_history(model)
    except InputError:
        return History()


def rounds_folder(model: Path) -> Path:
    return model.with_suffix(".practice")


def recorded_near(model: Path) -> list[Path]:
    """The recorded rounds of every model in the folder of `model`, which may have been renamed."""
    return sorted(model.parent.glob("*.practice/[!.]*.xdf"))


def new_round(model: Path, kind: RoundKind) -> Path:
    """A name for a round's recording that no other has had. It does not touch the disk."""
    return rounds_folder(model) / f"{today():%Y-%m-%d-%H%M}-{secrets.token_hex(3)}-{kind}.xdf"


def lineage_of(model: ModelData, history: History) -> str:
    """An id of the first calibration, which a model keeps through all retraining by practice."""
    return history.lineage or hashlib.sha256(model.levels.tobytes()).hexdigest()[:24]


def replace_model(
    path: Path, model: ModelData, members: Mapping[str, bytes], keeping: bool = True
) -> None:
    """Write a model's file, which the caller has `locked`. Nothing else does that.

    Parameters
    ----------
    path, model
        The file, and what it is to hold.
    members
        Further members of its zip, by name.
    keeping
        Whether to keep the file that is replaced. That is needless if only its history changes.
    """
    check_model_path(path)
    save_model(model, path, members, partial(keep_earlier, path) if keeping else lambda: None)


def rescue(recording: Path, model: Path) -> None:
    """Before `recording` is overwritten, copy it to the rounds' folder if `model` knows it."""
    both = recording.is_file() and zipfile.is_zipfile(model)
    if both and (digest := _digest(recording)) in load_history(model).known:
        rounds_folder(model).mkdir(exist_ok=True)
        copy(recording, rounds_folder(model) / f"{recording.stem}-{digest[:8]}.xdf")


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its permissions.") from None
