"""One belief over the sentence that the person wants to say.

The beginnings that have been told apart form a tree. A hypothesis is a *node* of it, with what
comes next: a character, the end, or a wish for one of the page's other options. One that grows
likely becomes a node in its turn, so no evidence is ever lost.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import structs

from bci_online.control.schemes import Page
from bci_online.language.languages import HALF_SPACE
from bci_online.language.prediction import Predictor
from bci_online.selection.belief import Belief, Evidence, Question
from bci_online.selection.menu import BACK, SAY, Item

SHOW, STAY = 0.7, 0.4  # the shares of the belief at which a letter is shown, and stays
SLOTS = 5  # for whole words
OFFER, HOLD, URGENT = 0.02, 0.004, 0.3  # shares at which a word takes a slot, stays, cannot wait
SPLIT, SPLIT_AFTER_WORD = 0.015, 0.2  # shares at which a hypothesis becomes a node
MOST_NODES = 1200
LATER = 0.03  # of an option's weight, once a sentence has been begun
CHANGE_OF_MIND = 0.01  # the chance of one, at each change of the text
NEARER = 0.8  # that it concerns a letter, against the one after that
DOUBTED_DRAFT = 0.05
LEAST_RESTING = 0.004  # of the wealth, as the person may stop at any time
ANSWERING = 0.02  # of it, below which resting is ruled out
LABELLED = 4  # questions, by a pick that is no sentence
SHOWN_AS = {" ": "␣", HALF_SPACE: "¦"}


class View(NamedTuple):
    text: str
    words: tuple[str, ...]  # by slot: the text as it would be with that word, or ""


class WritingBelief(Belief):
    """Over a page that writes. Its `names` are those of `options`, the characters and the slots.

    Parameters
    ----------
    options, weights, wealth
        As for `Belief`. `say` and `back` are among the options, and their weights go to sentences.
    predictor
        Gives the chances of the next character.
    draft
        The text to go on from.
    """

    effort, doubt = 3.0, 0.02
    view: View
    _members: dict[View, np.ndarray]

    def __init__(
        self,
        options: Sequence[Item],
        weights: np.ndarray,
        wealth: np.ndarray,
        predictor: Predictor,
        draft: str,
    ) -> None:
        own, self._characters = [each.name for each in options], predictor.language.characters
        super().__init__(own, weights, wealth)
        self._predictor, self._fixed = predictor, (*own, *(f"+{c}" for c in self._characters))
        self._say, self._back, self._space = map(self._fixed.index, (SAY, BACK, "+ "))
        self._others = [n for n in range(len(own)) if n not in (self._say, self._back)]
        self._wishes, self._start = self.prior[self._others], draft
        self.can_pick = np.isin(np.arange(len(self._fixed) + SLOTS), [self._say, *self._others])
        # For each column of a node, the option that it calls for while that node is on show.
        self._columns = np.r_[len(own) : len(self._fixed), self._say, self._others].astype(int)
        self._nodes, self._numbers = [""], {"": 0}
        self._origins = [0]  # of each node: the hypothesis that it was
        self._local = self._chances_after("")  # (hypotheses,): the chance of each, given its node
        self.wealth = np.outer(wealth, self._local)
        self.meant = self._settled_text = draft  # the text when the person last clearly answered
        self._peak, self._is_grown, self._has_waited, self._has_moved = 0.0, False, False, False
        for length in range(1, len(draft) + 1):
            self._split([self._hypothesis(draft[:length])])
        if draft:
            shares = self._spread({len(self._nodes) - 1: 1.0})
            self.wealth = np.outer(wealth, shares)
            self._reconsider(draft, DOUBTED_DRAFT)
        self._show(View(draft, ("",) * SLOTS))

    @property
    def is_spent(self) -> bool:
        return len(self._nodes) > MOST_NODES + len(self._start)

    def page(self, page: Page) -> Page:
        """The letters come first, so that they keep their places, and the words last."""
        letters = {f"+{each}": SHOWN_AS.get(each, each) for each in self._characters}
        begun = self.view.text.rfind(" ") + 1
        slots = self.names[-SLOTS:]
        words = {
            name: self._predictor.capitals.given(word[begun:-1])
            for name, word in zip(slots, self.view.words, strict=True)
            if word
        }
        return structs.replace(page, labels=letters | dict(page.labels) | words, slots=slots)

    def members(self, view: object) -> np.ndarray:
        assert isinstance(view, View)
        known = self._members.get(view, np.zeros(0, int))
        if new := self._nodes[len(known) // len(self._columns) :]:
            rows = np.full((len(new), len(self._columns)), self._back)
            for row, node in zip(rows, new, strict=True):
                if node.startswith(view.text) or view.text.startswith(node):
                    self._fill(row, node, view)
            known = self._members[view] = np.r_[known, rows.ravel()]
        return known

    def get_ready(self) -> None:
        """Allow for a change of mind, and make nodes of the hypotheses that have grown likely."""
        if self._has_moved:
            self._has_moved = False
            self._reconsider(self._settled_text, CHANGE_OF_MIND)
        while not self._is_grown:
            held = self._table(self.wealth.sum(axis=0))[:, : len(self._characters)]
            least = np.r_[[SPLIT] * (len(self._characters) - 1), SPLIT_AFTER_WORD]
            rows, columns = np.nonzero(held > least * self.wealth.sum())
            due = (rows * len(self._columns) + columns).tolist()
            self._is_grown = not due
            ready = [n for n in due if self._has_waited or self._predictor.is_ready(self._text(n))]
            if not ready:
                return
            self._split(ready)

    def prepare(self, open_ones: Evidence) -> bool:
        """Show the longest beginning that is likely, and words that may follow it."""
        self._has_waited = not self._is_grown  # a late model holds up no more than this question
        text, shares = self.view.text, self._shares(open_ones)
        while text and shares[self._numbers[text]].sum() < STAY:
            text = text[:-1]
        while (row := shares[self._numbers[text], : len(self._characters)]).max() > SHOW:
            if (text := text + self._characters[row.argmax()]) not in self._numbers:
                self._split([self._hypothesis(text)])
                shares, self._is_grown = self._shares(open_ones), False
        view = View(text, self._words(text, shares))
        if is_new := view != self.view:
            self._show(view)
        return is_new

    def deal(self, dealt: np.ndarray) -> None:
        """Someone who has ended their last word may look at `say`, and forget the space."""
        if not self.view.text.endswith(" "):
            dealt[self._say] = dealt[self._space]

    def earn(self, income: np.ndarray) -> None:
        self.wealth *= 1 + income.sum() / self.wealth.sum()

    def weigh(self, question: Question, likelihoods: np.ndarray) -> None:
        view = question.view
        assert isinstance(view, View)
        super().weigh(question, likelihoods)
        self._members = {seen: each for seen, each in self._members.items() if seen == self.view}
        self._has_moved |= view.text != self._settled_text
        self._settled_text, self._is_grown, self._has_waited = view.text, False, False
        wealth = self.wealth.sum(axis=1)
        if self.resting.sum() < ANSWERING * wealth.sum() and wealth.sum() > self._peak / 2:
            self.meant = view.text
        self._peak = max(self._peak, wealth.sum())
        self.resting = np.maximum(self.resting, LEAST_RESTING * wealth)

    def limit(self, most: float) -> None:
        self._peak = min(self._peak, most)
        super().limit(most)

    def bits(self, option: int) -> float:
        if option != self._say:
            return -math.log2(self._wishes[self._others.index(option)])
        text = self.view.text
        end = self._numbers[text] * len(self._columns) + len(self._characters)
        way = [self._hypothesis(text[:length]) for length in range(1, len(text) + 1)]
        return -np.log2(self._local[[*way, end]]).sum()

    def answers_to(self, questions: Sequence[Question]) -> list[int]:
        number, column = divmod(self.wealth.sum(axis=0).argmax(), len(self._columns))
        if (option := self._columns[column]) != self._say:
            return [each.dealt[option] for each in questions[-LABELLED:]]
        answers, sentence = [], self._nodes[number]
        for each in questions:
            assert isinstance(each.view, View)
            self._fill(row := np.full(len(self._columns), self._back), sentence, each.view)
            answers.append(each.dealt[row[column]])
        return answers

    def _fill(self, row: np.ndarray, node: str, view: View) -> None:
        """Set the option for each column of `node`, where that is not `back`."""
        text, others = view.text, len(self._characters) + 1
        if node == text:
            row[:] = self._columns
        elif text.startswith(node):
            row[others:] = self._columns[others:]
        elif node.startswith(text):
            row[:] = self._columns[self._characters.index(node[len(text)])]
            for option, word in enumerate(view.words, len(self._fixed)):
                if word and node.startswith(word):
                    row[:] = option
                elif word == f"{node} ":
                    row[others - 2] = option

    def _words(self, text: str, shares: np.ndarray) -> tuple[str, ...]:
        """A word keeps its slot while it can. New ones wait until the text changes anyway."""
        ended = shares[:, len(self._characters) - 1]
        likely = {
            f"{node} ": ended[number]
            for number in np.flatnonzero(ended > HOLD).tolist()
            if (node := self._nodes[number]).startswith(text)
            and node != text
            and " " not in node[len(text) :]
        }
        new = [w for w in likely if w not in self.view.words and likely[w] > OFFER]
        new.sort(key=likely.__getitem__, reverse=True)
        is_urgent = new and (likely[new[0]] > URGENT or not any(self.view.words))
        if text == self.view.text and not is_urgent:
            return self.view.words
        words = [word if word in likely else "" for word in self.view.words]
        for word in new:
            least = min(words, key=lambda each: likely.get(each, 0))
            if likely.get(least, 0) < likely[word] / 4:
                words[words.index(least)] = word
        return tuple(words)

    def _show(self, view: View) -> None:
        slots = (word and f"+{word[len(view.text) :]}" for word in view.words)
        self.view, self.names = view, (*self._fixed, *slots)
        self._members = {}

    def _shares(self, open_ones: Evidence) -> np.ndarray:
        """Shape (nodes, columns): of the belief, with all that begins so."""
        held = self._held(open_ones)
        held /= held.sum()
        totals = self._table(held).sum(axis=1).tolist()
        for number in range(len(totals) - 1, 0, -1):
            totals[self._origins[number] // len(self._columns)] += totals[number]
        held[self._origins[1:]] = totals[1:]
        return self._table(held)

    def _reconsider(self, text: str, chance: float) -> None:
        """With that `chance`, the person now wants to leave `text` at one of its letters."""
        ways = {self._numbers[text[:n]]: NEARER ** (len(text) - n) for n in range(len(text) + 1)}
        moved = np.outer(chance * self.wealth.sum(axis=1), self._spread(ways))
        self.wealth = (1 - chance) * self.wealth + moved

    def _spread(self, weights: dict[int, float]) -> np.ndarray:
        """Shape (hypotheses,), with a sum of 1: as predicted from the nodes that have `weights`."""
        inflows = [weights.get(0, 0.0)]
        for number, origin in enumerate(self._origins[1:], 1):
            predicted = inflows[origin // len(self._columns)] * self._local.item(origin)
            inflows.append(weights.get(number, predicted))
        shares = np.repeat(inflows, len(self._columns)) * self._local
        shares[self._origins[1:]] = 0
        return shares / shares.sum()

    def _split(self, hypotheses: list[int]) -> None:
        nodes = [self._text(each) for each in hypotheses]
        local = np.array([self._chances_after(node) for node in nodes])
        wealth = self.wealth[:, hypotheses, None] * local
        self.wealth[:, hypotheses] = 0
        self.wealth = np.hstack([self.wealth, wealth.reshape(len(wealth), -1)])
        self._local = np.r_[self._local, local.ravel()]
        self._numbers |= {node: number for number, node in enumerate(nodes, len(self._nodes))}
        self._nodes += nodes
        self._origins += hypotheses

    def _chances_after(self, text: str) -> np.ndarray:
        wishes = self._wishes * (1 if text == self._start else LATER)
        return np.r_[(1 - wishes.sum()) * self._predictor.next(text), wishes]

    def _table(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, len(self._columns))

    def _text(self, hypothesis: int) -> str:
        number, column = divmod(hypothesis, len(self._columns))
        return self._nodes[number] + self._characters[column]

    def _hypothesis(self, text: str) -> int:
        return self._numbers[text[:-1]] * len(self._columns) + self._characters.index(text[-1])
