"""Keeps what choosing has taught of a person's answers, and how each day went."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from hashlib import sha256
from operator import add, sub
from pathlib import Path
from typing import Any, Literal, Self

import msgspec
from msgspec import Struct, structs

from bci_online.coaching.history import History, lineage_of
from bci_online.decoding.model import ModelData
from bci_online.errors import InputError
from bci_online.selection.answers import Learned
from bci_online.selection.betting import SelectionScheme, Tally
from bci_online.service.message import Message, State
from bci_online.service.output import Output
from bci_online.storage import atomic_write, decoded, locked, move, unused

SAVE_SECONDS = 60.0  # of a lost signal, which a kill may leave uncounted
LOST = (State.NO_SIGNAL, State.BAD_SIGNAL)

log = logging.getLogger(__name__)


class Day(Tally):
    seconds_without_signal: float = 0.0


class ModelIdentity(Struct, frozen=True):
    """The model whose decisions were learned from."""

    lineage: str = ""
    decoder: str = ""  # which practice changes, and the features with it

    @classmethod
    def of(cls, model: ModelData, history: History) -> Self:
        return cls(lineage_of(model, history), sha256(model.spatial.tobytes()).hexdigest()[:24])


class StoredUse(Struct, kw_only=True):
    """The layout of a profile's file of use."""

    version: Literal[1]
    origin: ModelIdentity = ModelIdentity()
    learned: dict[str, Learned] = {}  # by scheme
    days: dict[date, Day] = {}

    def learned_for(self, origin: ModelIdentity) -> dict[str, Learned]:
        """What still holds for that model."""
        if origin == self.origin:
            return self.learned
        if origin.lineage != self.origin.lineage:
            return {scheme: Learned(picks=each.picks) for scheme, each in self.learned.items()}
        return {scheme: structs.replace(each, weights=()) for scheme, each in self.learned.items()}


def read_use(path: Path) -> StoredUse:
    try:
        return msgspec.json.decode(decoded(path.read_bytes()), type=StoredUse)
    except FileNotFoundError:
        return StoredUse(version=1)
    except (OSError, ValueError, msgspec.MsgspecError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Restore it from a backup, or delete it."
        ) from None


def learned_before(path: Path, origin: ModelIdentity, scheme: str) -> Learned | None:
    """What earlier use of this model has taught. A damaged file keeps nobody from choosing."""
    try:
        stored = read_use(path)
    except InputError as error:
        log.warning("Choosing starts from the calibration again. %s", error)
        return None
    return stored.learned_for(origin).get(scheme)


class UseLog(Output):
    """Saves in the file `path` after each pick, off the loop's thread.

    Parameters
    ----------
    path, origin
        The profile's file of use, and the model that is in use.
    name, scheme
        The scheme that is in use.
    today
        Gives the date.
    """

    def __init__(
        self,
        path: Path,
        origin: ModelIdentity,
        name: str,
        scheme: SelectionScheme,
        today: Callable[[], date] = date.today,
    ) -> None:
        self._path, self._origin, self._name, self._scheme = path, origin, name, scheme
        self._today, self._writer = today, ThreadPoolExecutor(1)
        self._saved, self._without_signal = Tally(), 0.0
        self._last: Message | None = None

    def publish(self, message: Message) -> None:
        last, self._last = self._last, message
        if last and last.state in LOST:  # a computer that slept was not waiting for a signal
            self._without_signal += min(message.time - last.time, SAVE_SECONDS)
        if self._scheme.tally.picks > self._saved.picks or self._without_signal > SAVE_SECONDS:
            self._save()

    def close(self) -> None:
        if self._scheme.tally != self._saved or self._without_signal:
            self._save()
        self._writer.shutdown()

    def _save(self) -> None:
        before, self._saved = self._saved, structs.replace(self._scheme.tally)
        since = map(sub, structs.astuple(self._saved), structs.astuple(before))
        more = (*since, self._without_signal)
        self._without_signal = 0.0
        self._writer.submit(self._write, self._today(), more, self._scheme.learned)

    def _write(self, today: date, more: tuple[Any, ...], learned: Learned) -> None:
        try:
            with locked(self._path):
                stored = self._read()
                stored.learned = stored.learned_for(self._origin) | {self._name: learned}
                stored.origin = self._origin
                so_far = structs.astuple(stored.days.get(today, Day()))
                stored.days[today] = Day(*map(add, so_far, more))
                self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                with atomic_write(self._path) as file:
                    file.write(msgspec.json.encode(stored))
        except (OSError, InputError) as error:
            log.warning("What choosing has learned is not kept for next time. %s", error)

    def _read(self) -> StoredUse:
        try:
            return read_use(self._path)
        except InputError:
            move(self._path, unused(self._path.with_suffix(".damaged.json")))
            return StoredUse(version=1)
