"""The signal check: finds faults in raw samples, and keeps them out of the filters."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_online.compiling import kernel
from bci_online.decoding.filters import FilterBank, band_pass, run_bank
from bci_online.eeg.recording import BAND

MAINS = (50.0, 60.0)

# Multiples of a channel's level in calibration.
LOUD = 8.0
QUIET = 0.03
JUMP = 100.0
HUM = 12.0
HUM_GROWTH = 4.0  # of the hum in calibration

RAIL = 900.0  # µV: the lowest rail of a common amplifier
IMPOSSIBLE = 1e9  # µV
STUCK_SECONDS = 0.12
POWER_SECONDS = 0.1

CAUSES = ("not finite", "railed", "counting", "flat", "humming", "loud")
_NOT_FINITE, _RAILED, _COUNTING, _FLAT, _HUMMING, _LOUD = range(len(CAUSES))
_EXPLANATIONS = (
    "values that are not finite",
    "railed at the amplifier's limit",
    "a counter, not EEG (choose the EEG with --channels)",
    "flat or stuck",
    "strong mains hum",
    "far louder than in calibration",
)


class Checked(NamedTuple):
    signal: np.ndarray  # (channels, samples): finite, without jumps, and starting at zero
    clean: np.ndarray  # for each sample, whether the `hold` seconds up to it had no fault
    finite: np.ndarray  # likewise, whether every value was a number


def measure_levels(signal: np.ndarray, rate: float) -> np.ndarray:
    """Each channel's usual RMS in µV, as (2, channels): from 8 to 30 Hz, and of mains hum."""
    channels, second = len(signal), max(1, min(round(rate), signal.shape[1]))
    unlimited = SignalCheck(np.full((2, channels), np.inf), rate)
    bank = _bank(rate, channels)
    powers = []
    for start in range(0, signal.shape[1] - second + 1, second):
        power = (bank(unlimited(signal[:, start : start + second]).signal) ** 2).mean(axis=2)
        powers.append([power[0], power[1:].sum(axis=0)])
    return np.sqrt(np.median(powers, axis=0))


def _bank(rate: float, channels: int) -> FilterBank:
    hums = [(hum - 2, hum + 2) for hum in MAINS if hum + 2 < rate / 2]
    band = (min(BAND[0], rate / 8), min(BAND[1], 0.45 * rate))
    return FilterBank([band_pass(band, rate), *(band_pass(hum, rate, 1) for hum in hums)], channels)


class SignalCheck:
    """Compares each channel with its `levels`, and remembers a fault for `hold` seconds."""

    def __init__(self, levels: np.ndarray, rate: float, hold: float = 1.0) -> None:
        level, hum = levels
        channels = len(level)
        held = math.ceil(hold * rate)
        stuck = max(6, round(STUCK_SECONDS * rate))
        weight = 1 - math.exp(-1 / (POWER_SECONDS * rate))
        jump = JUMP * (level + hum)
        limits = np.array([QUIET * level, LOUD * level, np.fmax(HUM * level, HUM_GROWTH * hum)])
        limits **= 2
        bank = _bank(rate, channels)
        self.count = 0  # samples so far
        course = np.zeros((4, channels))  # last value, last step, its repeats, offset
        course[0] = np.nan
        self._power = np.array([level**2, np.zeros(channels)])  # in the band; of hum
        self._until = np.zeros((len(CAUSES), channels), np.int64)  # when each fault is forgotten
        self._arguments = (
            *(held, stuck, weight, jump, limits),
            *(course, bank.sections, bank.state, self._power, self._until),
        )

    def __call__(self, chunk: np.ndarray) -> Checked:
        return Checked(*check_chunk(np.ascontiguousarray(chunk), *self.advance(chunk.shape[1])))

    def advance(self, count: int) -> tuple:
        """Count that many samples as checked, and give what `check_chunk` needs to check them."""
        self.count += count
        return self.count - count, *self._arguments

    def rms(self) -> np.ndarray:
        """Each channel's present RMS in µV, as (2, channels), like `measure_levels`."""
        return np.sqrt(self._power)

    def faults(self) -> list[str | None]:
        """Each channel's present fault, out of `CAUSES`."""
        held = self._until >= max(1, self.count)
        return [CAUSES[causes.argmax()] if causes.any() else None for causes in held.T]

    def only_noise(self) -> bool:
        """Whether the present faults are all of the kinds that a movement or a cough causes."""
        return set(self.faults()) <= {None, CAUSES[_HUMMING], CAUSES[_LOUD]}

    def reason(self, channels: Sequence[str]) -> str:
        """The present faults in words."""
        faults = self.faults()
        return "; ".join(
            ", ".join(name for name, fault in zip(channels, faults, strict=True) if fault == cause)
            + f": {explanation}"
            for cause, explanation in zip(CAUSES, _EXPLANATIONS, strict=True)
            if cause in faults
        )


@kernel
def check_chunk(
    chunk: np.ndarray,
    start: int,
    hold: int,
    stuck: int,
    weight: float,
    jump: np.ndarray,
    limits: np.ndarray,
    course: np.ndarray,
    sections: np.ndarray,
    state: np.ndarray,
    power: np.ndarray,
    until: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    signal, clean, finite = _mend(chunk, course, jump, stuck, until, start, hold)
    bands = np.empty((len(sections), chunk.shape[1], chunk.shape[0]))
    run_bank(signal, sections, state, bands, 0)
    _judge(bands, power, limits, weight, until, start, hold, clean)
    return signal, clean, finite


@kernel
def _mend(
    chunk: np.ndarray,
    course: np.ndarray,
    jump: np.ndarray,
    stuck: int,
    until: np.ndarray,
    start: int,
    hold: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Bridge missing values and cut out jumps, noting the faults that single samples show."""
    channels, samples = chunk.shape
    signal = np.empty((channels, samples))
    clean, finite = np.empty(samples, np.bool_), np.empty(samples, np.bool_)
    last, last_step, repeats, offset = course
    clean_from, finite_from = until.max(), until[_NOT_FINITE].max()
    for t in range(samples):
        expiry = start + t + hold
        for c in range(channels):
            value, cause = chunk[c, t], -1
            if not abs(value) < IMPOSSIBLE:
                cause, finite_from = _NOT_FINITE, expiry
            elif math.isnan(last[c]):
                last[c] = offset[c] = value
            else:
                step = value - last[c]
                repeats[c] = repeats[c] + 1 if step == last_step[c] else 0
                last[c], last_step[c] = value, step
                if abs(step) > jump[c]:
                    offset[c] += step
                    cause = _LOUD
                elif repeats[c] >= stuck:
                    cause = _COUNTING if step else _RAILED if abs(value) > RAIL else _FLAT
            if cause >= 0:
                until[cause, c] = clean_from = expiry
            signal[c, t] = 0.0 if math.isnan(last[c]) else last[c] - offset[c]
        clean[t], finite[t] = start + t >= clean_from, start + t >= finite_from
    return signal, clean, finite


@kernel
def _judge(
    bands: np.ndarray,
    power: np.ndarray,
    limits: np.ndarray,
    weight: float,
    until: np.ndarray,
    start: int,
    hold: int,
    clean: np.ndarray,
) -> None:
    """Follow each channel's power, and note where it leaves its limits."""
    quiet, loud, humming = limits
    clean_from = 0
    for t in range(bands.shape[1]):
        expiry = start + t + hold
        for c in range(bands.shape[2]):
            hum = 0.0
            for mains in range(1, len(bands)):
                hum += bands[mains, t, c] ** 2
            power[0, c] += weight * (bands[0, t, c] ** 2 - power[0, c])
            power[1, c] += weight * (hum - power[1, c])
            if quiet[c] <= power[0, c] <= loud[c] and power[1, c] <= humming[c]:
                continue
            # Muscle noise is broad, and has about as much power around the mains as in the band.
            cause = _HUMMING if power[1, c] > 4 * power[0, c] else _LOUD
            cause = _FLAT if power[0, c] < quiet[c] else cause
            until[cause, c] = max(until[cause, c], expiry)
            clean_from = expiry
        clean[t] &= start + t >= clean_from
