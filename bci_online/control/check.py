"""The signal check: finds faults in raw samples, and keeps them out of the filters."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_online.compiling import kernel
from bci_online.decoding.filters import FilterBank, band_pass, notch, run_bank
from bci_online.eeg.recording import BAND

MAINS = (50.0, 60.0)

# Multiples of a channel's level in calibration.
LOUD = 8.0
QUIET = 0.03
JUMP = 100.0
HUM = 12.0
HUM_GROWTH = 4.0  # of the hum in calibration

# The gain: the middle channel's steady multiple of its level.
GAIN_SECONDS = 10.0
FOLLOWED = (1.5, 6.0)  # between these the upper limits rise with it. What is louder is no EEG.

RAIL = 900.0  # µV: the lowest rail of a common amplifier
IMPOSSIBLE = 1e9  # µV
STUCK_SECONDS = 0.12
POWER_SECONDS = 0.1
STEADY_SECONDS = 10.0
SUDDEN = 4.0  # times the steady hum's power
STEEP = 10.0  # times the usual step, which hum raises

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


class Contact(NamedTuple):
    """How each channel is at one moment."""

    rms: np.ndarray  # (2, channels), like `measure_levels`
    faults: list[str | None]
    ignored: bytes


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


def _bank(rate: float, channels: int, notches: Sequence[float] = MAINS) -> FilterBank:
    """The band of the rhythms as the decoder will see it, and then each mains frequency."""
    hums = [(hum - 2, hum + 2) for hum in MAINS if hum + 2 < rate / 2]
    band = [band_pass((min(BAND[0], rate / 8), min(BAND[1], 0.45 * rate)), rate)]
    band += [notch(hertz, rate) for hertz in notches if hertz < rate / 2]
    return FilterBank([np.vstack(band), *(band_pass(hum, rate, 1) for hum in hums)], channels)


class _Timing(NamedTuple):
    hold: int  # samples for which a fault is remembered
    stuck: int  # samples with the same step that make a fault
    quick: float  # a sample's weight in the present power
    slow: float  # its weight in the steady hum


# A check's state is one table, with a column for each channel and these rows.
_JUMP, _QUIET, _LOUDEST, _MOST_HUM = range(4)  # limits
_LAST, _LAST_STEP, _USUAL_STEP, _REPEATS, _OFFSET = range(4, 9)
_POWER, _HUM, _STEADY_HUM, _ROWS = range(9, 13)
_UPPER = [_JUMP, _LOUDEST, _MOST_HUM]


class SignalCheck:
    """Compares each channel with its `levels`, and remembers a fault for `hold` seconds.

    Hum is no fault once it is steady, if the decoder's `notches` remove it.
    """

    def __init__(
        self, levels: np.ndarray, rate: float, hold: float = 1.0, notches: Sequence[float] = MAINS
    ) -> None:
        level, hum = levels
        self.count = 0  # samples so far
        self.ignored = np.zeros(len(level), bool)  # channels whose faults spoil no sample
        timing = _Timing(
            hold=math.ceil(hold * rate),
            stuck=max(6, round(STUCK_SECONDS * rate)),
            quick=-math.expm1(-1 / (POWER_SECONDS * rate)),
            slow=1 / (STEADY_SECONDS * rate) if set(MAINS) & set(notches) else 0.0,
        )
        self._timing = tuple(timing)  # which numba takes in far sooner
        self._bank = _bank(rate, len(level), notches)
        self._table = table = np.zeros((_ROWS, len(level)))
        table[_JUMP], table[_LAST], table[_POWER] = JUMP * (level + hum), np.nan, level**2
        table[_QUIET], table[_LOUDEST] = (QUIET * level) ** 2, (LOUD * level) ** 2
        table[_MOST_HUM] = np.fmax(HUM * level, HUM_GROWTH * hum) ** 2
        self.gain, self._gain_worth, self._scale = 1.0, 2.0, 1.0
        self._powers, self._upper_limits = level**2, table[_UPPER]
        self._until = np.zeros((len(CAUSES), len(level)), np.int64)  # when each fault is forgotten

    def __call__(self, chunk: np.ndarray) -> Checked:
        start, self.count, bank = self.count, self.count + chunk.shape[1], self._bank
        state = self._table, self._until, self.ignored, bank.sections, bank.state
        return Checked(*_check(np.ascontiguousarray(chunk), start, self._timing, *state))

    def review_gain(self, seconds: float, follow: bool) -> None:
        """Take the last `seconds` into `gain`, and let the limits `follow` it."""
        ratios = sorted((self._table[_POWER] / self._powers)[~self.ignored].tolist())
        if not QUIET < (present := math.sqrt(ratios[len(ratios) // 2])) < FOLLOWED[1]:
            return
        self._gain_worth = min(self._gain_worth + seconds, GAIN_SECONDS)
        self.gain *= (present / self.gain) ** min(1.0, seconds / self._gain_worth)
        scale = self.gain if follow and self.gain > FOLLOWED[0] else 1.0
        if scale != self._scale:
            self._scale = scale
            self._table[_UPPER] = self._upper_limits * [[scale], [scale**2], [scale**2]]

    def rms(self) -> np.ndarray:
        """Each channel's present RMS in µV, as (2, channels), like `measure_levels`."""
        return np.sqrt(self._table[[_POWER, _HUM]])

    def humming(self) -> np.ndarray:
        """Which channels have far more steady hum than in calibration."""
        return self._table[_STEADY_HUM] > self._table[_MOST_HUM]

    def faulty(self) -> np.ndarray:
        """Which channels have a fault at present."""
        return self._until.max(axis=0) >= max(1, self.count)

    def faults(self) -> list[str | None]:
        """Each channel's present fault, out of `CAUSES`."""
        held = self._until >= max(1, self.count)
        if not held.any():  # the usual case, and asked for with every message
            return [None] * held.shape[1]
        return [CAUSES[causes.argmax()] if causes.any() else None for causes in held.T]

    def contact(self) -> Contact:
        return Contact(self.rms(), self.faults(), self.ignored.tobytes())

    def only_noise(self) -> bool:
        """Whether the present faults are all of the kinds that a movement or a cough causes."""
        return set(self._heeded()) <= {None, CAUSES[_HUMMING], CAUSES[_LOUD]}

    def reason(self, channels: Sequence[str]) -> str:
        """The present faults in words."""
        faults = self._heeded()
        return "; ".join(
            ", ".join(name for name, fault in zip(channels, faults, strict=True) if fault == cause)
            + f": {explanation}"
            for cause, explanation in zip(CAUSES, _EXPLANATIONS, strict=True)
            if cause in faults
        )

    def _heeded(self) -> list[str | None]:
        return [None if out else f for f, out in zip(self.faults(), self.ignored, strict=True)]


@kernel
def _check(
    chunk: np.ndarray,
    start: int,
    times: tuple,
    table: np.ndarray,
    until: np.ndarray,
    ignored: np.ndarray,
    sections: np.ndarray,
    state: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    timing = _Timing(*times)
    signal, clean, finite = _mend(chunk, start, timing, table, until, ignored)
    bands = np.empty((len(sections), chunk.shape[1], chunk.shape[0]))
    run_bank(signal, sections, state, bands, 0)
    _judge(bands, start, timing, table, until, ignored, clean)
    return signal, clean, finite


@kernel
def _mend(
    chunk: np.ndarray,
    start: int,
    timing: _Timing,
    table: np.ndarray,
    until: np.ndarray,
    ignored: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Bridge missing values and cut out jumps, noting the faults that single samples show."""
    channels, samples = chunk.shape
    signal = np.empty((channels, samples))
    clean, finite = np.empty(samples, np.bool_), np.empty(samples, np.bool_)
    last, last_step, usual_step, repeats, offset = table[_LAST : _OFFSET + 1]
    clean_from = finite_from = 0
    for c in range(channels):
        if not ignored[c]:
            clean_from = max(clean_from, until[:, c].max())
            finite_from = max(finite_from, until[_NOT_FINITE, c])
    for t in range(samples):
        expiry = start + t + timing.hold
        for c in range(channels):
            value, cause = chunk[c, t], -1
            if not abs(value) < IMPOSSIBLE:
                cause, finite_from = _NOT_FINITE, finite_from if ignored[c] else expiry
            elif math.isnan(last[c]):
                last[c] = offset[c] = value
            else:
                step, jump = value - last[c], max(table[_JUMP, c], STEEP * usual_step[c])
                repeats[c] = repeats[c] + 1 if step == last_step[c] else 0
                last[c], last_step[c] = value, step
                usual_step[c] += timing.quick * (min(abs(step), jump) - usual_step[c])
                if abs(step) > jump:
                    offset[c] += step
                    cause = _LOUD
                elif repeats[c] >= timing.stuck:
                    cause = _COUNTING if step else _RAILED if abs(value) > RAIL else _FLAT
            if cause >= 0:
                until[cause, c], clean_from = expiry, clean_from if ignored[c] else expiry
            signal[c, t] = 0.0 if math.isnan(last[c]) else last[c] - offset[c]
        clean[t], finite[t] = start + t >= clean_from, start + t >= finite_from
    return signal, clean, finite


@kernel
def _judge(
    bands: np.ndarray,
    start: int,
    timing: _Timing,
    table: np.ndarray,
    until: np.ndarray,
    ignored: np.ndarray,
    clean: np.ndarray,
) -> None:
    """Follow each channel's power, and note where it leaves its limits."""
    quiet, loudest, most_hum = table[_QUIET : _MOST_HUM + 1]
    power, hum, steady_hum = table[_POWER : _STEADY_HUM + 1]
    clean_from = 0
    for t in range(bands.shape[1]):
        expiry = start + t + timing.hold
        for c in range(bands.shape[2]):
            mains = 0.0
            for band in range(1, len(bands)):
                mains += bands[band, t, c] ** 2
            power[c] += timing.quick * (bands[0, t, c] ** 2 - power[c])
            hum[c] += timing.quick * (mains - hum[c])
            steady_hum[c] += timing.slow * (mains - steady_hum[c])
            calm = hum[c] <= max(most_hum[c], SUDDEN * steady_hum[c])
            if calm and quiet[c] <= power[c] <= loudest[c]:
                continue
            # Muscle noise is broad, and has about as much power around the mains as in the band.
            cause = _HUMMING if hum[c] > 4 * power[c] else _LOUD
            cause = _FLAT if power[c] < quiet[c] else cause
            until[cause, c] = max(until[cause, c], expiry)
            clean_from = clean_from if ignored[c] else expiry
        clean[t] &= start + t >= clean_from
