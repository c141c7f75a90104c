"""From --source and its options to a source."""

import logging
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from bci_online.acquisition.source import Source, Timing
from bci_online.decoding.model import ModelData
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.service.service import Service
from bci_online.settings.options import SourceOptions

log = logging.getLogger(__name__)


def open_source(
    name: str, options: SourceOptions, model: ModelData | None = None, seed: int = 0
) -> Source:
    """Make the source that --source names. Each kind loads only its own library.

    Parameters
    ----------
    name, options
        --source and its options.
    model
        The model whose channels the source is to give, if there is one.
    seed
        For a simulated person's noise from the first cue on.
    """
    kind, _, which = name.partition(":")
    reading, remembered = options.reading, model.remembered if model else None
    if options.speed != 1 and kind in ("brainflow", "lsl", "simulator"):
        raise InputError(f"{name} runs in real time. Leave out --speed: it is for files.")
    if kind == "brainflow":
        from bci_online.acquisition.board import BrainFlowBoard
        from bci_online.eeg.boards import board_id

        board_id(which)
        named = ("serial_port", "mac_address", "ip_address", "ip_port", "serial_number")
        given = {key: value for key in named if (value := getattr(options, key))}
        given = (options.board_option or {}) | given
        return BrainFlowBoard(which, given, reading, remembered, options.board_config or ())
    if kind == "lsl":
        from bci_online.acquisition.lsl import LslStream

        level = float(model.levels[0].mean()) if model else None
        return LslStream(which or None, reading, remembered, level, options.wait)
    if name == "simulator":
        from bci_online.acquisition.simulator import Simulator

        person = Simulator(
            seed=options.seed, responds=options.responds, strength=options.strength, cued_seed=seed
        )
        if not model:
            return person
        return replace(
            person, channels=model.channels, rate=model.rate, tasks=model.tasks, joined=model.joined
        )

    from bci_online.acquisition.playback import Playback
    from bci_online.recordings.moabb_sets import is_name
    from bci_online.recordings.read import read_recording

    if not (is_name(name) or Path(name).exists()):
        raise InputError(
            f"There is no file {name}. --source takes a recording's path, brainflow:BOARD, "
            "lsl, lsl:NAME or simulator; `bci-online devices` lists them."
        )
    is_kept = bool(getattr(options, "record", None))
    recording = read_recording(Path(name), reading, options.labels, remembered, with_others=is_kept)
    for note in recording.notes:
        log.warning("Note: %s", note)
    return Playback(recording, options.speed)


def follow_markers(service: Service, name: str, reading: Reading) -> None:
    """Give `service` the cues of the LSL stream `name`, until it is closed."""
    from bci_online.acquisition.markers import Markers

    markers = Markers(
        name,
        reading,
        service.cue,
        lambda mark: service.call_soon(service.announce, mark),
        lambda: service.inputs.timing() if service.inputs else Timing(),
    )
    service.enter_context(closing(markers))
