"""A made-up person, whose answer raises its class's log-probability a second and a half late."""

from collections import deque

import numpy as np

from bci_online.control.schemes import Beliefs
from bci_online.control.settings import SchemeOptions
from bci_online.decoding.model import Answers
from bci_online.selection.answers import AnswerModel
from bci_online.selection.board import Board, board_of
from bci_online.selection.menu import WAKE, Menu
from bci_online.selection.navigator import MenuNavigator
from bci_online.selection.schemes import ChooseScheme, ScanScheme, make_writer
from bci_online.training.errands import option_for

SECONDS = 0.125
EIGHT = tuple("abcdefgh")
THREE, SWITCH = ("left", "right", "rest"), ("switch", "rest")


def scheme_of(options=EIGHT, answers=THREE, scan=False, learned=None, seconds=SECONDS, **settings):
    """`options` are names, or a menu's."""
    given = SchemeOptions(
        **{"offer" if isinstance(options, tuple) else "menu": options}, **settings
    )
    board = board_of(given)
    navigator = MenuNavigator(board, writer=board.menu.has_writer and make_writer(given, board))
    model = AnswerModel(2 if scan else len(answers), Answers(), learned)
    parts = navigator, SchemeOptions(step=1.0, **settings), seconds, model
    return ScanScheme(*parts) if scan else ChooseScheme(*parts, answers)


def navigator_of(options, **more):
    return MenuNavigator(Board(Menu(version=1, options=options)), **more)


def beliefs(logs, sensitivity=0.0):
    chances = np.exp(logs - np.max(logs))
    return Beliefs(chances / chances.sum(), -1, 0.0, sensitivity)


class Person:
    """`looks` (answers, classes) is what each answer adds, in units of `skill`.

    With `telling`, decisions have features, in one of which each answer shows by that much.
    """

    def __init__(
        self,
        skill,
        options=EIGHT,
        answers=THREE,
        seed=0,
        late=1.5,
        looks=None,
        telling=None,
        **more,
    ):
        self.scheme, self._answers = scheme_of(options, answers, **more), answers
        self.skill, self._telling, self._random = skill, telling, np.random.default_rng(seed)
        self._looks = np.eye(len(answers)) if looks is None else np.array(looks)
        self._late, self._noise = deque([-1] * round(late / SECONDS)), np.zeros(len(answers))
        self.time = 0.0

    def want(self, option):
        scheme = self.scheme
        option = WAKE if option and scheme.asleep else option
        asked = (scheme.question or {self._answers[0]: [scheme.offer]}).values()
        meant = [n for n, names in enumerate(asked) if option and option in names]
        self._late.append(meant[0] if meant else -1)
        self._noise = 0.85 * self._noise + 0.4 * self._random.normal(size=len(self._noise))
        decision = beliefs(self._noise + self.skill * self._looks[given := self._late.popleft()])
        if self._telling is not None:
            features = self._random.normal(size=len(self._answers))
            features[given] += self._telling
            decision = decision._replace(features=features)
        scheme.decide(decision)
        self.time += SECONDS
        return scheme.command

    def pick(self, option):
        """The command, and the seconds until it came."""
        start = self.time
        while (picked := self.want(option)) == "stop":
            assert self.time < start + 900
        while self.want(None) != "stop":
            pass
        return picked, self.time - start

    def write(self, sentence, until=None):
        """Want `sentence`, and give what is said. With `until`, stop once that is on show."""
        scheme, start = self.scheme, self.time
        while self.want(option_for(sentence, scheme.text or "", scheme.page.labels)) == "stop":
            if until and (scheme.text or "").startswith(until):
                return None
            assert self.time < start + 1800
        self.typed = scheme.typed
        while self.want(None) != "stop":
            pass
        return scheme.said

    def fall_asleep(self):
        start = self.time
        while not self.scheme.asleep:
            self.want(None)
            assert self.time < start + 900
