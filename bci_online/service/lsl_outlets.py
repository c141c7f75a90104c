"""Publishing over LSL."""

import logging
import math
import socket
import time
from collections.abc import Sequence
from typing import Any

from bci_online.acquisition.lsl import load_pylsl
from bci_online.acquisition.source import Cue
from bci_online.service.message import Message
from bci_online.service.output import Output

log = logging.getLogger(__name__)


def _outlet(name: str, kind: str, labels: Sequence[str], number_format: str) -> Any:
    pylsl = load_pylsl()
    # An inlet that loses its stream takes any other of the same id, on whatever machine.
    source_id = f"{name}@{socket.gethostname()}"
    # No declared rate: messages come more slowly while there are no samples.
    info = pylsl.StreamInfo(name, kind, len(labels), pylsl.IRREGULAR_RATE, number_format, source_id)
    info.set_channel_labels(list(labels))
    return pylsl.StreamOutlet(info)


class CueOutlet(Output):
    """Each cue as a marker."""

    def __init__(self) -> None:
        log.warning("LSL has no authentication: anyone on this network can read these streams.")
        self._cues = _outlet("bci-online-cues", "Cues", ["cue"], "string")

    def cue(self, cue: Cue) -> None:
        if not cue.waiting:
            self._cues.push_sample([cue.label], cue.time)


class DecisionOutlets(CueOutlet):
    """Also the command as a marker, and probabilities and velocity as numbers."""

    REPEAT_SECONDS = 1.0  # an inlet gets nothing from before it connected

    def __init__(self, classes: Sequence[str]) -> None:
        super().__init__()
        labels = [*classes, "velocity_x", "velocity_y"]
        self._numbers = _outlet("bci-online-control", "Control", labels, "double64")
        self._commands = _outlet("bci-online-commands", "Markers", ["command"], "string")
        self._unknown = [math.nan] * len(classes)
        self._command, self._repeat_at = "", -math.inf

    def publish(self, message: Message) -> None:
        known = message.probabilities
        self._numbers.push_sample(
            [*(known.values() if known else self._unknown), *message.velocity], message.time
        )
        if message.command != self._command or message.time >= self._repeat_at:
            self._commands.push_sample([message.command], message.time)
            self._command, self._repeat_at = message.command, message.time + self.REPEAT_SECONDS

    def close(self) -> None:
        # liblsl discards what it has not yet sent, and cannot say when it has.
        if self._numbers.have_consumers() or self._commands.have_consumers():
            time.sleep(0.2)
