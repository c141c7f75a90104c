"""A model's file and its earlier ones, none of which is ever deleted. It loads nothing heavy."""

import json
import shutil
import zipfile
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from bci_online.errors import InputError
from bci_online.storage import atomic_write, move, unused

MAX_MEMBER_BYTES = 16 << 20


class ModelSummary(NamedTuple):
    """What a list needs to know of a model. Opening one in full takes seconds."""

    works: bool  # whether the verdict on its last training was good
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    reading: dict[str, Any]  # how its recordings were read
    recordings: tuple[str, ...]  # their paths, from the model's folder
    date: datetime  # when its file was written

    @property
    def tasks(self) -> int:
        return len(set(self.classes) - {"rest"})


def summarise(model: Path) -> ModelSummary | None:
    """Summarise the file `model`. None if it is absent or damaged."""
    with suppress(Exception):  # a damaged zip fails in many ways
        status = model.stat()
        return _summary(model, status.st_mtime, status.st_size)
    return None


@lru_cache(4096)
def _summary(model: Path, written: float, size: int) -> ModelSummary:
    with zipfile.ZipFile(model) as archive:
        header, history = _member(archive, "model.json"), _member(archive, "history.json")
    works = header["usable"] if history.get("works") is None else history["works"]
    stored = [each for past in history.get("rounds", ()) for each in past["recordings"]]
    return ModelSummary(
        bool(works),
        tuple(map(str, header["classes"])),
        tuple(map(str, header["channels"])),
        header["reading"],
        tuple(each["file"]["path"] for each in stored),
        datetime.fromtimestamp(written),
    )


def _member(archive: zipfile.ZipFile, name: str) -> Any:
    is_there = name in archive.namelist()
    return json.loads(archive.open(name).read(MAX_MEMBER_BYTES)) if is_there else {}


def previous_of(model: Path) -> Path:
    """The path at which the model that `model` last replaced is kept."""
    return model.with_suffix(f".previous{model.suffix}")


def earlier_models(model: Path) -> list[Path]:
    """The files that `model` has replaced, the newest first."""
    older = sorted(model.with_suffix(".earlier").glob("[!.]*.bci"), key=lambda file: file.stem)
    return [*filter(Path.is_file, [previous_of(model)]), *reversed(older)]


def check_model_path(path: Path) -> None:
    """Refuse to write a model over another kind of file. A damaged model may be replaced."""
    is_other = path.is_file() and path.stat().st_size and not zipfile.is_zipfile(path)
    if is_other and path.suffix != ".bci":
        raise InputError(f"{path} exists and is no model. Choose another path, or delete it.")


def keep_earlier(model: Path) -> None:
    """Copy `model` to its `.previous` file, after moving the one there into `.earlier`."""
    if not (model.is_file() and model.stat().st_size):
        return
    try:
        if (previous := previous_of(model)).is_file():
            (folder := model.with_suffix(".earlier")).mkdir(exist_ok=True)
            date = datetime.fromtimestamp(previous.stat().st_mtime)
            move(previous, unused(folder / f"{date:%Y-%m-%d-%H%M%S}.bci"))
        copy(model, previous)
    except OSError as error:
        raise InputError(
            f"Cannot keep the earlier {model}: {error.strerror}. Check the disk."
        ) from None


def copy(source: Path, target: Path) -> None:
    """Copy a file with its permissions and its date, whole or not at all."""
    with source.open("rb") as old, atomic_write(target, source.stat().st_mode & 0o777) as new:
        shutil.copyfileobj(old, new)
    with suppress(OSError):  # not every file system keeps those
        shutil.copystat(source, target)
