"""Any BrainFlow board as a source."""

import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from brainflow.board_shim import BoardShim, BrainFlowInputParams, LogLevels
from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

from bci_online.acquisition.clock import now
from bci_online.acquisition.ports import check_port, set_low_latency
from bci_online.acquisition.source import CONNECT_SECONDS, Chunk, Connected, Note, Stream, arrived
from bci_online.eeg.boards import (
    BOARDS,
    Layout,
    board_id,
    connection_of,
    has_driver,
    layout_of,
    sensors_of,
)
from bci_online.eeg.channels import choose_channels, other_channels
from bci_online.eeg.recording import MAX_OTHERS, Reading
from bci_online.eeg.units import PLAUSIBLE, amplitude, infer_unit, typed_unit
from bci_online.errors import InputError

POLL_SECONDS = 0.004  # BrainFlow has no blocking read
SILENT_SECONDS = 2.0  # nor does it report an unplugged board
FIRST_SECONDS = 6.0  # a wireless board may be slow to start
CONFIG_SECONDS = 2.0  # a Cyton's driver waits a second for each answer
UNIT_SECONDS = 0.125  # of signal, held back to check its amplitude
LOSS_REPORT_SECONDS = 5.0

_RELAYS = (BOARDS["streaming"], BOARDS["playback_file"])


class _Shim(BoardShim):
    def __del__(self) -> None:
        """BrainFlow's would release the board, though a newer connection may hold it by then."""


@dataclass(frozen=True)
class BrainFlowBoard:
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
                f"BrainFlow has no driver for the board {self.name} on this system. Use Windows, "
                "or send its EEG from such a machine over LSL."
            )
        if not (layout := layout_of(self._origin())):
            raise InputError(
                f"The board {self.name} has no EEG channels. Choose another; a playback or "
                "streaming board needs --board-option master_board=NAME."
            )
        choice = choose_channels(layout.labels, self.reading, self.remembered, default_labels=True)
        unused, others, _ = other_channels(choice, units=["microvolts"] * len(layout.rows))
        rows = [layout.rows[pick] for pick in choice.indices + unused]
        sensors = sensors_of(layout)
        others = (*others, *sensors.values())[:MAX_OTHERS]
        scaled, rows = len(rows), [*rows, *sensors][: len(choice.indices) + len(others)]
        rate = float(self.reading.rate or layout.rate)
        connected = Connected(
            f"brainflow:{self.name}", rate, choice.names, choice.notes, None, *choice.inputs
        )
        unit = typed_unit(self.reading.unit or layout.unit)
        with self._session() as board:
            answers = yield from self._start(board)
            yield replace(connected, others=others)
            yield from answers
            items = self._poll(board, layout, rows, rate)
            used, typed = len(choice.indices), bool(self.reading.unit)
            yield from _in_microvolts(items, rate, unit, typed, used, scaled)

    @property
    def _is_serial(self) -> bool:
        return connection_of(board_id(self.name)) == "serial_port"

    @contextmanager
    def _session(self) -> Iterator[BoardShim]:
        board = _Shim(board_id(self.name), self._parameters())
        self._check_port()
        if self._is_serial:
            set_low_latency(self.options["serial_port"])
        try:
            try:
                yield board
            except BrainFlowError as error:
                raise InputError(
                    f"The headset ({self.name}) has failed. Switch it off and on, and check its "
                    f"cable. BrainFlow says: {error}."
                ) from None
            finally:
                with suppress(BrainFlowError):
                    board.release_session()
        except InputError:
            self._check_port()  # a dongle that was pulled out explains any failure
            raise

    def _check_port(self) -> None:
        port = self.options.get("serial_port", "")
        if self._is_serial or os.path.isfile(port):  # noqa: PTH113 (it never raises)
            check_port(port)

    def _start(self, board: BoardShim) -> Generator[None, None, list[Note]]:
        if self._is_serial:
            absent = (
                "The headset is plugged in, but does not answer. Switch it on, and check its "
                f"battery. If it is on, check that {self.options['serial_port']} is its port."
            )
        elif board_id(self.name) in _RELAYS:
            absent = f"The board {self.name} cannot be read. Check each --board-option."
        else:
            absent = (
                f"The headset ({self.name}) cannot be reached. Switch it on, bring it close, and "
                "close any other program that uses it. If that fails, check its address."
            )
        with _explained(absent, BrainFlowExitCodes.BOARD_NOT_READY_ERROR):
            board.prepare_session()
        answers = []
        for text in self.config:
            refused = f"The board {self.name} refused --board-config {text}"
            with _explained(f"{refused}. Look it up in the board's manual."):
                try:
                    answer = board.config_board(text).strip().removesuffix("$$$")
                except UnicodeDecodeError:  # it was sent all the same
                    answer = ""
            if answer.startswith("Failure"):  # OpenBCI's boards say so, and the driver lets it pass
                raise InputError(f"{refused} ({answer}). Look it up in the board's manual.")
            if answer:
                answers.append(Note(f"The board answered {text} with: {answer}"))
        with _explained(absent, BrainFlowExitCodes.BOARD_NOT_READY_ERROR):
            board.start_stream()
        deadline = now() + FIRST_SECONDS
        while self._is_serial and not board.get_board_data_count():  # some drivers never ask
            if now() > deadline:
                raise InputError(absent)
            time.sleep(POLL_SECONDS)
            yield None
        return answers

    def _poll(self, board: BoardShim, layout: Layout, rows: list[int], rate: float) -> Stream:
        deadline = now() + FIRST_SECONDS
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
                raise InputError(
                    "The headset has fallen silent. Check that it is switched on, that its "
                    "battery is charged, and that it is close to the computer."
                )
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
def _explained(sentence: str, known: int | None = None) -> Iterator[None]:
    """Fails with `sentence`. Unless the code is `known`, the reasons in BrainFlow's log follow."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        log = Path(folder, "brainflow.log")
        log.touch()
        BoardShim.set_log_level(LogLevels.LEVEL_ERROR)
        with suppress(BrainFlowError):
            BoardShim.set_log_file(str(log))
        try:
            yield
        except BrainFlowError as error:
            if error.exit_code == known:
                raise InputError(sentence) from None
            said = re.findall(
                r"\[(?:error|critical)\] (.*\w\)?)", log.read_text("utf-8", "replace")
            )
            said = [reason for reason in said if "sudo" not in reason]  # that is bad advice
            reasons = "; ".join([*dict.fromkeys(said), str(error)])
            raise InputError(f"{sentence} BrainFlow says: {reasons}.") from None
        finally:
            with suppress(BrainFlowError):
                BoardShim.set_log_file(os.devnull)
            BoardShim.disable_board_logger()


def _in_microvolts(
    items: Stream, rate: float, unit: float, typed: bool, used: int, scaled: int
) -> Stream:
    """Scale the first `scaled` rows. The first `used` ones are checked as a file's would be."""
    held, checked = None, False
    for item in items:
        if isinstance(item, Chunk) and not checked:
            held = Chunk(*map(np.hstack, zip(held, item, strict=True))) if held else item
            if len(held.times) < max(16, UNIT_SECONDS * rate):
                continue
            item, held = held, None
            if level := amplitude(item.signal[:used], rate):
                # Electrodes that are not yet in place are loud too, so that is never scaled away.
                insist = typed or level * unit > PLAUSIBLE[1]
                unit, doubt = infer_unit(item.signal[:used], rate, unit, insist=insist)
                checked = True
                if doubt:
                    yield Note(doubt)
        if isinstance(item, Chunk):
            item.signal[:scaled] *= unit
        yield item
