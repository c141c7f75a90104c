"""Puts any sender's stamps on this machine's clock, by when its samples arrive.

Nothing arrives before it happened, and what comes promptest comes almost at once. So the least
delay between stamp and arrival is how far a sender's clock is behind ours. While that is no more
than a usual delay, the stamps stand as they are.
"""

import math
from collections import deque

import numpy as np

from bci_online.acquisition.source import Timing, arrived

USUAL_DELAY = 0.1  # seconds
MARKER_DELAY = 0.2  # a program may stamp a cue when it is drawn, and send it some frames later
JITTER = 0.03
SET_BACK = 0.2  # a smaller step back may be an uneven stamp
OTHER_ORIGIN = 30.0  # stamps further off than this are no backlog
CLOCK_DRIFT = 0.0005
STEADY_SECONDS = 3
RECENT_MARKERS = 5


class SignalClock:
    """For a stream that never pauses, whose backlog must not pass for a clock that is behind.

    A backlog grows or drains. A delay that was there from the start or began with a silence, and
    then holds steady, is the clock's: a sender that stamps by counting has lost samples.
    """

    def __init__(self, rate: float, declared: float = 0.0) -> None:
        self.shift = 0.0  # what is added to the stamps
        self.forgiven = 0.0  # all the delay that was put down to the clock
        self._rate, self._slowness = rate, max(0.0, declared / rate - 1)
        self._last: tuple[float, float] | None = None  # the newest stamp, and its arrival
        self._least: deque[float] = deque(maxlen=STEADY_SECONDS)  # delay, in each second
        self._second_ends = self._jumps = self._earlier_jumps = self._doubt = 0.0
        self._told, self._lag, self._span = -math.inf, math.inf, 0.0

    def times(self, stamps: np.ndarray, time: float) -> np.ndarray:
        """When the samples that arrived at `time` were acquired."""
        newest, span = float(stamps[-1]), len(stamps) / self._rate
        delay = time - newest
        if not math.isfinite(delay):
            return arrived(len(stamps), self._rate, time)
        if self._last:
            self._follow(newest - self._last[0], time - self._last[1], span, delay)
        elif delay > OTHER_ORIGIN:
            self.shift = delay
        else:
            self._doubt = delay
        self._last, self.shift = (newest, time), min(self.shift, delay)
        self._lag, self._span = min(self._lag, delay), max(self._span, span)
        if time < self._second_ends:
            self._least[-1] = min(self._least[-1], delay)
        else:
            self._judge(delay)
            self._least.append(delay)
            self._second_ends = time + 1
        return arrived(len(stamps), self._rate, newest + self.shift) if self.shift else stamps

    def timing(self) -> Timing:
        """Of the samples since the last call."""
        lag, span, drains = self._lag, self._span, self._lag < self._told - JITTER
        self._told, self._lag, self._span = lag, math.inf, 0.0
        late = lag - self.shift if lag - self.shift > USUAL_DELAY and not drains else 0.0
        return Timing(0.0 if 0 <= lag <= USUAL_DELAY else lag, span, late)

    def _follow(self, advance: float, waited: float, span: float, delay: float) -> None:
        if advance < -SET_BACK:
            self.shift += span - advance
        elif not advance:  # the clock stands still
            self.shift += min(span, waited)
        elif self.shift or delay > USUAL_DELAY:
            # A sender that counts at the rate it declares falls behind if the true one is lower.
            miscounted = min(max(0.0, span - advance), self._slowness * advance)
            self.shift += CLOCK_DRIFT * waited + max(0.0, miscounted)
        if waited - advance > JITTER:
            self._jumps += waited - advance

    def _judge(self, delay: float) -> None:
        least = self._least
        if len(least) > 1 and (rise := least[-1] - least[-2]) > JITTER:
            self._doubt += min(rise, self._jumps + self._earlier_jumps)
        self._earlier_jumps, self._jumps = self._jumps, 0.0
        late = min(least[-1] if least else delay, delay) - self.shift
        self._doubt = max(0.0, min(self._doubt, late))
        is_steady = len(least) == STEADY_SECONDS and max(least) - min(least) < JITTER
        if is_steady and self._doubt > (JITTER if self.shift else USUAL_DELAY):
            self.shift += self._doubt
            self.forgiven += self._doubt
            self._doubt = 0.0


class MarkerClock:
    """For markers. They may be too few to show their own clock, so the known ones are tried."""

    def __init__(self) -> None:
        self._delays: deque[float] = deque(maxlen=RECENT_MARKERS)
        self._newest = -math.inf

    def times(self, stamps: np.ndarray, time: float, eeg: Timing) -> np.ndarray:
        """When the markers that arrived at `time` were given."""
        newest = float(stamps[-1])
        if not math.isfinite(newest):
            return np.full(len(stamps), time)
        if newest <= self._newest:  # the clock was set back, or stands still
            self._delays.clear()
        self._newest = newest
        self._delays.append(time - newest)
        for delay in (self._delays[-1], least := min(self._delays)):
            # The EEG's sender may keep a marker back, to send it with its chunk.
            fitting = [s for s in (eeg.shift, 0) if -JITTER < delay - s < MARKER_DELAY + eeg.chunk]
            if fitting:
                return np.fmin(stamps + max(fitting), time)
        return np.fmin(stamps + least, time)
