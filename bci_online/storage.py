"""Files of our own: where the bundled ones are, reading them, and writing without loss."""

import hashlib
import math
import os
import re
import time
import tomllib
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from itertools import count, product
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import msgspec

from bci_online.errors import InputError

T = TypeVar("T")

MAX_TOML_BYTES = 1 << 20
MAX_KEY_PARTS = 32  # tomllib's memory grows with the square of their number
MAX_PLACED_LINES = 5000  # in which a fault is looked for, to name its line
MOVE_TRIES = 40  # which take two seconds

UNICODE = ("utf_8", "utf_16", "utf_32")  # the wide ones by their byte-order marks

_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:\.{_KEY_PART}){{{MAX_KEY_PARTS}}}")


def bundled(folder: str) -> Path:
    """`models` or `calibration`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def home_file(folder: str, key: str | Path, suffix: str) -> Path:
    """Where this user keeps something about `key` on this machine."""
    home = Path(os.environ.get("BCI_ONLINE_HOME") or Path.home() / ".bci-online")
    return home / folder / f"{hashlib.sha256(os.fsencode(key)).hexdigest()[:24]}{suffix}"


def stop_file(address: str) -> Path:
    """Where `run` keeps a stop: by port, which receivers follow whatever the host's name."""
    place = address.rpartition(":")[2] if address.startswith("tcp://") else address
    return home_file("stops", place, ".txt")


def load_toml(name: str | Path, schema: type[T], folder: str, most: int = MAX_TOML_BYTES) -> T:
    """Read the TOML file `name`, or the one of that name in the bundled `folder`."""
    kind = schema.__name__.lower()
    known = {path.stem: path for path in sorted(bundled(folder).glob("*.toml"))}
    path = known.get(str(name), Path(name))
    if not path.is_file():
        raise InputError(f"There is no {kind} {name}. Give a file, or one of: {', '.join(known)}.")
    text = ""
    try:
        if path.stat().st_size > most:
            raise ValueError(f"it is larger than {most >> 20} MB")
        if deep := _DEEP_KEY.search(text := decoded(path.read_bytes())):
            line = text.count("\n", 0, deep.start()) + 1
            raise ValueError(f"line {line} has a key of over {MAX_KEY_PARTS} dotted parts")
        return msgspec.convert(tomllib.loads(text), schema)
    except (OSError, ValueError, RecursionError, msgspec.ValidationError) as error:
        is_nested = isinstance(error, RecursionError)
        cause = "it is nested too deeply" if is_nested else _placed(str(error), text).rstrip(".")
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

    def holds_subject(length: int) -> bool:
        # The first `length` lines may end inside a list, or inside a text of several lines.
        for end, closing in product(range(length, 0, -1)[:10], ("", "]", "]}]")):
            with suppress(ValueError):
                found: Any = tomllib.loads("\n".join([*lines[:end], closing]))
                try:
                    for key in keys:
                        found = found[int(key) if isinstance(found, list) else key]
                except (LookupError, TypeError):
                    return False
                return True
        return False

    if not keys or not holds_subject(len(lines)):
        return cause
    return f"{cause}, on line {bisect_left(range(len(lines)), True, key=holds_subject)}"


def encoding_of(raw: bytes, encodings: Sequence[str] = UNICODE) -> str | None:
    """The first of `encodings` in which `raw` can be read, if any.

    The library's own ranking goes by language, and misreads a few words or a table of numbers.
    """
    from charset_normalizer import from_bytes

    matches = from_bytes(raw, steps=1, threshold=math.inf, cp_isolation=list(encodings))
    fitting = {name for match in matches for name in match.could_be_from_charset}
    return next((name for name in encodings if name in fitting), None)


def decoded(raw: bytes) -> str:
    """Text with any line ends. A code page cannot be told from another, so it is not guessed."""
    text = raw.decode(encoding_of(raw) or "utf_8", errors="replace").removeprefix("\ufeff")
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
def atomic_write(path: Path, mode: int | None = None) -> Iterator[BinaryIO]:
    """Give a file that takes the place of `path` once it is whole, and otherwise leaves it alone.

    Its permissions are `mode`, or else those of the file that it replaces.
    """
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        if mode is None and path.exists():
            mode = path.stat().st_mode & 0o777
        partial.touch((mode or 0o666) | 0o200)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        move(partial, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
    finally:
        if partial.exists():
            partial.unlink()


def move(source: Path, target: Path) -> None:
    """Rename a file. On Windows that fails while a virus scanner has either open, so try again."""
    for _ in range(MOVE_TRIES):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(0.05)
    source.replace(target)


def unused(path: Path) -> Path:
    """`path`, or the first name like it that no file has."""
    names = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in count(1))
    return next(each for each in names if not (each.exists() or each.is_symlink()))
