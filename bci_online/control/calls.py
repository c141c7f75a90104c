"""When a carer is needed: because the person has called, or has long been unable to choose."""

import math
from collections.abc import Mapping
from enum import StrEnum

RECOVERED_SECONDS = 3.0  # without an obstacle. Less is no time to answer a question.
REMINDER_SECONDS = 600.0  # after an answer, for a fault that is still there
COMING_SECONDS = 120.0  # for which the person is told that their call was answered


class Caller(StrEnum):
    PERSON = "person"
    FAULT = "fault"


class Calls:
    """An obstacle calls by itself once it has lasted for `patience` seconds."""

    def __init__(self, patience: float = math.inf) -> None:
        self.by_person = False
        self.wording: Mapping[str, str] = {}  # the board's
        self.resting_until = self.answered_at = -math.inf
        self._patience = patience
        self.causes: str | None = None  # of a fault, while it calls
        self._told: set[str] = set()  # the kinds of obstacle, since the person could last choose
        self._since, self._last = math.inf, -math.inf  # of the obstacles

    @property
    def calling(self) -> Caller | None:
        return Caller.PERSON if self.by_person else Caller.FAULT if self.causes else None

    @property
    def summary(self) -> str | None:
        """What to tell the carer first."""
        kinds = {"called": self.by_person, "unusable": self.causes}
        return " ".join(self.wording[key] for key in kinds if kinds[key]) or None

    @property
    def words(self) -> str | None:
        return " ".join(filter(None, [self.summary, self.causes])) or None

    def answer(self, now: float) -> None:
        if self.calling:
            self.by_person, self.causes, self.answered_at = False, None, now

    def review(self, obstacles: Mapping[str, str], now: float) -> None:
        """Take note of what keeps the person from choosing now: the words for each kind."""
        if now < self.resting_until or (not obstacles and now > self._last + RECOVERED_SECONDS):
            self.causes, self._since = None, math.inf
            self._told.clear()
        elif obstacles:
            self._since, self._last = min(self._since, now), now
            is_forgotten = not self.causes and now > self.answered_at + REMINDER_SECONDS
            if now - self._since >= self._patience and (
                is_forgotten or obstacles.keys() - self._told
            ):
                self._told |= obstacles.keys()
                self.causes = " ".join(obstacles.values())
