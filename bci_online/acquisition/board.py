"""Any BrainFlow board as a source."""

import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from brainflow.board_shim import BoardShim, BrainFlowInputParams, LogLevels
from brainflow.exit_codes import BrainFlowError

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import CONNECT_SECONDS, Chunk, Connected, Note, Stream, arrived
from bci_online.eeg.boards import BOARDS, Layout, board_id, has_driver, layout_of
from bci_online.eeg.channels import choose_channels
from bci_online.eeg.recording import Reading
from bci_online.eeg.units import PLAUSIBLE, amplitude, infer_unit, typed_unit
from bci_online.errors import InputError

POLL_SECONDS = 0.004  # BrainFlow has no blocking read
SILENT_SECONDS = 2.0  # nor does it report an unplugged board
CONFIG_SECONDS = 2.0  # a Cyton's driver waits a second for each answer
UNIT_SECONDS = 0.125  # of signal, held back to check its amplitude
LOSS_REPORT_SECONDS = 5.0

_RELAYS = (BOARDS["streaming"], BOARDS["playback_file"])


class _Shim(BoardShim):
    def __del__(self) -> None:
        """BrainFlow's would release the board, though a newer connection may hold it by then."""


@dataclass(frozen=True)
class Board:
    name: str
    options: dict[str, str] = field(default_factory=dict)  # fields of BrainFlowInputParams
    reading: Reading = field(default_factory=Reading)
    remembered: Reading | None = None
    config: tuple[str, ...] = ()  # for `config_board`, at every connection

    real_time = True

    @property
    def live(self) -> bool:
        played = board_id(self.name) == BOARDS["playback_file"]
        return not played and self._origin() != BOARDS["synthetic"]

    @property
    def patience(self) -> float:
        return CONNECT_SECONDS + self._parameters().timeout + CONFIG_SECONDS * len(self.config)

    def stream(self, position: int, cue: Callable[[], str | None]) -> Stream:
        if not has_driver(board_id(self.name), sys.platform):
            raise InputError(
                f"BrainFlow has no macOS driver for the board {self.name}. Use Windows or Linux, "
                "or send its EEG from such a machine over LSL."
            )
        if not (layout := layout_of(self._origin())):
            raise InputError(
                f"The board {self.name} has no EEG channels. Choose another; a playback or "
                "streaming board needs --board-option master_board=NAME."
            )
        choice = choose_channels(layout.labels, self.reading, self.remembered, default_labels=True)
        rows = [layout.rows[pick] for pick in choice.indices]
        rate = float(self.reading.rate or layout.rate)
        connected = Connected(
            f"brainflow:{self.name}", rate, choice.names, choice.notes, None, *choice.inputs
        )
        unit = typed_unit(self.reading.unit or layout.unit)
        board = _Shim(board_id(self.name), self._parameters())
        try:
            answers = self._start(board)
            yield connected
            yield from answers
            items = self._poll(board, layout, rows, rate)
            yield from _in_microvolts(items, rate, unit, typed=bool(self.reading.unit))
        except BrainFlowError as error:
            raise InputError(f"The board {self.name} failed ({error}). Check its cable.") from None
        finally:
            with suppress(BrainFlowError):
                board.release_session()

    def _start(self, board: BoardShim) -> list[Note]:
        absent = f"Cannot connect to the board {self.name}"
        remedy = (
            "Check that it is on and free, and its --serial-port, --mac-address or other "
            "connection option."
        )
        with _explained(absent, remedy):
            board.prepare_session()
        answers = []
        for text in self.config:
            refused = f"The board {self.name} refused --board-config {text}"
            with _explained(refused, "Look it up in the board's manual."):
                try:
                    answer = board.config_board(text).strip().removesuffix("$$$")
                except UnicodeDecodeError:  # it was sent all the same
                    answer = ""
            if answer.startswith("Failure"):  # OpenBCI's boards say so, and the driver lets it pass
                raise InputError(f"{refused} ({answer}). Look it up in the board's manual.")
            answers += [Note(f"The board answered {text} with: {answer}")] * bool(answer)
        with _explained(absent, remedy):
            board.start_stream()
        return answers

    def _poll(self, board: BoardShim, layout: Layout, rows: list[int], rate: float) -> Stream:
        deadline = now() + 3 * SILENT_SECONDS  # a wireless board may be slow to start
        last: list[float] = []
        lost, reported, report_at = 0, 0, now()
        while True:
            # The board's own stamps follow the wall clock, so go by arrival.
            data, arrival = board.get_board_data(), now()
            if data.size:
                deadline = arrival + SILENT_SECONDS
                yield Chunk(data[rows], arrived(data.shape[1], rate, arrival))
                if layout.counter:
                    counts = last + data[layout.description["package_num_channel"]].tolist()
                    lost, last = lost + layout.counter.lost(counts), counts[-1:]
            elif arrival < deadline:
                yield None
            else:
                raise InputError(f"The board {self.name} is silent. Check its cable and battery.")
            if lost > reported and arrival >= report_at:
                yield Note(
                    f"By the board's counter, {lost - reported} samples were lost ({lost} in all). "
                    "If this goes on, check its battery, and bring it closer to its receiver."
                )
                reported, report_at = lost, arrival + LOSS_REPORT_SECONDS
            time.sleep(POLL_SECONDS)

    def _origin(self) -> int:
        """The board that made the samples."""
        board = board_id(self.name)
        return self._parameters().master_board if board in _RELAYS else board

    def _parameters(self) -> BrainFlowInputParams:
        parameters = BrainFlowInputParams()
        known = vars(parameters)
        for key, text in self.options.items():
            if key == "master_board":
                known[key] = board_id(text)
            elif isinstance(known.get(key), str):
                known[key] = text
            elif key in known and text.isdecimal():
                known[key] = int(text)
            else:
                raise InputError(
                    f"{key}={text} is no BrainFlow option, or needs a whole number. "
                    f"The options are {', '.join(known)}."
                )
        return parameters


@contextmanager
def _explained(failure: str, remedy: str) -> Iterator[None]:
    """BrainFlow's exceptions carry only a code. Its reasons go to its log, so read that."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        log = Path(folder, "brainflow.log")
        log.touch()
        BoardShim.set_log_level(LogLevels.LEVEL_ERROR)
        with suppress(BrainFlowError):
            BoardShim.set_log_file(str(log))
        try:
            yield
        except BrainFlowError as error:
            said = re.findall(
                r"\[(?:error|critical)\] (.*\w\)?)", log.read_text("utf-8", "replace")
            )
            reasons = "; ".join([*dict.fromkeys(said), str(error)])
            raise InputError(f"{failure} (BrainFlow says: {reasons}). {remedy}") from None
        finally:
            with suppress(BrainFlowError):
                BoardShim.set_log_file(os.devnull)
            BoardShim.disable_board_logger()


def _in_microvolts(items: Stream, rate: float, unit: float, typed: bool) -> Stream:
    """Scale the chunks, and check the first that are not flat as a file's would be."""
    held, checked = None, False
    for item in items:
        if isinstance(item, Chunk) and not checked:
            held = Chunk(*map(np.hstack, zip(held, item, strict=True))) if held else item
            if len(held.times) < max(16, UNIT_SECONDS * rate):
                continue
            item, held = held, None
            if level := amplitude(item.signal, rate):
                # Electrodes that are not yet in place are loud too, so that is never scaled away.
                insist = typed or level * unit > PLAUSIBLE[1]
                unit, doubt = infer_unit(item.signal, rate, unit, insist=insist)
                checked = True
                if doubt:
                    yield Note(doubt)
        yield Chunk(item.signal * unit, item.times) if isinstance(item, Chunk) else item
