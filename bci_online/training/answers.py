"""From out-of-fold decisions: what a person's answers look like, and how choosing would go."""

from collections import deque

import numpy as np

from bci_online.control.settings import QUESTION_SECONDS, SchemeOptions
from bci_online.decoding.model import Answers, ModelData
from bci_online.eeg.classes import REST
from bci_online.selection.answers import (
    EDGES,
    REACTION,
    AnswerModel,
    Standardiser,
    Trace,
    moments_of,
    stored,
)
from bci_online.selection.board import board_of
from bci_online.selection.navigator import MenuNavigator
from bci_online.selection.schemes import ChooseScheme
from bci_online.training.closed_loop import Driver, picks
from bci_online.training.replay import Replay
from bci_online.training.splicing import Recalled

PER_SECOND = 4  # decisions, which are enough
QUESTIONS = 240
LEAST_REST = 30.0  # seconds
SLOWER = 1.3  # than the rehearsal, is later EEG: the geometric mean on training parts
EIGHT = SchemeOptions(scheme="choose", offer=tuple("abcdefgh"), language="en")


def _can_answer(replay: Replay) -> bool:
    has_rest = replay.probabilities.shape[1] > len(replay.tasks)
    tried = len(set(replay.labels)) == len(replay.tasks)
    return has_rest and tried and replay.free.sum() * replay.step >= LEAST_REST


def measure(replay: Replay) -> Answers:
    """The moments of one question, where the decisions of `replay` give answers at random."""
    if not _can_answer(replay := replay.thinned(PER_SECOND)):
        return Answers()
    person, classes = Recalled(replay), (*replay.tasks, REST)
    standardised, plans = Standardiser(len(classes), replay.step), deque[str | None]()
    plans += [None] * round(REACTION / replay.step)
    asked: list[tuple[int, Trace]] = []
    for answer in np.random.default_rng(0).permutation(QUESTIONS) % len(classes):
        asked.append((answer, trace := Trace(QUESTION_SECONDS, replay.step)))
        while trace.is_asking:
            plans.append(classes[answer])
            decision = person.decision(plans.popleft())
            evidence = standardised(decision.probabilities) if decision else np.zeros(len(classes))
            for _, each in asked[-len(EDGES) :]:
                each.add(evidence)
    whole = [(answer, trace.means()) for answer, trace in asked if trace.is_whole]
    return Answers(moments=stored(moments_of(whole, len(classes)) / len(whole)))


def one_of_eight(model: ModelData, replay: Replay) -> tuple[float | None, float | None]:
    """The share of the wanted picks that would be made rightly, and the seconds for one."""
    if not _can_answer(replay := replay.thinned(PER_SECOND)):
        return None, None
    answers = AnswerModel(len(model.classes), model.answers)
    navigator = MenuNavigator(board_of(EIGHT))
    scheme = ChooseScheme(navigator, EIGHT, replay.step, answers, model.classes)
    tries = picks(Driver(Recalled(replay), scheme))
    seconds = SLOWER * float(np.median([each.seconds for each in tries]))
    return sum(each.is_right for each in tries) / len(tries), seconds
