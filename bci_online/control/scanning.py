"""Scanning: commands are offered in turn, and imagining any task says yes.

Each offer adds up its own evidence, over as many turns as it takes. So a weak switch makes a choice
slower, and no less sure.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence

from bci_online.control.evidence import task_odds
from bci_online.control.schemes import Decision, Timed

LAG_SECONDS = 1.25  # from an offer until the answer shows in the decoder's output
SHORTEST_SECONDS = 2.5  # of a turn that ends early
BLANK_SECONDS = 0.25  # between two turns of one offer
MEMORY_SECONDS = 60.0

# Evidence is log-odds times seconds.
SURE = 8.0
LEAD = 2.0  # over every other offer
LEAST = -2.0
GIVE_UP = 1.0  # behind another offer


class Scan(Timed):
    """A turn lasts at most `dwell` seconds. Log-odds above `midpoint` speak for an offer."""

    def __init__(
        self, commands: Sequence[str], step: float, seconds: float, dwell: float, midpoint: float
    ) -> None:
        super().__init__(commands, step, seconds)
        self._seconds, self._dwell, self._midpoint = seconds, dwell, midpoint
        self._sure = SURE
        self.stop()

    def stop(self) -> None:
        super().stop()
        self._evidence = dict.fromkeys(self.commands, 0.0)  # the longest not offered comes first
        self._turn, self._elapsed = self.commands[0], 0.0
        lag = max(1, round(LAG_SECONDS / self._seconds))
        self._shown: deque[str | None] = deque([None] * lag, lag)

    @property
    def shares(self) -> Mapping[str, float]:
        evidence = self._evidence.copy()  # displays ask from another thread
        return {c: min(1.0, max(0.0, evidence.get(c, 0) / self._sure)) for c in self.commands}

    def decide(self, decision: Decision) -> None:
        if self._moving():
            return
        evidence, self._sure = self._evidence, SURE * math.exp(-decision.sensitivity / 3)
        for command in evidence:
            evidence[command] *= math.exp(-self._seconds / MEMORY_SECONDS)
        if answered := self._shown[0]:
            gain = (float(task_odds(decision.probabilities)) - self._midpoint) * self._seconds
            evidence[answered] = max(LEAST, evidence[answered] + gain)
            rival = max((e for c, e in evidence.items() if c != answered), default=0.0)
            if evidence[answered] >= max(self._sure, rival + LEAD):
                self._begin(answered)
                return
        self._advance()
        self._shown.append(self._turn)

    def _advance(self) -> None:
        """Go on with this turn, or give the next one to the likeliest command."""
        evidence, turn = self._evidence, self._turn
        self._elapsed += self._seconds
        hopeless = evidence[turn] <= max(LEAST, max(evidence.values()) - GIVE_UP)
        if self._elapsed > self._dwell or (hopeless and self._elapsed > SHORTEST_SECONDS):
            evidence[turn] = evidence.pop(turn)
            # Evidence against tells little, as the person may have made up their mind since.
            self._turn = max(evidence, key=lambda command: max(0.0, evidence[command]))
            self._elapsed = -BLANK_SECONDS if self._turn == turn else self._seconds
        self.offer = self._turn if self._elapsed > 0 else None
