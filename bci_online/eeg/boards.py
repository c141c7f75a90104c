"""What BrainFlow knows of its boards. Live boards and the tables that they write share this."""

import re
from typing import Any, NamedTuple

from brainflow.board_shim import BoardIds, BoardShim
from brainflow.exit_codes import BrainFlowError

from bci_online.errors import InputError

BOARDS = {board.name.lower().replace("_board", ""): board.value for board in BoardIds}
del BOARDS["no"]


class Layout(NamedTuple):
    rate: float
    rows: list[int]  # those that hold EEG
    labels: list[str]  # their default names
    description: dict[str, Any]  # BrainFlow's own, in full


def board_id(name: str) -> int:
    """The board that is so named, however that is spelt, or so numbered."""

    def plain(text: str) -> str:
        return re.sub(r"brainflow:|board|[-_ +]", "", text.casefold())

    for known, number in BOARDS.items():
        if plain(known) == plain(name) or str(number) == name:
            return number
    raise InputError(f"BrainFlow has no board {name!r}. `bci-online devices` lists its boards.")


def layout_of(board: int) -> Layout | None:
    """None for a board that has no EEG of its own."""
    BoardShim.disable_board_logger()
    try:
        description = BoardShim.get_board_descr(board)
    except BrainFlowError:
        return None
    if not (rows := description.get("eeg_channels")):
        return None
    labels = description["eeg_names"].split(",") if "eeg_names" in description else [""] * len(rows)
    return Layout(float(description["sampling_rate"]), rows, labels, description)
