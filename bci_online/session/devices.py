"""What there is to read from: LSL streams, BrainFlow's boards, and serial ports."""

import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from bci_online.acquisition.lsl import carries_signal, load_pylsl
from bci_online.eeg.boards import (
    BOARDS,
    board_id,
    connection_of,
    has_driver,
    is_ready_made,
    layout_of,
    listens,
    needs_address,
)
from bci_online.eeg.channels import choose_channels
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError, MissingChannelsError
from bci_online.settings.options import ReadingOptions

LISTEN_SECONDS = 0.5
WIFI_PORT = "6677"  # any free one of this computer's will do


def streams(wait: float, signals_only: bool = False) -> list[dict[str, Any]]:
    return [
        {
            "source": f"lsl:{info.name()}",
            "name": info.name(),
            "type": info.type(),
            "channels": info.channel_count(),
            "rate": info.nominal_srate(),
        }
        for info in sorted(load_pylsl().resolve_streams(wait), key=lambda info: info.name())
        if carries_signal(info) or not signals_only
    ]


def boards() -> list[dict[str, Any]]:
    return [
        {
            "source": f"brainflow:{name}",
            "name": name,
            "type": "EEG",
            "channels": len(layout.rows),
            "rate": layout.rate,
            "has_driver": has_driver(BOARDS[name], sys.platform),
        }
        for name in sorted(BOARDS)
        if (layout := layout_of(BOARDS[name]))
    ]


def ports() -> list[tuple[str, str, bool]]:
    """Each by a name that outlasts unplugging, if it has one; in words; and whether it is USB."""
    try:
        from serial.tools.list_ports import comports

        found = sorted(comports(), key=lambda port: (port.vid is None, port.device))
    except Exception:  # each system has its own ways to refuse, and a port can still be typed
        return []
    lasting = {str(link.resolve()): str(link) for link in Path("/dev/serial/by-id").glob("*")}
    return [(lasting.get(port.device, port.device), str(port), bool(port.vid)) for port in found]


def headsets(with_lsl: bool) -> dict[str, Any]:
    """List the headsets for a page. Searching for LSL streams asks the whole network."""
    heard = []
    with suppress(InputError):  # no liblsl
        if with_lsl:
            heard = [each["source"] for each in streams(LISTEN_SECONDS, signals_only=True)]
    usable = (each for each in boards() if each["has_driver"] and each["channels"] > 1)
    real = {each["source"]: BOARDS[each["name"]] for each in usable}
    return {
        "streams": list(dict.fromkeys(heard)),
        "boards": [
            (source, connection_of(board), needs_address(board, sys.platform))
            for source, board in real.items()
            if is_ready_made(board)
        ],
    }


def board_fits(typed: Mapping[str, Any], remembered: Mapping[str, Any]) -> bool:
    """Whether the board of the `typed` options has the channels that a model has `remembered`."""
    try:
        reading = ReadingOptions(channels=typed.get("channels"), names=typed.get("names")).reading
        if layout := layout_of(board_id(typed["source"].removeprefix("brainflow:"))):
            memory = msgspec.convert(remembered, Reading)
            choose_channels(layout.labels, reading, memory, default_labels=True)
    except (InputError, msgspec.ValidationError) as error:  # a session will name any other fault
        return not isinstance(error, MissingChannelsError)
    return True


def checked_port(text: str) -> str:
    """It may be unplugged, but cannot be a file, a URL or an option."""
    port = Path(text := text.strip())
    is_device = port.is_absolute() and (port.is_char_device() or not port.exists())
    if not (re.fullmatch(r"COM\d+", text, re.IGNORECASE) if sys.platform == "win32" else is_device):
        example = "COM3" if sys.platform == "win32" else "/dev/ttyUSB0"
        raise InputError(
            f"{text or 'That'} is no serial port. Plug it in and choose it from the list, or type "
            f"its name, like {example}."
        )
    return text


def connection(source: str, where: str) -> dict[str, str]:
    """The options for a page's choice of a headset, which may lie at a port or an address."""
    kind, _, name = source.partition(":")
    if source == "simulator" or (kind == "lsl" and name):
        return {"source": source}
    if source == "lsl":
        raise InputError("Start the program's stream, and choose it once it shows in the list.")
    if kind != "brainflow" or name not in BOARDS or not layout_of(BOARDS[name]):
        raise InputError("Choose a headset from the list.")
    option = connection_of(BOARDS[name])
    if option == "serial_port":
        return {"source": source, option: checked_port(where)}
    if not re.fullmatch(r"(\w[\w.:-]*)?", where := where.strip()):
        raise InputError(f"{where} is no address. Copy it from the headset, or leave it empty.")
    if not where and needs_address(BOARDS[name], sys.platform):
        raise InputError("This headset needs its address. Copy it from the Bluetooth settings.")
    port = {"ip_port": WIFI_PORT} if listens(BOARDS[name]) else {}
    return {"source": source} | ({option: where} if where else {}) | port
