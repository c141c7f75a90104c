"""What the service writes to."""

import numpy as np

from bci_online.acquisition.source import Chunk, Connected, Cue, Mark
from bci_online.service.message import Message


class Output:
    """The base of all outputs. The live loop calls these methods, so none of them may wait."""

    failed = False

    def connect(self, source: Connected) -> None:
        """The source has connected, or has come back."""

    def samples(self, chunk: Chunk) -> None:
        """Samples have come: µV, shape (channels, samples), each with its time in seconds."""

    def other_samples(self, signal: np.ndarray) -> None:
        """Those of the source's other channels have come too: shape (others, samples)."""

    def cue(self, cue: Cue) -> None:
        """The person has been given a cue."""

    def mark(self, mark: Mark) -> None:
        """A trial has been marked, for example as spoilt."""

    def publish(self, message: Message) -> None:
        """A message has been made."""

    def close(self) -> None:
        """The service has ended. Only this call may wait."""
