"""A simulated driver works a scheme, and a stand-in for the person gives the answers."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bci_online.control.commands import STOP
from bci_online.control.schemes import HoldScheme, Scheme
from bci_online.control.settings import Settings
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import REST
from bci_online.eeg.recording import RecordingData
from bci_online.motion import SIDES
from bci_online.selection.answers import REACTION
from bci_online.selection.betting import SelectionScheme
from bci_online.selection.menu import CALL, LEAVE, SLEEP, UNDO, WAKE
from bci_online.selection.schemes import ChooseScheme, make_scheme
from bci_online.training.splicing import Responder, SplicedResponder

LONGEST_TRY, BREATH = 6.0, 2.0  # seconds of imagining in vain, and of rest before the next try
PATIENCE = 300.0  # seconds, after which a pick is given up
PICKS = 24
UNWANTED = (SLEEP, UNDO, CALL, *SIDES)

Progress = Callable[[float], None]  # takes the share of the work that is done


class Try(NamedTuple):
    wanted: str
    given: str  # `stop` if it was given up
    seconds: float

    @property
    def is_right(self) -> bool:
        return self.given == self.wanted


class Driver:
    """Wants an option, sees the scheme, and imagines accordingly, a moment later.

    Under hold and step, the options are the commands of the tasks.
    """

    def __init__(self, person: Responder, scheme: Scheme) -> None:
        self._person, self.scheme, self.time, self.seconds = person, scheme, 0.0, person.seconds
        # A trial's EEG holds its person's own reaction to the cue on top of this one.
        self._plans: deque[str | None] = deque([None] * round(REACTION / self.seconds))
        self._since = 0.0  # when the present try began

    def want(self, option: str | None, hesitates: bool = False) -> str:
        """Live through one decision, and give the option that is being carried out, or `stop`.

        A driver who `hesitates` has not yet taken the question in, and goes on as before.
        """
        self.imagine(self._plans[-1] if hesitates else self._plan(option))
        return STOP if self.scheme.command == STOP else self.scheme.picked or self.scheme.command

    def imagine(self, task: str | None) -> None:
        """Live through one decision, having just resolved on `task`."""
        self._plans.append(task)
        self.time += self.seconds
        if decision := self._person.decision(self._plans.popleft()):
            self.scheme.decide(decision)
        else:
            self.scheme.interrupt()

    def pick(self, option: str) -> tuple[str, float]:
        """What comes of wanting `option`, and after how many seconds. The move is then sat out."""
        start = self.time
        while (given := self.want(option)) == STOP and self.time < start + PATIENCE:
            pass
        seconds = min(self.time - start, PATIENCE)
        self.sit_out()
        return given, seconds

    def sit_out(self) -> None:
        """Want nothing until the move is over."""
        end = self.time + PATIENCE
        while self.want(None) != STOP and self.time < end:
            pass

    def idle(self, seconds: float) -> int:
        """How many moves begin while nothing is wanted."""
        end, moves = self.time + seconds, 0
        while self.time < end:
            before = self.scheme.command
            self.want(None)
            moves += self.scheme.command not in (STOP, before)
        return moves

    def _plan(self, option: str | None) -> str | None:
        scheme, tasks = self.scheme, self._person.tasks
        if option and scheme.page and option not in scheme.page.labels:
            ways_out = (WAKE, LEAVE, UNDO)  # the last declines a confirmation
            option = next((each for each in ways_out if each in scheme.page.labels), None)
        if isinstance(scheme, ChooseScheme):
            asked = (scheme.question or {}).items()
            return next((answer for answer, names in asked if option in names), None)
        if isinstance(scheme, SelectionScheme):
            return option and scheme.offer and (tasks[-1] if scheme.offer == option else REST)
        holding = isinstance(scheme, HoldScheme)
        if holding and scheme.command == option:
            self._since = self.time
        elif not option or scheme.command != STOP or self.time > self._since + LONGEST_TRY:
            self._since = self.time + BREATH * (not holding or scheme.command == STOP)
        return tasks[scheme.commands.index(option)] if option and self.time >= self._since else None


def picks(driver: Driver, count: int = PICKS, progress: Progress = lambda share: None) -> list[Try]:
    """Want the options that are shown, in turn."""
    scheme, random = driver.scheme, np.random.default_rng(0)
    tries, waiting = list[Try](), list[str]()
    while len(tries) < count:
        options = [each for each in scheme.options if each not in UNWANTED] or scheme.options
        waiting = [each for each in waiting if each in options]
        waiting = waiting or random.permutation(options).tolist()
        option = waiting.pop()
        tries.append(Try(option, *driver.pick(option)))
        progress(len(tries) / count)
    return tries


def driver_of(
    model: ModelData,
    recordings: Sequence[RecordingData],
    settings: Settings,
    seed: int = 0,
) -> Driver:
    """Under hold and step, each task is a command of its own."""
    scheme = make_scheme(model, {task: task for task in model.tasks}, settings)
    return Driver(SplicedResponder(model, recordings, settings.sensitivity, seed), scheme)
