"""Choosing among many: ask the most telling question, and act only when one option is sure.

A question gives each option to one answer, which is a task or rest. A belief over the options, and
over wanting nothing, follows the answers. So a weak user takes longer, and errs no more.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from bci_online.control.schemes import Beliefs, Timed

WAKE = "wake"

LAG_SECONDS = 1.6  # from a question until its answer shows in the decoder's output
SHORTEST, LONGEST = 2.5, 5.0  # seconds of a question
CLEAR = 2.0  # by which one answer must lead, to end its question early

# Evidence is standard deviations times seconds. These turn it into log-odds, and judge those.
GAIN = 0.58
MARGIN, MARGIN_ASLEEP = 0.175, 0.27  # standard deviations that wanting nothing earns all along
SURE = 3.0  # of an option against all else
DROWSY = 3.0  # of wanting nothing against all options, at which it falls asleep
AWAKE = 4.1  # that the wake pattern must gather


class Standardiser:
    """The recent mean and spread of each class's log-probability, which drift with the day."""

    PRIOR_SECONDS, MEMORY_SECONDS, LEAST_VARIANCE = 4.0, 45.0, 0.2

    def __init__(self, classes: int, seconds: float) -> None:
        self._seconds, self._worth = seconds, self.PRIOR_SECONDS
        self._mean, self._variance = np.zeros(classes), np.full(classes, 0.5)

    def __call__(self, probabilities: np.ndarray) -> np.ndarray:
        logs = np.log(probabilities.clip(0.05 * probabilities.max()))
        above = logs - logs.mean() - self._mean
        self._worth = min(self._worth + self._seconds, self.MEMORY_SECONDS)
        self._mean += self._seconds / self._worth * above
        self._variance += self._seconds / self._worth * (above**2 - self._variance)
        return above / np.sqrt(self._variance.clip(self.LEAST_VARIANCE))


class ChooseScheme(Timed):
    """`answers` are the model's classes, with rest last."""

    def __init__(
        self, commands: Sequence[str], step: float, seconds: float, answers: Sequence[str]
    ) -> None:
        super().__init__(commands, step, seconds)
        self._answers, self._seconds = tuple(answers), seconds
        self._standardised, self._lead = Standardiser(len(answers), seconds), -1
        self.stop()

    @property
    def shares(self) -> Mapping[str, float]:
        if self.asleep:
            return {WAKE: min(1.0, self._odds.item() / AWAKE)}
        chances = np.exp(self._odds - np.logaddexp.reduce(self._odds, initial=0.0))
        return dict(zip(self.commands, chances.tolist(), strict=True))

    def interrupt(self) -> None:
        super().stop()
        self.question = None
        self._dealt: np.ndarray | None = None  # the answer of each option
        lag = max(1, round(LAG_SECONDS / self._seconds))
        self._shown: deque[np.ndarray | None] = deque([None] * lag, lag)

    def stop(self) -> None:
        self.interrupt()
        # Each option's log-odds against wanting nothing.
        even = -math.log(len(self.commands))  # wanting something is as likely as not
        self._odds = np.zeros(1) if self.asleep else np.full(len(self.commands), even)

    def decide(self, decision: Beliefs) -> None:
        if self._moving():
            return
        evidence, strictness = self._standardised(decision.probabilities), -decision.sensitivity / 3
        if (answered := self._shown[0]) is not None:
            margin = MARGIN_ASLEEP if self.asleep else MARGIN
            self._odds += GAIN * self._seconds * (evidence[answered] - margin)
            if answered is self._dealt:
                self._heard += self._seconds * evidence
            if self._concludes(math.exp(strictness)):
                return
        if self._dealt is None or self._is_answered():
            self._ask()
        self._elapsed += self._seconds
        self._shown.append(self._dealt)

    def _concludes(self, strictness: float) -> bool:
        """Wake, fall asleep or pick, if it is time to."""
        odds, best = self._odds, int(self._odds.argmax())
        if self.asleep:
            odds[0] = max(0.0, odds[0])  # however long the sleep, the pattern takes the same time
        turns = odds[0] > AWAKE * strictness if self.asleep else np.logaddexp.reduce(odds) < -DROWSY
        if turns:
            self.asleep = not self.asleep
            self.stop()
            return True
        others = np.logaddexp.reduce(np.delete(odds, best), initial=0.0)
        if picks := not self.asleep and odds[best] - others > SURE * strictness:
            self.picked = self.commands[best]
            self._begin(self.picked)
        return picks

    def _is_answered(self) -> bool:
        second, first = np.sort(self._heard)[-2:]
        return self._elapsed >= (SHORTEST if first - second >= CLEAR else LONGEST)

    def _ask(self) -> None:
        """Deal the options, likeliest first, each to the answer with the least belief so far."""
        chances, count = np.exp(self._odds - self._odds.max()), len(self._answers)
        order, loads = np.argsort(-chances, kind="stable"), np.zeros(count)
        # The likeliest gets another answer than last time, which no steady drift can give.
        before = self._lead if self._dealt is None else self._dealt[order[0]]
        turn = np.roll(np.arange(count), -1 - before)
        self._dealt, self._lead = np.empty(len(chances), int), turn[0]
        for option in order:
            self._dealt[option] = answer = turn[loads[turn].argmin()]
            loads[answer] += chances[option] + 1e-9
        names = np.array([WAKE] if self.asleep else self.commands, object)
        self.question = {a: tuple(names[self._dealt == i]) for i, a in enumerate(self._answers)}
        self.question_seq += 1
        self._elapsed, self._heard = 0.0, np.zeros(count)
