"""Judges a signal for which there is no model yet."""

import math
from collections import deque

import numpy as np

from bci_online.acquisition.source import Chunk, Connected
from bci_online.control.check import SignalCheck, measure_levels
from bci_online.service.watchdog import Watchdog

TYPICAL_LEVELS = (12.0, 1000.0)  # µV RMS, of EEG and of hum, which the check's multiples widen
FAINTEST = 0.05  # µV RMS
STEADY_SECONDS = 3.0
KEPT_CHUNKS = 128  # about four seconds


class _FirstCheck(SignalCheck):
    """Bipolar leads can be far fainter than typical EEG without being flat."""

    def faults(self) -> list[str | None]:
        found = zip(super().faults(), self.rms()[0], strict=True)
        return [None if fault == "flat" and rms > FAINTEST else fault for fault, rms in found]


class Monitor:
    """Holds the signal against typical EEG until `accept`, and from then on against itself."""

    def __init__(self, source: Connected, max_gap: float) -> None:
        self.source = source
        self.lost: str | None = None
        self.watchdog = Watchdog(max_gap)
        typical = np.repeat(np.array(TYPICAL_LEVELS)[:, None], len(source.channels), axis=1)
        self.check: SignalCheck = _FirstCheck(typical, source.rate)
        self._typical = typical
        self._ignored = [False] * len(source.channels)
        self._recent: deque[np.ndarray] = deque(maxlen=KEPT_CHUNKS)
        self._good_since = math.inf

    def feed(self, chunk: Chunk, time: float) -> None:
        self.watchdog.feed(len(chunk.times), float(chunk.times[-1]), time)
        self.check(chunk.signal)
        self._recent.append(chunk.signal)

    def silence(self, time: float) -> str | None:
        """Why there are no fresh samples, if there are none."""
        return self.lost or self.watchdog.lateness(time) or self.watchdog.wrong_rate

    def faults(self) -> dict[str, str]:
        """The cause for each faulty channel, but for those that were accepted as faulty."""
        found = zip(self.source.channels, self.check.faults(), self._ignored, strict=True)
        return {name: fault for name, fault, ignored in found if fault and not ignored}

    def steady(self, time: float) -> bool:
        """Whether the signal has been good for a while. To be asked often."""
        good = not (self.silence(time) or self.faults())
        self._good_since = min(self._good_since, time) if good else math.inf
        return time - self._good_since >= STEADY_SECONDS

    def accept(self) -> None:
        """Take the signal as it is for normal, and do without the channels that are dead."""
        dead = np.array([fault not in (None, "loud", "humming") for fault in self.check.faults()])
        signal, rate = np.hstack(self._recent), self.source.rate
        own = measure_levels(signal, rate)
        unfit = dead | (own[0] < FAINTEST)  # dead until a moment ago
        check = SignalCheck(np.where(unfit, self._typical, own), rate)
        check(signal)
        self.check, self._ignored = check, dead.tolist()
