"""The file of a menu that is in use: an edit reaches the board, and a faulty one does not."""

import logging
import math
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bci_online.coaching.model_files import copy
from bci_online.control.settings import SchemeOptions
from bci_online.errors import InputError
from bci_online.selection.board import Board, board_of, last_good
from bci_online.service.message import Message
from bci_online.service.output import Output

LOOK_SECONDS = 1.0

log = logging.getLogger(__name__)


class MenuFile(Output):
    """That of `options`. `reader` looks at it, and then `changed` is given each new `board`.

    Of a menu in `own_folder` a copy is kept, which is used if the file is faulty at the start.
    """

    def __init__(self, options: SchemeOptions, reader: Executor, own_folder: Path | None) -> None:
        self.changed: Callable[[Board], object] = lambda board: None
        self.trouble = ""  # why the board is not that of the file
        self._options, self._reader, self._path = options, reader, Path(options.menu or "")
        self._is_own = self._path.parent == own_folder and self._path.suffix == ".toml"
        self._stamp, self._looked_at = self._stamp_now(), -math.inf
        try:
            self.board = self._read()
        except InputError as error:
            if not (self._is_own and last_good(self._path).is_file()):
                raise
            self.board = board_of(replace(options, menu=last_good(self._path)))
            self._refuse(str(error))
        self._first = self.board.menu  # which the scheme was made for

    def publish(self, message: Message) -> None:
        if self._stamp and message.time >= self._looked_at + LOOK_SECONDS:
            self._looked_at = message.time
            self._reader.submit(self._look)

    def _look(self) -> None:
        if (stamp := self._stamp_now()) in (None, self._stamp):
            return
        self._stamp = stamp
        try:
            board = self._read()
        except InputError as error:
            self._refuse(str(error))
            return
        first = self._first
        if board.menu.has_writer > first.has_writer or board.menu.has_pointer > first.has_pointer:
            self._refuse("A new page that writes or points comes with the next start.")
        else:
            self.board, self.trouble = board, ""
            self.changed(board)

    def _read(self) -> Board:
        board = board_of(self._options)
        for note in board.notes:
            log.warning("%s", note)
        if self._is_own:
            with suppress(OSError, InputError):
                copy(self._path, last_good(self._path))
        return board

    def _refuse(self, reason: str) -> None:
        self.trouble = f"The board is as it was before the last edit. {reason}"
        log.warning("%s", self.trouble, extra={"lasting": True})

    def _stamp_now(self) -> tuple[int, int] | None:
        with suppress(OSError):
            if self._path.is_file():
                return self._path.stat().st_mtime_ns, self._path.stat().st_size
        return None
