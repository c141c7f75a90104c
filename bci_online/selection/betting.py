"""Choosing among many: ask a question, bet on its answer, and act only when one option has won.

So a weak user takes longer, and errs no more. The bound on unwanted picks needs two things of this
module: only `_earn` adds wealth, and nothing that times or weighs a question looks at its deal.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct, structs

from bci_online.control.commands import STOP
from bci_online.control.schemes import (
    Beliefs,
    Page,
    Remainder,
    Resumable,
    Timed,
)
from bci_online.control.settings import SHORTEST_QUESTION, SchemeOptions
from bci_online.motion import UNITS, Limits
from bci_online.selection.answers import (
    MEMORY,
    AnswerModel,
    Heard,
    Learned,
    Lessons,
    Standardiser,
    Trace,
)
from bci_online.selection.belief import Belief, Question
from bci_online.selection.board import Board
from bci_online.selection.menu import WAKE, Item, is_pointing
from bci_online.selection.moves import SHORTEST_PICK, Move
from bci_online.selection.navigator import UNDOABLE, MenuNavigator
from bci_online.selection.pointing import PointingBelief
from bci_online.selection.writing import WritingBelief

# A pick costs a wealth of 1. These are shares of an hour's bound.
STAKE, INCOME = 0.5, 0.5  # what an awake scheme begins with; what an hour adds
HIGHEST_STAKE = 1.0  # more would make no pick sooner
WAKING = 0.25  # of the stake. The rest is won while an option becomes sure.
WAKING_BITS = 6  # below that, lies the wealth of someone who rests
SLOW_SECONDS = 60.0  # a pick that takes twice as long is allowed half the doubt
DROWSY = 50  # times less wealth than at first, or than resting holds, means nothing is wanted
AWAKE_SECONDS = 10.0  # at least
STALE_SECONDS = 300.0  # after which a move is not the one just made
FAINT_SECONDS = 120.0  # of questions that get nowhere
RECOVERY = 0.2  # the pace at which sleep makes up for those


class Tally(Struct):
    """What has come of a scheme's use so far. `bits` and `seconds` are those of its picks."""

    picks: int = 0
    undos: int = 0
    bits: float = 0.0
    seconds: float = 0.0


class _BeforePick(NamedTuple):
    """What an undo goes back to, and the pick's own bits and name."""

    lessons: Lessons
    labels: dict[Trace, int]
    bits: float
    name: str


class SelectionScheme(Timed):
    """Asks questions until one option has won. A subclass says which questions.

    Parameters
    ----------
    navigator
        The menu to pick from.
    options
        How long a pick's command and a question last, and the bound on unwanted picks.
    seconds
        The time between two decisions.
    answers
        What the person's answers look like. It learns from their picks.
    """

    def __init__(
        self, navigator: MenuNavigator, options: SchemeOptions, seconds: float, answers: AnswerModel
    ) -> None:
        super().__init__(navigator.commands, options.step, seconds)
        self.answers, self.tally = answers, Tally()
        self._navigator, self._options = navigator, options
        self._sensitivity = 0.0
        self._standardised = Standardiser(answers.count, seconds)
        self._random: np.random.Generator | None = None
        self._open: deque[Question] = deque()  # those whose evidence is still coming
        self._settled: deque[tuple[Question, Heard]] = deque(maxlen=MEMORY)
        self.labels: dict[Trace, int] = {}  # the answers to the newest questions that led to picks
        self._before: deque[_BeforePick] = deque(maxlen=UNDOABLE)
        self._next_board: Board | None = None
        self._in_vain = 0.0  # seconds
        self._move: Move | None = None  # the last
        self._limits, self._is_held, self._place = Limits(), False, (0.5, 0.5)
        self._begin_page(self._stake)
        self._is_stopped = True

    @property
    def options(self) -> Sequence[str]:
        return [option.name for option in self._navigator.options]

    @property
    def page(self) -> Page:
        return self._page

    @property
    def shares(self) -> Mapping[str, float]:
        return self._shares

    @property
    def traces(self) -> list[Trace]:
        """Those of the questions whose evidence is still coming."""
        return [question.trace for question in self._open]

    @property
    def is_faint(self) -> bool:
        return self._in_vain > FAINT_SECONDS

    @property
    def remainder(self) -> Remainder | None:
        return self._move.remainder if self._move and self.command != STOP else None

    def follow(self, limits: Limits, is_held: bool) -> None:
        if is_held and not self._is_held:  # a carer may move it now, or stand behind it
            if self.command in UNITS:
                self._navigator.was_held()
                self.interrupt()
            self._forget()
        self._limits, self._is_held = limits, is_held

    @property
    def resumable(self) -> Resumable:
        return self._navigator.resumable

    def restore(self, earlier: Resumable) -> None:
        self._navigator.restore(earlier)
        self._ask_afresh()

    @property
    def learned(self) -> Learned:
        return structs.replace(self.answers.learned, picks=dict(+self._navigator.picks))

    def change(self, board: Board) -> None:
        """Go on with another menu, once no pick is half made."""
        self._next_board = board

    def fit(self, title: str, room: int | None) -> None:
        if self._navigator.fit(title, room):
            self._ask_afresh()

    def get_ready(self) -> None:
        if self._next_board and self.command == STOP and self._navigator.is_at_first_page:
            self._navigator.change(self._next_board)
            self._next_board, self.commands = None, self._navigator.commands
            self._ask_afresh()
        self._belief.get_ready()

    def interrupt(self) -> None:
        if self.command != STOP:
            self._show()
        super().stop()
        while self._open:  # what was heard of them still counts
            self._settle(self._open.popleft())

    def stop(self) -> None:
        if not self._is_stopped:
            self._open.clear()
            self.interrupt()
            self._navigator.forget()
            self._navigator.let_go()
            self._ask_afresh()
        self._is_stopped = True

    def decide(self, decision: Beliefs) -> None:
        self._is_stopped, is_stricter = False, decision.sensitivity < self._sensitivity
        self._sensitivity = decision.sensitivity
        if is_stricter:
            self._belief.limit(self._stake)
        self.get_ready()
        if self._move and self._moving():
            self._follow_move(self._move, decision.intent)
            return
        if not self._random:  # new on every day, and the same in every replay
            noise = -1000 * np.log(decision.probabilities.clip(1e-300, 1))
            self._random = np.random.default_rng(noise.round().astype(int))
        evidence = self._standardised(self._of_answers(decision.probabilities), self._expected)
        self._unpaid += self._seconds
        for question in self._open:
            question.trace.add(evidence, decision.features)
        if self._open and self._open[0].trace.is_whole:
            self._settle(self._open.popleft())
            self._conclude()
        if self.command == STOP and not (self._open and self._open[-1].trace.is_asking):
            self._ask(self._random)

    @property
    def _bound(self) -> float:
        return self._options.bound(self._sensitivity)

    @property
    def _stake(self) -> float:
        return min(STAKE * self._bound, HIGHEST_STAKE)

    @property
    def _wealth(self) -> float:
        return float(self._belief.wealth.sum())

    def _ask_afresh(self) -> None:
        """With no more wealth than there is, so that nothing but time adds any."""
        self.question = self.offer = None
        self._begin_page(min(self._stake, self._wealth))

    def _begin_page(self, wealth: float) -> None:
        """Share `wealth` out among the options that are now on show, and ask afresh."""
        self._belief = self._new_belief(wealth * self.answers.lessons.trust)
        self._show()
        self._longest = len(self.text or "")
        self._open.clear()
        self._settled.clear()
        self._unpaid = self._awake_for = 0.0  # seconds
        self._is_idle, self._began_with = self.asleep, max(wealth, WAKING * self._stake)
        self._review()

    def _new_belief(self, wealth: np.ndarray) -> Belief:
        options, weights = self._navigator.options, np.array(self._navigator.weights)
        if self.asleep:
            return Belief([WAKE], np.ones(1), wealth)
        if writer := self._navigator.writer:
            return WritingBelief(options, weights, wealth, writer.predictor, writer.draft)
        if is_pointing(options):
            return PointingBelief(options, weights, wealth, self._place, self._navigator.board.menu)
        return Belief([each.name for each in options], weights, wealth)

    def _show(self) -> None:
        """Bring the page, the pointer and the text up to date."""
        belief, writer, self.pointer = self._belief, self._navigator.writer, None
        if isinstance(belief, PointingBelief):
            self.pointer = self._place = belief.view
        if isinstance(belief, WritingBelief) and writer:
            writer.draft = belief.view.text
        self.text = writer.draft if writer else None
        self._page = belief.page(self._navigator.page(self.asleep))

    def _text_has_changed(self, text: str) -> None:
        """A sentence must win its bet anew, or half of one would pay for a pick an hour later."""
        self._belief.limit(self._stake)
        self.tally.seconds += max(0.0, self._awake_for - AWAKE_SECONDS)
        self._awake_for = min(self._awake_for, AWAKE_SECONDS)
        if len(text) > self._longest:
            self._longest, self._in_vain = len(text), 0.0

    def _ask(self, random: np.random.Generator) -> None:
        so_far = [
            (each, self.answers.likelihoods(Heard(each.trace.means()))) for each in self._open
        ]
        text, pace = self.text, self._navigator.pace
        if is_new := self._belief.prepare(so_far):
            self._show()
            self._review()
        if self.text is not None and self.text != text:
            self._text_has_changed(self.text)
        reading = pace * self._options.read_time if is_new else 0.0
        trace = Trace(max(SHORTEST_QUESTION, pace * self._options.dwell), self._seconds, reading)
        dealt, odds = self._deal(self._belief.chances(so_far), random)
        self._open.append(Question(self._belief.view, dealt, odds, trace))

    def _settle(self, question: Question) -> None:
        features = question.trace.features()
        pattern = None if features is None else self._standardised.pattern(features)
        heard = Heard(question.trace.means(), pattern)
        self._belief.weigh(question, self.answers.likelihoods(heard))
        if question.trace.is_whole:
            self._settled.append((question, heard))
        self._earn()
        self._review()

    def _earn(self) -> None:
        seconds, self._unpaid = self._unpaid, 0.0
        self._belief.earn(INCOME * self._bound * seconds / 3600 * self.answers.lessons.trust)
        self._awake_for += seconds
        self._is_idle = self.asleep or self._is_drowsy()
        # Or under `scan`, which does not sleep, a long rest would outweigh all answers after it.
        resting = self._belief.resting
        resting *= min(1.0, 2 * DROWSY * self._wealth / (resting.sum() + 1e-300))
        if self._is_idle or self._wealth > 1 or self._belief.resting.sum() > self._wealth:
            self._in_vain = max(0.0, self._in_vain - RECOVERY * seconds)
        else:
            self._in_vain = min(self._in_vain + seconds / self._belief.effort, 1.5 * FAINT_SECONDS)

    def _review(self) -> None:
        """Work out what follows from the wealth: the shares, and how far to expect rest."""
        wealth, stake = self._wealth, self._stake
        # The logarithm grows steadily while the questions are answered.
        wakefulness = min(
            1.0, max(0.0, 1 + math.log2(wealth / stake / WAKING + 1e-9) / WAKING_BITS)
        )
        self._expected = self.answers.at_rest * (1 - wakefulness if self._is_idle else 0)
        if self.asleep:
            self._shares = {WAKE: wakefulness}
        else:  # a bar is full when its option has both the belief and the wealth for a pick
            near = self._belief.chances() * math.sqrt(min(1.0, wealth / (1 + stake)))
            self._shares = dict(zip(self._belief.names, near.tolist(), strict=True))

    def _is_drowsy(self) -> bool:
        least = max(self._began_with, self._belief.resting.sum()) / DROWSY
        if self._awake_for > STALE_SECONDS * self._belief.effort:
            least = max(least, self._began_with / 2)  # as the lowest gain loses very slowly
        return self._awake_for >= AWAKE_SECONDS and self._wealth < least

    def _conclude(self) -> None:
        """Pick the option that has won, if one has."""
        belief, wealth = self._belief, self._wealth
        if wealth >= 1 + self._stake:
            chances = belief.can_pick * belief.chances() * wealth / (wealth + belief.resting.sum())
            doubt = belief.doubt * 2 ** (self._sensitivity / 2)
            # Faint answers creep up to the limit, where clear ones leap far past it.
            if 1 - chances.max() <= doubt * min(
                1.0, belief.effort * SLOW_SECONDS / self._awake_for
            ):
                self._pick(int(chances.argmax()))
                return
        if belief.is_spent:
            self._ask_afresh()
        elif self._awake_for > STALE_SECONDS or self._is_idle:
            self._forget()

    def _forget(self) -> None:
        options = self._navigator.options
        self._navigator.forget()
        if options is self._navigator.options:
            self._show()
        else:
            self._ask_afresh()

    def _pick(self, index: int) -> None:
        option = self._navigator.options[index]
        self._learn(option, self._belief.bits(index))
        if act := self._navigator.pick(option):
            self._move = move = Move(act, self._step, self._limits)
            if self._is_held and act.command in UNITS:
                self._navigator.was_held()
                move.length = 0.0
            self._begin(act.command, max(move.length, SHORTEST_PICK + self._seconds))
            self.picked, self.typed, self.move = option.name, act.typed, move.size
            self.tally.picks += 1
            self.calls += act.calls
            if (outcome := self._navigator.page(self.asleep).outcome) and outcome.said:
                self.said, self.said_seq = outcome.said, self.said_seq + 1
        self._in_vain = 0.0
        self._begin_page(1e-9 if self.asleep else self._stake)

    def _learn(self, option: Item, bits: float) -> None:
        """A pick labels the questions that led to it. An undo takes back the labels before it."""
        belief, answers, tally = self._belief, self.answers, self.tally
        if not self._navigator.undoes(option):
            self._before.append(_BeforePick(answers.lessons, self.labels, bits, option.name))
            self._navigator.picks[option.name] += 1
            tally.bits += bits
        else:
            tally.undos += 1
            if self._before:
                lessons, self.labels, lost, name = self._before.pop()
                self._navigator.picks[name] -= 1
                answers.restore(lessons)
                tally.bits -= lost
        tally.seconds += self._awake_for
        given = belief.answers_to([question for question, _ in self._settled])
        told = [*zip(given, [*self._settled][len(self._settled) - len(given) :], strict=True)]
        labelled = [(answer, heard) for answer, (_, heard) in told]
        answers.learn(labelled, belief.wealth.sum(axis=1) / self._wealth)
        labels = self.labels | {question.trace: answer for answer, (question, _) in told}
        self.labels = dict([*labels.items()][-MEMORY:])

    def _follow_move(self, move: Move, intent: int) -> None:
        goes_on = move.goes_on(self._seconds, intent)
        self._navigator.moved(move.seconds, move.gone)
        if not goes_on:
            self.interrupt()
        if self.command == STOP:
            self._show()  # for what undo would now do

    def _of_answers(self, probabilities: np.ndarray) -> np.ndarray:
        return probabilities

    def _deal(
        self, chances: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Put a new question on show, and return its `dealt` and `odds`."""
        raise NotImplementedError
