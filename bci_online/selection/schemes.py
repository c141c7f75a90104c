"""`choose` and `scan`, which differ in the questions that they ask, and making any scheme."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from bci_online.control.evidence import task_odds
from bci_online.control.schemes import (
    Beliefs,
    HoldScheme,
    Scheme,
    StepScheme,
)
from bci_online.control.settings import SchemeOptions
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import REST
from bci_online.errors import InputError
from bci_online.language.languages import load_language
from bci_online.language.neural import Neural
from bci_online.language.prediction import Predictor
from bci_online.language.texts import read_sentences
from bci_online.language.writer import Change, Writer
from bci_online.selection.answers import (
    AnswerModel,
    Learned,
)
from bci_online.selection.belief import halves, one_offer
from bci_online.selection.betting import DROWSY, WAKING, SelectionScheme
from bci_online.selection.board import Board, board_of
from bci_online.selection.navigator import MenuNavigator
from bci_online.selection.writing import WritingBelief

BLANK_SECONDS = 0.25  # between two turns of one offer


class ChooseScheme(SelectionScheme):
    """Each question shares the options out among the model's `classes`, of which rest is last."""

    def __init__(
        self,
        navigator: MenuNavigator,
        options: SchemeOptions,
        seconds: float,
        answers: AnswerModel,
        classes: Sequence[str],
    ) -> None:
        super().__init__(navigator, options, seconds, answers)
        self.classes = tuple(classes)

    def sleep(self) -> None:
        self.asleep = True
        self._navigator.forget()
        self._navigator.let_go()
        self._navigator.home()
        self._begin_page(min(self._wealth, WAKING * self._stake / DROWSY))

    def _conclude(self) -> None:
        """Wake, fall asleep or pick, if it is time to."""
        if self.asleep:
            if self._wealth >= WAKING * self._stake:
                self.asleep = False
                self._begin_page(self._wealth)
        elif self._is_idle:
            if isinstance(self._belief, WritingBelief) and (writer := self._navigator.writer):
                writer.draft = self._belief.meant  # what rest has spelt since then is not
            self.sleep()
        else:
            super()._conclude()

    def _pick(self, index: int) -> None:
        self.asleep = self._navigator.sleeps(self._navigator.options[index])
        super()._pick(index)

    def _deal(
        self, chances: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        dealt, odds = halves(chances, len(self.classes), random)
        self._belief.deal(dealt)
        places = list(zip(self._belief.names, dealt.tolist(), strict=True))
        self.question = {
            answer: tuple(name for name, at in places if name and at == index)
            for index, answer in enumerate(self.classes)
        }
        return dealt, odds


class ScanScheme(SelectionScheme):
    """Asks about one option at a time, which is drawn by its chance. Any task says yes."""

    _next: str | None = None  # the offer, while it is blank

    def decide(self, decision: Beliefs) -> None:
        super().decide(decision)
        if self._open and self._open[-1].trace.length * self._seconds >= BLANK_SECONDS:
            self.offer = self._next

    def _of_answers(self, probabilities: np.ndarray) -> np.ndarray:
        return np.exp([float(task_odds(probabilities)), 0.0])

    def _deal(
        self, chances: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        dealt, odds = one_offer(chances, 2, random)
        self._next = None if dealt.all() else self._belief.names[dealt.argmin()]
        self.offer = None if self._next == self.offer else self._next
        return dealt, odds


class SchemeParts(NamedTuple):
    """What a scheme may be given ready, from a person's files."""

    board: Board | None = None  # by default, that which its options name
    learned: Learned | None = None  # what earlier use of that scheme has taught
    writer: Writer | None = None  # by default, one that knows nothing of earlier use


def make_writer(
    options: SchemeOptions,
    board: Board,
    sentences: Sequence[str] = (),
    phrases: Sequence[str] = (),
    changed: Callable[[Change], object] = lambda change: None,
    executor: Executor | None = None,
) -> Writer:
    """One for a person who has said `sentences`. See `Writer` and `Neural` for the rest."""
    language, name = load_language(board.words.language), options.language_model
    sentences = [*(read_sentences(options.own_text) if options.own_text else ()), *sentences]
    neural = Neural(name, language, sentences, executor) if name else None
    return Writer(Predictor(language, sentences, neural), phrases, changed, sentences)


def make_scheme(
    model: ModelData,
    commands: Mapping[str, str],
    options: SchemeOptions,
    parts: SchemeParts | None = None,
) -> Scheme:
    """Make the scheme that `options` describe.

    Parameters
    ----------
    model
        The model whose decisions the scheme will be given.
    commands
        The command for each of the model's tasks.
    options
        The scheme's name and options.
    parts
        What it is to go on from.
    """
    seconds = model.recipe.samples(model.rate)[1] / model.rate
    of_tasks = [commands[task] for task in model.tasks]
    if options.scheme == "hold":
        return HoldScheme(of_tasks)
    if options.scheme == "step":
        return StepScheme(of_tasks, options.step, seconds)
    if REST not in model.classes:
        raise InputError(
            f"--scheme {options.scheme} tells imagining from rest, and this model has no rest "
            "class. Train one on recordings with rest between the trials, or choose --scheme step."
        )
    board, learned, writer = parts or SchemeParts()
    menu = (board := board or board_of(options)).menu
    if options.scheme == "scan" and (menu.has_pointer or menu.has_writer):
        raise InputError(
            "A page that moves the pointer or writes asks about all its options at once, so it "
            "cannot be scanned. Give --scheme choose, which also works with one task."
        )
    writer = writer or (make_writer(options, board) if menu.has_writer else None)
    navigator = MenuNavigator(board, options.call, options.has_receiver, writer)
    navigator.picks.update(learned.picks if learned else {})
    if options.scheme == "scan":
        return ScanScheme(navigator, options, seconds, AnswerModel(2, model.answers, learned))
    answers = AnswerModel(len(model.classes), model.answers, learned)
    return ChooseScheme(navigator, options, seconds, answers, model.classes)
