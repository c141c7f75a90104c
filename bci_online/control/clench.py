"""Finds jaw clenches. They are muscle, not EEG: a burst above 30 Hz on most channels at once."""

from enum import Enum, auto

import numpy as np

from bci_online.control.check import IMPOSSIBLE, MAINS
from bci_online.decoding.filters import FilterBank, high_pass, notch
from bci_online.errors import InputError

LOWEST_HERTZ = 30.0
HOP_SECONDS = 1 / 16  # the RMS is over the last two hops
LIMIT = 20.0  # times the resting RMS, as the median over the channels
CALM = 8.0  # likewise: below it a clench is over, and the jaw counts as quiet
SHORTEST, LONGEST = 0.18, 1.5  # seconds of a clench
APART = (0.5, 2.0)  # seconds between the starts of two that end a pause
QUIET_SECONDS = 1.0  # before and after those
RESTING_SECONDS = 10.0  # the memory of the resting level


class Gesture(Enum):
    CLENCH = auto()
    DOUBLE = auto()


class Clench:
    def __init__(self, rate: float, channels: int) -> None:
        if rate < 3 * LOWEST_HERTZ:
            raise InputError(
                f"--clench needs {3 * LOWEST_HERTZ:g} samples a second or more, and the source "
                f"has {rate:g}. Leave it out, or raise the rate."
            )
        self.level = 1.0  # the newest, as a multiple of rest
        notches = [notch(hertz, rate, quality=10) for hertz in MAINS if hertz < rate / 2]
        self._bank = FilterBank([np.vstack([high_pass(LOWEST_HERTZ, rate), *notches])], channels)
        self._hop = round(HOP_SECONDS * rate)
        self._seconds, self._time = self._hop / rate, 0.0
        self._pending, self._last = np.zeros((channels, 0)), np.full((channels, 1), np.nan)
        self._power, self._resting = np.zeros(channels), np.zeros(channels)
        self._strong = 0.0  # seconds over the limit, in the present burst
        self._calm_since: float | None = 0.0
        self._bursts: list[float | None] = []  # since the last quiet: when each clench began
        self._began = 0.0

    def push(self, chunk: np.ndarray) -> list[Gesture]:
        """The gestures that raw samples (channels, n) complete."""
        self._pending, gestures = np.hstack([self._pending, chunk]), []
        while self._pending.shape[1] >= self._hop:
            hop, self._pending = np.hsplit(self._pending, [self._hop])
            self._time += self._seconds
            self._measure(hop)
            gestures += self._judge()
        return gestures

    def _measure(self, hop: np.ndarray) -> None:
        # Steps, so that an offset or a missing value starts nothing ringing.
        steps = np.diff(np.where(np.abs(hop) < IMPOSSIBLE, hop, np.nan), prepend=self._last)
        self._last = hop[:, -1:].clip(-IMPOSSIBLE, IMPOSSIBLE)
        power = (self._bank(np.nan_to_num(steps))[0] ** 2).mean(axis=1)
        recent, self._power = (power + self._power) / 2, power
        if self._time < QUIET_SECONDS:
            self._resting = recent
            return
        alive = self._resting > 1e-12
        ratios = np.divide(recent, self._resting, where=alive, out=np.ones_like(recent))
        self.level = float(np.sqrt(np.median(ratios[alive]))) if alive.any() else 1.0
        # By small factors, so that it follows the median, and a clench hardly moves it.
        pace = 4 * self._seconds / min(self._time, RESTING_SECONDS)
        self._resting = np.where(alive, self._resting * ratios.clip(0.5, 2) ** pace, recent)

    def _judge(self) -> list[Gesture]:
        time = self._time
        if self.level >= CALM:
            if self._calm_since is not None:
                self._began, self._strong, self._calm_since = time, 0.0, None
            before, self._strong = self._strong, self._strong + self._seconds * (self.level > LIMIT)
            return [Gesture.CLENCH] if before < SHORTEST <= self._strong else []
        if self._calm_since is None:
            self._calm_since = time
            is_clench = self._strong >= SHORTEST and time - self._began <= LONGEST
            self._bursts.append(self._began if is_clench else None)
        bursts = self._bursts
        waited = time - self._began > APART[1] or len(bursts) > 1
        if bursts and waited and time - self._calm_since >= QUIET_SECONDS:
            self._bursts = []
            match bursts:
                case [float(first), float(second)] if APART[0] <= second - first <= APART[1]:
                    return [Gesture.DOUBLE]
        return []

    def spoil(self) -> None:
        """Keep the present clench from being the first of two."""
        self._bursts.append(None)
