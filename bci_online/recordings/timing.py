"""From time stamps that may be bursty arrival times to when each sample was really taken."""

from itertools import pairwise

import numpy as np

DRIFT = 0.001  # how much faster than its usual pace an amplifier may run
SHORTEST_GAP = 0.02  # seconds
USUAL_RATES = (100, 125, 128, 160, 200, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048)
SLOWEST_SIGNAL = 20.0  # Hz: a stream that states no rate, and is slower, is no signal
RESET = 1.0  # a stamp this many seconds before the last one is from a clock that started again


def acquisition_times(stamps: np.ndarray, rate: float) -> tuple[np.ndarray, list[int]]:
    """Each sample's time, rising from one clock reset to the next, and the gaps.

    A sample cannot be taken after it arrives, nor after any later sample's arrival less the
    samples between them. So a late burst, which catches up, leaves no mark, while samples that
    were lost leave a step that lasts.
    """
    if not np.isfinite(stamps).all():
        raise ValueError("some of its time stamps are not numbers")
    times = stamps.astype(float)
    # One wild stamp would otherwise move every sample before it.
    before, after = stamps[:-2], stamps[2:]
    wild = (stamps[1:-1] < before - RESET) | (stamps[1:-1] > after + RESET)
    wild &= after > before - RESET
    times[1:-1][wild] = (before[wild] + after[wild]) / 2

    gaps = []
    for start, end in pairwise(clock_runs(times)):
        arrived = times[start:end]
        period = _period(arrived, rate)
        steady = np.arange(end - start) * period * (1 - DRIFT)
        taken = np.minimum.accumulate((arrived - steady)[::-1])[::-1] + steady
        lost = np.diff(taken) - period
        lateness = np.median(arrived - taken)
        steps = np.flatnonzero(lost > max(SHORTEST_GAP, period / 2) + lateness)
        # The last samples have had no time to catch up.
        steps = steps[(steps < len(lost) - (1 + 20 * lateness) * rate) | (lost[steps] > RESET)]
        gaps += [start, *(start + steps + 1).tolist()]
        times[start:end] = taken
    return times, gaps[1:]


def clock_runs(stamps: np.ndarray) -> list[int]:
    """The bounds of the stretches between which the clock jumps back."""
    return [0, *(np.flatnonzero(np.diff(stamps) < -RESET) + 1).tolist(), len(stamps)]


def nearest_samples(times: np.ndarray, stamps: np.ndarray, rate: float) -> np.ndarray:
    """The sample at each of `stamps`, or -1 outside `times`. In a gap, it is the next one."""
    runs, marker_runs = list(pairwise(clock_runs(times))), list(pairwise(clock_runs(stamps)))
    samples = np.full(len(stamps), -1)
    for n, (start, end) in enumerate(runs):
        inside = (stamps >= times[start] - 1 / rate) & (stamps <= times[end - 1] + 1 / rate)
        if len(marker_runs) == len(runs):  # both clocks started again together
            inside[: marker_runs[n][0]] = inside[marker_runs[n][1] :] = False
        inside &= samples < 0
        found = np.searchsorted(times[start:end], stamps[inside] - 0.5 / rate)
        samples[inside] = np.minimum(start + found, end - 1)
    return samples


def _period(stamps: np.ndarray, rate: float) -> float:
    """Seconds a sample: the nominal figure, or less where the amplifier runs fast."""
    lag = stamps - np.arange(len(stamps)) / rate
    block = max(round(10 * rate), 1)
    block = min(block, max(len(stamps) // 3, 1))
    promptest = lag[: len(lag) // block * block].reshape(-1, block).argmin(axis=1)
    promptest += np.arange(len(promptest)) * block
    if len(promptest) < 2:
        return 1 / rate
    slope = np.median(np.diff(lag[promptest]) / np.diff(promptest))
    return 1 / rate + float(np.clip(slope, -0.9999 / rate, 0))


def rate_of(stamps: np.ndarray) -> float | None:
    """Samples per unit of time, over stretches long enough to even out bursts and few gaps."""
    stride = int(np.clip(len(stamps) // 8, 1, 1000))
    elapsed = float(np.median(stamps[stride:] - stamps[:-stride]))
    return stride / elapsed if elapsed > 0 else None


def stamped_rate(stamps: np.ndarray, expected: float | None = None) -> float | None:
    """The rate of a stream that states none, or None if its stamps do not advance.

    It goes by the last sample of each burst, as a burst's samples may share one stamp.
    """
    steps = np.diff(stamps)
    if not (steps > 0).any():
        return None
    ends = np.flatnonzero(steps > np.minimum(steps, 1).clip(min=0).mean() / 2)
    stride = int(np.clip(len(ends) // 3, 1, 500))
    seconds = stamps[ends[stride:]] - stamps[ends[:-stride]]
    period = np.median(seconds / (ends[stride:] - ends[:-stride])) if len(seconds) else 0
    if not period > 0:
        return None
    nearest = min((expected or 0, *USUAL_RATES), key=lambda rate: abs(rate * period - 1))
    doubt = np.clip(0.025 / (len(stamps) * period), 0.003, 0.02)  # more in a short stretch
    return float(nearest if abs(nearest * period - 1) < doubt else f"{1 / period:.4g}")


def usual_rate(measured: float, steady: bool, expected: float | None = None) -> float | None:
    """The amplifier's rate. Where times are uneven, up to a tenth of the samples may be lost."""
    least, most = (0.997, 1.003) if steady else (0.99, 1.1)
    fitting = (rate for rate in (expected or 0, *USUAL_RATES) if least < rate / measured < most)
    return next(fitting, float(f"{measured:.4g}") if steady else None)


def counter_gaps(counter: np.ndarray) -> list[int] | None:
    """The samples before which a counter skips, or None if it does not count one by one."""
    steps = np.diff(counter)
    if not len(steps) or not (step := np.median(steps)) > 0 or np.mean(steps == step) < 0.9:
        return None
    wraps = (counter[:-1] == np.nanmax(counter)) & (counter[1:] < np.nanmin(counter) + step)
    return (np.flatnonzero((steps != step) & (steps != 0) & ~wraps) + 1).tolist()
