"""Judges when samples come, and how many: silence, backlog, bursts, losses and a wrong rate."""

import logging
import math
from collections import deque

from bci_online.control.settings import MAX_GAP

PERIOD = 2.0  # seconds over which the running count is judged
RATE_TOLERANCE = 0.1
LOSS_SECONDS = 0.03  # the least loss that can be told from jitter
CLOCK_DRIFT = 0.002
BURSTS = 3  # this many silences, each straight after the last, are a habit

log = logging.getLogger(__name__)


class Watchdog:
    """Says what is wrong with the timing of a source. Times are seconds on one clock."""

    def __init__(self, max_gap: float = MAX_GAP) -> None:
        self.newest: float | None = None  # when the newest sample was acquired
        self.arrival = -math.inf  # when it was consumed
        self._max_gap = max_gap
        self._silences: deque[tuple[float, float]] = deque(maxlen=BURSTS)
        self._count: _RunningCount | None = None

    def expect(self, rate: float) -> None:
        """Hold the samples from now on against their declared rate."""
        self._count = _RunningCount(rate)

    def feed(self, samples: int, newest: float, now: float) -> None:
        if now - self.arrival > self._max_gap:
            self._silences.append((self.arrival, now))
        self.newest, self.arrival = newest, now
        if self._count:
            self._count.add(samples, now)

    @property
    def deadline(self) -> float:
        """When the newest sample stops being fresh."""
        return -math.inf if self.newest is None else self.newest + self._max_gap

    def lateness(self, now: float) -> str | None:
        """Why the samples are not fresh, if they are not."""
        if len(self._silences) == BURSTS and now - self._silences[0][0] < BURSTS * PERIOD:
            gaps = [end - start for start, end in self._silences]
            span = now - self._silences[0][0]
            if span < sum(gaps) + 1.5 * max(gaps) and max(gaps) < 2 * min(gaps):
                return (
                    f"Samples come in bursts, {max(gaps):.1f} s apart. Set the USB latency timer "
                    "to 1 ms or have the sender push smaller chunks, or allow the delay with "
                    f"--max-gap {max(gaps) + 0.2:.1f}."
                )
        if now <= self.deadline:
            return None
        if self.newest is None:
            return "Waiting for the first sample."
        if self.arrival > self.deadline:
            return "Samples are late: catching up. If this lasts, allow the delay with --max-gap."
        return "No samples are arriving. Check the amplifier and its sender."

    @property
    def wrong_rate(self) -> str | None:
        return self._count.wrong_rate if self._count else None


class _RunningCount:
    """Late samples catch up with the clock; lost ones leave the count behind it for good."""

    def __init__(self, rate: float) -> None:
        self.wrong_rate: str | None = None
        self._rate = rate
        self._seconds = 0.0  # of signal
        self._lags: deque[float] = deque(maxlen=3)  # each period's least lag behind the clock
        self._period_end = -math.inf
        self._accounted: float | None = None

    def add(self, samples: int, now: float) -> None:
        self._seconds += samples / self._rate
        lag = now - self._seconds
        if now < self._period_end:
            self._lags[-1] = min(self._lags[-1], lag)
            return
        if len(self._lags) == 3:
            self._judge_rate()
        if len(self._lags) >= 2:
            self._judge_loss(min(self._lags[-1], self._lags[-2]))
        self._lags.append(lag)
        self._period_end = now + PERIOD

    def _judge_rate(self) -> None:
        first, second, third = self._lags
        slips = sorted([(second - first) / PERIOD, (third - second) / PERIOD], key=abs)
        steady = slips[0] * slips[1] > 0 and abs(slips[0]) > RATE_TOLERANCE
        if not steady:
            self.wrong_rate = None
        elif not self.wrong_rate:
            self.wrong_rate = (
                f"The source declares a rate of {self._rate:g} Hz but delivers about "
                f"{self._rate * max(0, 1 - slips[0]):.0f}. "
                "Mend the link, or give the true rate with --rate."
            )
            log.warning("%s", self.wrong_rate)

    def _judge_loss(self, lag: float) -> None:
        accounted = lag if self._accounted is None else self._accounted
        drift = CLOCK_DRIFT * PERIOD
        if lag - accounted > LOSS_SECONDS:
            if not self.wrong_rate:
                log.warning("About %d samples were lost.", round((lag - accounted) * self._rate))
            self._accounted = lag
        else:
            self._accounted = min(max(lag, accounted - drift), accounted + drift)
