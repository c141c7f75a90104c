"""Any BrainFlow board as a source."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import Chunk, Connected, Stream, arrived
from bci_online.eeg.boards import BOARDS, board_id, layout_of
from bci_online.eeg.channels import choose_channels
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError

POLL_SECONDS = 0.004  # BrainFlow has no blocking read
SILENT_SECONDS = 2.0  # nor does it report an unplugged board

_NOT_LIVE = (BOARDS["synthetic"], BOARDS["playback_file"])


@dataclass(frozen=True)
class Board:
    name: str
    options: dict[str, str] = field(default_factory=dict)  # fields of BrainFlowInputParams
    reading: Reading = field(default_factory=Reading)
    remembered: Reading | None = None

    real_time = True

    @property
    def live(self) -> bool:
        return board_id(self.name) not in _NOT_LIVE

    def stream(self, position: int, cue: Callable[[], str | None]) -> Stream:
        parameters = self._parameters()
        master = parameters.master_board
        layout = layout_of(board_id(self.name) if master == BoardIds.NO_BOARD else master)
        if not layout:
            raise InputError(
                f"The board {self.name} has no EEG channels. Choose another; a playback or "
                "streaming board needs --board-option master_board=NAME."
            )
        choice = choose_channels(layout.labels, self.reading, self.remembered, default_labels=True)
        rows = [layout.rows[pick] for pick in choice.indices]
        rate = float(self.reading.rate or layout.rate)
        connected = Connected(f"brainflow:{self.name}", rate, choice.names, choice.notes)
        try:
            board = BoardShim(board_id(self.name), parameters)
            try:
                board.prepare_session()
                board.start_stream()
                yield connected
                yield from self._poll(board, rows, rate)
            finally:
                with suppress(BrainFlowError):
                    board.release_session()
        except BrainFlowError as error:
            raise InputError(
                f"Cannot connect to the board {self.name} ({error}). Check that it is on and free, "
                "and its --serial-port, --mac-address or other connection option."
            ) from None

    def _poll(self, board: BoardShim, rows: list[int], rate: float) -> Stream:
        deadline = now() + 3 * SILENT_SECONDS  # a wireless board may be slow to start
        while True:
            # The board's own stamps follow the wall clock, so go by arrival.
            data, arrival = board.get_board_data(), now()
            if data.size:
                deadline = arrival + SILENT_SECONDS
                yield Chunk(data[rows], arrived(data.shape[1], rate, arrival))
            elif arrival < deadline:
                yield None
            else:
                raise InputError(f"The board {self.name} is silent. Check its cable and battery.")
            time.sleep(POLL_SECONDS)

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
