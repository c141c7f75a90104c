"""Keeps on disk what a restart must not lose of the board: a call, a rest, and the written text."""

import logging
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec

from bci_online.control.schemes import Resumable
from bci_online.errors import InputError
from bci_online.service.controller import Controller
from bci_online.service.message import Message
from bci_online.service.output import Output
from bci_online.storage import atomic_write

log = logging.getLogger(__name__)


class StoredBoard(msgspec.Struct, frozen=True):
    version: Literal[1]
    calling: bool = False
    resting_until: float = 0.0  # seconds since 1970
    menu: Resumable = Resumable()


class KeptBoard(Output):
    """Restores the file `path` into `controller`, and saves each change. `now` is by its clock.

    The text is kept only `with_text`, since a file by port would hand it to the next person.
    """

    def __init__(self, path: Path, controller: Controller, now: float, with_text: bool) -> None:
        self._path, self._controller, self._with_text = path, controller, with_text
        self._epoch, self._writer = time.time() - now, ThreadPoolExecutor(1)
        with suppress(OSError, msgspec.MsgspecError):
            kept = msgspec.json.decode(path.read_bytes(), type=StoredBoard)
            controller.calls.by_person = kept.calling
            controller.calls.resting_until = kept.resting_until - self._epoch
            controller.scheme.restore(kept.menu)
        self._kept = self._state()

    def publish(self, message: Message) -> None:
        if (state := self._state()) != self._kept:
            calling, until, menu = self._kept = state
            self._writer.submit(
                self._write, StoredBoard(1, calling, max(0, until + self._epoch), menu)
            )

    def close(self) -> None:
        self._writer.shutdown()

    def _state(self) -> tuple[bool, float, Resumable]:
        calls, scheme = self._controller.calls, self._controller.scheme
        menu = scheme.resumable if self._with_text else Resumable()
        return calls.by_person, calls.resting_until, menu

    def _write(self, board: StoredBoard) -> None:
        try:
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with atomic_write(self._path, 0o600) as file:
                file.write(msgspec.json.encode(board))
        except (OSError, InputError) as error:
            log.warning("A restart would lose the call or the text. %s", error)
