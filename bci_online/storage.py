"""Files of our own: where the bundled ones are, reading them, and writing without loss."""

import codecs
import hashlib
import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from itertools import product
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import msgspec

from bci_online.errors import InputError

T = TypeVar("T")

MAX_TOML_BYTES = 1 << 20
MAX_PLACED_LINES = 1000  # as finding a line parses all before it, for each


def bundled(folder: str) -> Path:
    """`models` or `calibration`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def home_file(folder: str, key: str | Path, suffix: str) -> Path:
    """Where this user keeps something about `key` on this machine."""
    home = Path(os.environ.get("BCI_ONLINE_HOME") or Path.home() / ".bci-online")
    return home / folder / f"{hashlib.sha256(os.fsencode(key)).hexdigest()[:24]}{suffix}"


def load_toml(name: str | Path, schema: type[T], folder: str) -> T:
    """Read the TOML file `name`, or the one of that name in the bundled `folder`."""
    kind = schema.__name__.lower()
    known = {path.stem: path for path in sorted(bundled(folder).glob("*.toml"))}
    path = known.get(str(name), Path(name))
    if not path.is_file():
        raise InputError(f"There is no {kind} {name}. Give a file, or one of: {', '.join(known)}.")
    text = ""
    try:
        if path.stat().st_size > MAX_TOML_BYTES:
            raise ValueError("it is larger than 1 MB")
        return msgspec.convert(tomllib.loads(text := decoded(path.read_bytes())), schema)
    except (OSError, ValueError, RecursionError, msgspec.ValidationError) as error:
        cause = _placed(str(error), text).rstrip(".")
        raise InputError(
            f"The {kind} {path} cannot be used: {cause}. "
            f"Correct it; the files in {bundled(folder)} are working examples."
        ) from None


def _placed(error: str, text: str) -> str:
    """msgspec's `error`, with the line of the TOML `text` at which its subject begins."""
    cause, *places = error.split(" - at `$")
    place = "".join(reversed(places)).replace("`", "")
    keys = re.findall(r"\w+", place) + re.findall(r"unknown field `(.*)`", cause)
    cause += f" - at `{place[1:]}`" * bool(place)
    lines = text.split("\n")[:MAX_PLACED_LINES]
    for count, closing in product(range(1, len(lines) + 1) if keys else (), ("", "]", "]}]")):
        with suppress(ValueError, LookupError, TypeError):
            found: Any = tomllib.loads("\n".join([*lines[:count], closing]))
            for key in keys:
                found = found[int(key) if isinstance(found, list) else key]
            return f"{cause}, on line {count}"
    return cause


def decoded(raw: bytes) -> str:
    """Text with any line ends. A code page cannot be told from another, so it is not guessed."""
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = raw.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    for number, line in enumerate(lines, 1):
        if "\ufffd" in line and not line.lstrip().startswith("#"):
            raise ValueError(f"line {number} is not UTF-8, so save the file as UTF-8")
    return "\n".join(lines)


class _Versioned(msgspec.Struct):
    version: int


def version_of(text: bytes) -> int:
    """That of a JSON file, whatever else it holds."""
    return msgspec.json.decode(text, type=_Versioned).version


def check_outputs(
    outputs: Iterable[Path | None], inputs: Iterable[Path] = (), overwrite: bool = True
) -> None:
    """Refuse, before any work, files that cannot be written or that would replace another."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path} is given twice, and would be overwritten. Choose another.")
        taken.add(path.resolve())
        if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise InputError(f"Cannot write {path}. Name a file in a folder that you can write to.")
        if path.is_file() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or pass --overwrite.")


def locked(path: Path, timeout: float = -1) -> AbstractContextManager[Any]:
    """Waits until no other process of this user has `path` so. A killed process lets go."""
    from filelock import FileLock

    lock = home_file("locks", path.resolve(), ".lock")
    try:
        lock.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        return FileLock(lock, thread_local=False).acquire(timeout)
    except TimeoutError:
        raise
    except OSError:  # without a home, saving the work still matters more
        return nullcontext()


def is_locked(path: Path) -> bool:
    try:
        with locked(path, timeout=0):
            return False
    except TimeoutError:
        return True


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is whole, and otherwise leaves it alone."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
    finally:
        if partial.exists():
            partial.unlink()
