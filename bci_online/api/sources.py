"""From --source and its options to a source."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from bci_online.api.options import option, pairs, within
from bci_online.errors import InputError

if TYPE_CHECKING:
    from bci_online.acquisition.source import Source
    from bci_online.decoding.model import ModelData
    from bci_online.eeg.recording import Reading

SourceName = Annotated[
    str, option("SRC", "brainflow:BOARD, lsl, lsl:NAME, simulator, or a recording's path.")
]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Connection:
    """How to reach a source."""

    serial_port: Annotated[str | None, option("PORT", "BrainFlow: COM3, /dev/ttyUSB0, ...")] = None
    mac_address: Annotated[str | None, option("MAC", "BrainFlow: a Bluetooth address.")] = None
    ip_address: Annotated[str | None, option("IP", "BrainFlow: a network address.")] = None
    ip_port: Annotated[str | None, option("PORT", "BrainFlow: a network port.")] = None
    serial_number: Annotated[str | None, option("TEXT", "BrainFlow: which device.")] = None
    board_option: Annotated[list[str] | None, option("KEY=VALUE", "BrainFlow: any other.")] = None
    board_config: Annotated[
        list[str] | None, option("TEXT", "BrainFlow: send this to the board; once for each.")
    ] = None
    wait: Annotated[float, option("SECONDS", "LSL: how long to wait for the stream.")] = 5.0
    speed: Annotated[str, option("X|max", "A file: its multiple of real time.")] = "1"
    labels: Annotated[Path | None, option("FILE", "A file: play the trials that these label.")] = (
        None
    )
    seed: Annotated[int, option("N", "The simulator: which participant.")] = 1

    @property
    def pace(self) -> float:
        try:
            return math.inf if self.speed == "max" else within("--speed", float(self.speed), 0.01)
        except ValueError:
            raise InputError(
                f"--speed {self.speed} is not max or a number of 0.01 or more."
            ) from None

    def source(self, name: str, reading: "Reading", model: "ModelData | None" = None) -> "Source":
        """The source `name`, with the channels of `model` if there is one."""
        kind, _, which = name.partition(":")
        remembered = model.remembered if model else None
        if self.pace != 1 and kind in ("brainflow", "lsl", "simulator"):
            raise InputError(f"{name} runs in real time. Leave out --speed: it is for files.")
        if kind == "brainflow":
            from bci_online.acquisition.board import Board
            from bci_online.eeg.boards import board_id

            board_id(which)
            config = tuple(self.board_config or ())
            return Board(which, self._board_options(), reading, remembered, config)
        if kind == "lsl":
            from bci_online.acquisition.lsl import LslStream

            level = float(model.levels[0].mean()) if model else None
            return LslStream(
                which or None, reading, remembered, level, within("--wait", self.wait, 0)
            )
        if name == "simulator":
            from bci_online.acquisition.simulator import Simulator

            seed = int(within("--seed", self.seed, 0))
            return (
                Simulator(model.channels, model.rate, model.tasks, seed)
                if model
                else Simulator(seed=seed)
            )

        from bci_online.acquisition.playback import Playback
        from bci_online.recordings.moabb_sets import is_name
        from bci_online.recordings.read import read_recording

        if not (is_name(name) or Path(name).exists()):
            raise InputError(
                f"There is no file {name}. --source takes a recording's path, brainflow:BOARD, "
                "lsl, lsl:NAME or simulator; `bci-online devices` lists them."
            )
        recording = read_recording(Path(name), reading, self.labels, remembered)
        for note in recording.notes:
            log.warning("Note: %s", note)
        return Playback(recording, self.pace)

    def _board_options(self) -> dict[str, str]:
        named = ("serial_port", "mac_address", "ip_address", "ip_port", "serial_number")
        given = {key: value for key in named if (value := getattr(self, key))}
        return pairs("--board-option", self.board_option or []) | given
