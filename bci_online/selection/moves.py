"""A pick's command while it lasts: its length, its size, and what may end it early."""

from typing import NamedTuple

from bci_online.control.evidence import NO_INTENT
from bci_online.control.schemes import Remainder
from bci_online.motion import UNITS, Limits

SHORTEST_PICK = 0.25  # seconds, so that no receiver can miss one
LAG_SECONDS = 1.6  # from a change of task until it shows in the decoder's output
LONG_MOVE = 4.0  # seconds, beyond which a task can end a move
SLACK, SLACK_SECONDS = 0.08, 0.2  # of time, for a receiver to reach a size and stop there by itself


class Act(NamedTuple):
    """What a pick does: its command, for how long or how far, and the text that it types."""

    command: str
    seconds: float | None = None
    typed: str | None = None
    size: float | None = None  # see `motion`
    calls: bool = False


class Move:
    """Follows `act` on a machine's `limits`. Unless it says otherwise, it lasts `step` seconds."""

    def __init__(self, act: Act, step: float, limits: Limits) -> None:
        self._act, self._limits = act, limits
        own = limits.seconds_for(act.command, act.size) if act.size else act.seconds
        self.length = own * (1 + SLACK) + SLACK_SECONDS if own and act.size else own or step
        self.seconds = 0.0  # for which it has lasted
        self._is_long = (own or (step if act.command in UNITS else 0)) > LONG_MOVE
        self._intent = NO_INTENT

    @property
    def size(self) -> dict[str, float] | None:
        """As a message gives it."""
        return {UNITS[self._act.command]: self._act.size} if self._act.size else None

    @property
    def gone(self) -> float:
        """Of its size."""
        command, size = self._act.command, self._act.size
        return min(size, self._limits.size_after(command, self.seconds)) if size else 0.0

    @property
    def remainder(self) -> Remainder | None:
        command, seconds, size = self._act.command, self._act.seconds, self._act.size
        if size:
            return Remainder(size - self.gone, UNITS[command], self._is_long)
        is_move = seconds or command in UNITS
        return (
            Remainder(max(0, self.length - self.seconds), "seconds", self._is_long)
            if is_move
            else None
        )

    def goes_on(self, seconds: float, intent: int) -> bool:
        """Let `seconds` pass. A task ends a long move, once the answer that picked it has faded."""
        self.seconds += seconds
        patience = LONG_MOVE if intent == self._intent else LAG_SECONDS
        self._intent = intent
        return not (self._is_long and intent != NO_INTENT and self.seconds >= patience)
