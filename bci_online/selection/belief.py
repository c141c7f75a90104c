"""A belief that is also a bet against someone who ignores the board. docs/schemes.md has the proof.

Each hypothesis of what is wanted holds *wealth*, under each gain. A question multiplies that by a
factor whose mean over the possible deals is 1, so EEG that ignores the deal gains nothing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_online.control.schemes import Page
from bci_online.selection.answers import Trace

RESTING = 0.3  # how likely it is that nothing is wanted, against all options together


@dataclass(frozen=True, eq=False)
class Question:
    view: object  # the belief's, when it was asked
    dealt: np.ndarray  # (options,): the answer for each
    odds: np.ndarray  # (options, answers): the chance that each answer had of being dealt to it
    trace: Trace


Evidence = Sequence[tuple[Question, np.ndarray]]  # each with its likelihoods (gains, answers)


class Belief:
    """Over the options of one page, each of which is a hypothesis.

    A subclass has finer hypotheses, which fall under one option or another by what is on `view`.

    Parameters
    ----------
    names, weights
        The options, and how often each is wanted.
    wealth
        Shape (gains,): what there is to share out among them.
    """

    effort = 1.0  # the questions that a pick takes, against those of a usual page
    doubt = 0.05  # the share of the belief that may be against a pick
    view: object = None

    def __init__(self, names: Sequence[str], weights: np.ndarray, wealth: np.ndarray) -> None:
        self.names, self.prior = tuple(names), weights / weights.sum()
        self.can_pick = np.ones(len(names), bool)
        self.wealth = np.outer(wealth, self.prior)  # (gains, hypotheses)
        # What one more hypothesis would hold: that every answer is rest. It can only hold back.
        self.resting = RESTING * wealth

    @property
    def is_spent(self) -> bool:
        """Whether it has grown so fine that it is better begun afresh."""
        return False

    def members(self, view: object) -> np.ndarray:
        """Shape (hypotheses,): the option under which each falls, with `view` on show."""
        return np.arange(len(self.names))

    def page(self, page: Page) -> Page:
        """The menu's `page`, with any options of the belief's own."""
        return page

    def get_ready(self) -> None:
        """Do slow work between two decisions."""

    def prepare(self, open_ones: Evidence) -> bool:
        """Change the view for the next question if need be, and say whether it has changed."""
        return False

    def deal(self, dealt: np.ndarray) -> None:
        """Change the answers, shape (options,), of options that nobody can want now."""

    def limit(self, most: float) -> None:
        """Give up all wealth beyond `most`."""
        share = min(1.0, most / self.wealth.sum())
        self.wealth, self.resting = share * self.wealth, share * self.resting

    def earn(self, income: np.ndarray) -> None:
        """Add `income`, shape (gains,). It is the only wealth that is not won."""
        self.wealth += np.outer(income, self.prior)

    def weigh(self, question: Question, likelihoods: np.ndarray) -> None:
        """Settle the bet on `question`, whose answers have `likelihoods` (gains, answers)."""
        members = self.members(question.view)
        held = np.array([np.bincount(members, row, len(self.names)) for row in self.wealth])
        fair = np.vecdot(held @ question.odds, likelihoods) / held.sum(axis=1)
        factors = likelihoods / fair[:, None]
        self.wealth *= factors.take(question.dealt[members], axis=1)
        self.resting *= factors[:, -1]

    def chances(self, open_ones: Evidence = ()) -> np.ndarray:
        """Of each option, with a sum of 1. Questions that are still open count as far as heard."""
        held = np.bincount(self.members(self.view), self._held(open_ones), len(self.names))
        return held / held.sum()

    def bits(self, option: int) -> float:
        """The information in a pick of `option`."""
        return -math.log2(self.prior[self.members(self.view) == option].sum())

    def answers_to(self, questions: Sequence[Question]) -> list[int]:
        """Those that the likeliest hypothesis called for, to as many of the last as it tells."""
        likeliest = self.wealth.sum(axis=0).argmax()
        return [each.dealt[self.members(each.view)[likeliest]] for each in questions]

    def _held(self, open_ones: Evidence) -> np.ndarray:
        wealth = self.wealth
        for question, likelihoods in open_ones:
            wealth = wealth * likelihoods.take(question.dealt[self.members(question.view)], axis=1)
        return wealth.sum(axis=0)


def halves(
    chances: np.ndarray, answers: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Split the options into groups of about equal `chances`, and deal the answers to those.

    Returns a question's `dealt` and `odds`.
    """
    groups, loads = np.zeros(len(chances), int), [0.0] * answers
    for option in np.argsort(-chances, kind="stable").tolist():
        groups[option] = group = loads.index(min(loads))
        loads[group] += chances.item(option) + 1e-9
    return random.permutation(answers)[groups], np.full((len(chances), answers), 1 / answers)


def one_offer(
    chances: np.ndarray, answers: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Like `halves`, but deal the first of two answers to one option, or to none of an only one."""
    offered, leader = chances + 1e-9, chances.argmax()
    if chances[leader] > 0.5:  # it is known best by being offered half of the time
        offered[leader] = offered.sum() - offered[leader] or 1e-9
    offered /= offered.sum() if len(chances) > 1 else 2 * offered.sum()
    dealt = np.arange(len(chances)) != np.searchsorted(offered.cumsum(), random.random())
    return dealt.astype(int), np.c_[offered, 1 - offered]
