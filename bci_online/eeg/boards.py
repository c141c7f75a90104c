"""What BrainFlow knows of its boards. Live boards and the tables that they write share this."""

import math
import re
from typing import Any, NamedTuple

from brainflow.board_shim import BoardIds, BoardShim
from brainflow.exit_codes import BrainFlowError

from bci_online.eeg.counter import Counter
from bci_online.eeg.recording import OtherChannel
from bci_online.errors import InputError

BOARDS = {board.name.lower().replace("_board", ""): board.value for board in BoardIds}
del BOARDS["no"]


# Other boards count on the host, where nothing is lost, or in a way that is not documented.
_COUNTERS = {
    "cyton|cyton_wifi|synthetic": Counter(256, 1),
    "cyton_daisy": Counter(256, 0.5),
    "ganglion|ganglion_native": Counter(100, 2),
    "muse_(2|s|2016)(_bled)?": Counter(65536, 12),
    "unicorn|crown|ant_neuro.*": Counter(math.inf, 1),
}


class Layout(NamedTuple):
    rate: float
    rows: list[int]  # those that hold EEG
    labels: list[str]  # their default names
    description: dict[str, Any]  # BrainFlow's own, in full
    unit: str
    counter: Counter | None
    marks: list[int]  # the rows that hold events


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
    unit = "V" if _is(board, "ant_neuro.*") else "uV"
    counter = next((each for names, each in _COUNTERS.items() if _is(board, names)), None)
    # Beside the markers that a program inserts, ANT's amplifiers have a trigger input.
    triggers = description.get("other_channels", [])[:1] if _is(board, "ant_neuro.*") else []
    rate, marks = float(description["sampling_rate"]), [description["marker_channel"], *triggers]
    return Layout(rate, rows, labels, description, unit, counter, marks)


def sensors_of(layout: Layout) -> dict[int, OtherChannel]:
    """By their rows: the board's channels that are no EEG."""
    found: dict[int, OtherChannel] = {}
    for kind in ("eog", "ecg", "emg", "accel", "gyro", "ppg", "eda", "analog"):
        rows = [row for row in layout.description.get(f"{kind}_channels", []) if row not in found]
        described = (kind, layout.unit) if kind in ("eog", "ecg", "emg") else ("misc", "")
        for number, row in enumerate((row for row in rows if row not in layout.rows), 1):
            found[row] = OtherChannel(f"{kind}{number}", *described)
    return found


def has_driver(board: int, platform: str) -> bool:
    lacking = {"darwin": "unicorn|ant_neuro.*", "linux": "brainbit|callibri_eeg"}
    return not _is(board, lacking.get(platform, ""))


def is_ready_made(board: int) -> bool:
    """Whether it is a headset that BrainFlow's wheel can read as it is."""
    return not _is(board, "synthetic|pieeg")


def connection_of(board: int) -> str:
    """The option that says where it is."""
    if _is(board, "cyton(_daisy)?|ganglion|.*_bled|freeeeg.*|neuropawn.*|ironbci.*"):
        return "serial_port"
    if _is(board, "unicorn|brainbit|notion.*|crown|ant_neuro.*"):
        return "serial_number"
    return "ip_address" if _is(board, ".*_wifi|galea|biolistener") else "mac_address"


def needs_address(board: int, platform: str) -> bool:
    """Whether its `connection_of` must be given, though that is no serial port."""
    return platform == "linux" and _is(board, "explore.*|enophone")


def listens(board: int) -> bool:
    """Whether it sends to a port of this computer, which BrainFlow must be given."""
    return _is(board, "(cyton|cyton_daisy|ganglion)_wifi")


def _is(board: int, names: str) -> bool:
    return any(number == board and re.fullmatch(names, name) for name, number in BOARDS.items())
