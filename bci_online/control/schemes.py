"""Schemes turn the decoder's output into commands. They count decisions, and have no clock."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from bci_online.control.commands import STOP
from bci_online.control.evidence import NO_INTENT
from bci_online.motion import Limits


class Beliefs(NamedTuple):
    probabilities: np.ndarray  # (classes,)
    intent: int  # a task's index, or NO_INTENT
    strength: float  # its evidence
    sensitivity: float = 0.0
    features: np.ndarray | None = None  # (features,): what the classifier was given


class Outcome(Struct, frozen=True):
    """What came of the last pick."""

    label: str
    said: str | None = None  # its words to speak
    done: bool = True  # or else it was declined, or could do nothing
    sound: str | None = None  # the name of a recording of them


class Remainder(Struct, frozen=True):
    """What is left of a move."""

    size: float
    unit: str  # metres, degrees or seconds
    ends_by_task: bool


class Page(Struct, frozen=True):
    """What a display shows of a menu."""

    title: str
    labels: Mapping[str, str]  # by the options' names, in the order of their places
    written: str  # the end of what has been typed
    outcome: Outcome | None
    slots: tuple[str, ...] = ()  # in the writer: the name of the word in each, or ""
    images: Mapping[str, str] = {}  # the names of the options' pictures
    can_split: bool = False  # for a screen that is too small


class Resumable(Struct, frozen=True):
    """What a restart must not lose of a menu."""

    written: str = ""
    draft: str = ""
    pace: float = 1.0  # times the usual length of a question


class Scheme:
    """`command`, its `strength` from 0 to 1, and the `offer` are those after the last decision."""

    def __init__(self, commands: Sequence[str]) -> None:
        self.commands = tuple(commands)  # those that it can give
        self.command, self.strength = STOP, 0.0
        self.offer: str | None = None
        self.question: Mapping[str, Sequence[str]] | None = None  # the options of each answer
        self.asleep = False
        self.picked: str | None = None
        self.typed: str | None = None  # the text that the present command types
        self.move: Mapping[str, float] | None = None  # its size, if it has one
        self.pointer: tuple[float, float] | None = None
        self.text: str | None = None  # that the writer shows
        self.said: str | None = None  # the words last given to the voice
        self.said_seq = self.calls = 0  # how often that was, and how often a carer was called

    def decide(self, decision: Beliefs) -> None:
        raise NotImplementedError

    def stop(self) -> None:
        """End any move at once, and forget what led up to it."""
        self.command, self.strength = STOP, 0.0
        self.offer = self.question = self.typed = self.move = None

    def interrupt(self) -> None:
        """End any move at once, for an artifact that will pass."""
        self.stop()

    def follow(self, limits: Limits, is_held: bool) -> None:
        """Take note of a machine's limits, and of whether its receiver holds it."""

    def restore(self, earlier: Resumable) -> None:
        """Go on from where an earlier run had come."""

    def fit(self, title: str, room: int | None) -> None:
        """Split the page of that `title` to have at most `room` options. None splits no page."""

    def get_ready(self) -> None:
        """Do now what would delay the next decision."""

    def sleep(self) -> None:
        """Fall asleep, if this scheme can."""

    @property
    def resumable(self) -> Resumable:
        return Resumable()

    @property
    def remainder(self) -> Remainder | None:
        return None

    @property
    def shares(self) -> Mapping[str, float]:
        """For displays: how near each option is to being chosen, from 0 to 1."""
        return {}

    @property
    def options(self) -> Sequence[str]:
        """What can be asked for now, or after waking."""
        return self.commands

    @property
    def page(self) -> Page | None:
        return None

    @property
    def is_faint(self) -> bool:
        """Whether the answers have got nowhere for a long while."""
        return False


class HoldScheme(Scheme):
    """The command lasts while the intent does. There is one of `commands` for each task."""

    def decide(self, decision: Beliefs) -> None:
        self.command = STOP if decision.intent == NO_INTENT else self.commands[decision.intent]
        self.strength = decision.strength


class Timed(Scheme):
    """A scheme whose moves last `step` seconds, with a decision every `seconds`."""

    def __init__(self, commands: Sequence[str], step: float, seconds: float) -> None:
        super().__init__(commands)
        self._step, self._seconds = step, seconds
        self._left = 0  # decisions

    def stop(self) -> None:
        super().stop()
        self._left = 0

    def _begin(self, command: str, seconds: float) -> None:
        Timed.stop(self)
        if command != STOP:
            self.command, self.strength = command, 1.0
            self._left = max(1, round(seconds / self._seconds))

    def _moving(self) -> bool:
        """Count a decision towards the move, if there is one. The last of them gives `stop`."""
        if not self._left:
            return False
        self._left -= 1
        if not self._left:
            Scheme.stop(self)
        return True


class StepScheme(Timed):
    """Each onset gives its command for a fixed time."""

    _intent = NO_INTENT

    def decide(self, decision: Beliefs) -> None:
        if not self._moving() and decision.intent not in (NO_INTENT, self._intent):
            self._begin(self.commands[decision.intent], self._step)
        self._intent = decision.intent

    def stop(self) -> None:
        super().stop()
        self._intent = NO_INTENT
