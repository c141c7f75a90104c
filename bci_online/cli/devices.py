"""`bci-online devices`"""

import sys
from typing import Annotated, Any

from bci_online.cli.options import Json, option
from bci_online.cli.terminal import show, show_json, show_table, tell_notes
from bci_online.errors import InputError
from bci_online.options import within


def devices(
    wait: Annotated[float, option("SECONDS", "How long to listen for LSL streams.")] = 1.0,
    json: Json = False,
) -> None:
    """List LSL streams and BrainFlow boards, with their --source."""
    streams, boards = _streams(within("--wait", wait, 0, 60)), _boards()
    if json:
        show_json({"lsl": streams, "brainflow": boards})
        return
    rows = [
        (d["source"], str(d["channels"]), f"{d['rate']:g}", d["type"]) for d in streams + boards
    ]
    show_table([("simulator", "any", "any", "EEG"), *rows], ("--source", "Channels", "Hz", "Type"))
    if lacking := [board["name"] for board in boards if not board["has_driver"]]:
        tell_notes([f"BrainFlow has no macOS driver for {', '.join(lacking)}."])
    if not streams:
        show(
            "\nNo LSL stream is in reach. The boards are all that BrainFlow knows, present or not."
        )


def _streams(wait: float) -> list[dict[str, Any]]:
    from bci_online.acquisition.lsl import load_pylsl

    try:
        found = load_pylsl().resolve_streams(wait)
    except InputError as error:
        tell_notes([str(error)])
        return []
    return [
        {
            "source": f"lsl:{info.name()}",
            "name": info.name(),
            "type": info.type(),
            "channels": info.channel_count(),
            "rate": info.nominal_srate(),
        }
        for info in sorted(found, key=lambda info: info.name())
    ]


def _boards() -> list[dict[str, Any]]:
    from bci_online.eeg.boards import BOARDS, has_driver, layout_of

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
