"""Stand-in sources, where the acquisition process can import them."""

import time
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from bci_online.acquisition.clock import now
from bci_online.acquisition.playback import paced
from bci_online.acquisition.simulator import Simulator
from bci_online.acquisition.source import Chunk, Connected
from bci_online.eeg.electrodes import GRAZ_2A


@dataclass
class Driver:
    """Hangs once, when `connecting` or `reading`, or is slow when `releasing`."""

    trouble: str
    sign: Path  # made once the trouble has happened

    live = real_time = True
    patience = 2.0

    def stream(self, position, cue):
        self._hang("connecting")
        try:
            yield Connected("driver", 250, ("C3", "Cz", "C4"))
            for times in paced(25, 250):
                yield Chunk(np.zeros((3, 25)), times)
                self._hang("reading")
        finally:
            if self.trouble == "releasing":
                time.sleep(4)
                self.sign.touch()

    def _hang(self, when):
        if self.trouble == when and not self.sign.exists():
            self.sign.touch()
            time.sleep(600)


@dataclass
class Looped:
    """A few simulated minutes, over and over."""

    seconds: int
    live = real_time = False

    def stream(self, position, cue):
        signal = Simulator(GRAZ_2A, tasks=("left", "right")).record(20).signal
        yield Connected("looped", 250, GRAZ_2A)
        for second in islice(cycle(np.hsplit(signal[:, : 180 * 250], 180)), self.seconds):
            yield Chunk(second, np.full(250, now()))
