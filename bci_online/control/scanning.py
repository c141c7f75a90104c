"""Scanning: commands are offered in turn, and imagining any task says yes.

Each offer adds up its own evidence, over as many turns as it takes. So a weak switch makes a choice
slower, and no less sure.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence

from bci_online.control.evidence import task_odds
from bci_online.control.schemes import Beliefs, Timed

LAG_SECONDS = 1.5  # from an offer until the answer shows in the decoder's output
SHORTEST_SECONDS = 3.0  # of a turn that is declined
BLANK_SECONDS = 0.25  # between the turns of an only offer
MEMORY_SECONDS = 200.0

# Evidence is standard deviations above the usual log-odds, times seconds.
MARGIN = 0.22  # standard deviations that speak for nothing
SURE = 3.7
LEAD = 2.0  # over every other offer
LEAST = -7.0  # so that the longer someone rests, the less can pick for them
DECLINED = -1.0  # in one turn


class Usual:
    """The recent mean and spread of the log-odds, which drift with the day and the alignment."""

    PRIOR_SECONDS, MEMORY_SECONDS, LEAST_VARIANCE = 4.0, 30.0, 0.8

    def __init__(self, seconds: float) -> None:
        self._seconds, self._worth = seconds, self.PRIOR_SECONDS
        self._mean, self._variance = -0.5, 1.3  # above most people's rest, to be safe

    def deviations(self, odds: float) -> float:
        """Take in `odds`, and give how far above the mean they lie."""
        self._worth = min(self._worth + self._seconds, self.MEMORY_SECONDS)
        weight, above = self._seconds / self._worth, odds - self._mean
        self._mean += weight * above
        self._variance += weight * (above**2 - self._variance)
        return above / math.sqrt(max(self._variance, self.LEAST_VARIANCE))


class Scan(Timed):
    """A turn lasts at most `dwell` seconds."""

    def __init__(self, commands: Sequence[str], step: float, seconds: float, dwell: float) -> None:
        super().__init__(commands, step, seconds)
        self._seconds, self._dwell, self._sure = seconds, dwell, SURE
        self._usual = Usual(seconds)
        self._evidence: dict[str, float] = {}
        self._start_over()
        self.interrupt()

    def interrupt(self) -> None:
        super().stop()
        self._elapsed = self._answer = 0.0
        lag = max(1, round(LAG_SECONDS / self._seconds))
        self._shown: deque[str | None] = deque([None] * lag, lag)

    def stop(self) -> None:
        self.interrupt()
        self._evidence = {c: min(0.0, self._evidence[c]) for c in self.commands}
        self._turn = self.commands[0]

    @property
    def shares(self) -> Mapping[str, float]:
        return {c: min(1.0, max(0.0, self._evidence[c] / self._sure)) for c in self.commands}

    def decide(self, decision: Beliefs) -> None:
        if self._moving():
            return
        evidence, self._sure = self._evidence, SURE * math.exp(-decision.sensitivity / 3)
        for command in evidence:
            evidence[command] *= math.exp(-self._seconds / MEMORY_SECONDS)
        deviations = self._usual.deviations(float(task_odds(decision.probabilities)))
        if answered := self._shown[0]:
            gain = (deviations - MARGIN) * self._seconds
            evidence[answered] = max(LEAST, evidence[answered] + gain)
            self._answer += gain * (answered == self._turn)
            rival = max((e for c, e in evidence.items() if c != answered), default=0.0)
            if evidence[answered] >= max(self._sure, rival + LEAD):
                self._start_over()
                self.picked = answered
                self._begin(answered)
                return
        self._advance()
        self._shown.append(self._turn)

    def _start_over(self) -> None:
        self._evidence = dict.fromkeys(self.commands, 0.0)  # the longest not offered comes first
        self._turn = self.commands[0]

    def _advance(self) -> None:
        """Go on with this turn, or give the next one to the likeliest other command."""
        evidence, turn = self._evidence, self._turn
        self._elapsed += self._seconds
        declined = self._answer <= DECLINED and self._elapsed > SHORTEST_SECONDS
        if declined or self._elapsed > self._dwell:
            evidence[turn], self._answer = evidence.pop(turn), 0.0
            # Another comes between two turns, or a long spell of restlessness would pass for yes.
            others = [command for command in evidence if command != turn] or [turn]
            # Evidence against sets no order, as the person may have made up their mind since.
            self._turn = max(others, key=lambda command: max(0.0, evidence[command]))
            self._elapsed = -BLANK_SECONDS if self._turn == turn else self._seconds
        self.offer = self._turn if self._elapsed > 0 else None
