"""When a machine must stand, and when it must then wait for a person."""

import sys
import time
from collections.abc import Collection

from bci_online.client import Command

STALL_SECONDS = 0.18  # a motor controller stops by itself after 0.2 s
ENDED_BY_A_PERSON = ("start", "person", "emergency", "fault")  # of `paused_by`
RESUME = "press Pause and then Resume, or type `bci-online pause` and then `bci-online resume`"
CHOOSE = "A resting person gives commands under this scheme, so run with --menu wheelchair. "


class Guard:
    """Holds from any break until a person has paused and resumed the service, in plain sight."""

    def __init__(self, allowed: Collection[str]) -> None:
        self._allowed = allowed
        self._run: str | None = None
        self._last_tick = self._tick = _now()
        self._held_after: str | None = None
        self._paused = False
        self._spent: object = None
        self._hold("the start of this receiver")

    def refusal(self, command: Command, trouble: str | None, hold: str | None = None) -> str | None:
        """Why the machine must stand at this tick, unless the service's state says it all.

        `trouble` is that of the link to the machine. A `hold` is the machine's own, so its end
        needs no person, but no move that it met goes on.
        """
        self._last_tick, self._tick = self._tick, _now()
        run, cautions = command.message.get("run"), not_allowed(command, self._allowed)
        if cautions:
            self._hold(f"the caution {cautions}")
        if trouble:
            self._hold("a lost or new link to the machine")
        if self._run and run != self._run:
            self._hold("a lost link")
        self._run, stalled = run or self._run, self.stalled()

        if command.state == "paused" and command.message.get("paused_by") in ENDED_BY_A_PERSON:
            self._paused = True
        elif command.state == "ok" and self._paused:
            self._held_after, self._paused = None, False

        if hold:
            self._spent = move_of(command)
        if trouble or hold or command.state != "ok":
            return trouble or hold
        if cautions:
            remedy = CHOOSE if "false_commands" in cautions else ""
            return f"Refused because of {cautions}. {remedy}To accept it, give --allow {cautions}."
        if self._held_after:
            return f"Held after {self._held_after}. To go on, {RESUME}."
        if command.command != "stop" and move_of(command) == self._spent:
            return "The machine was held during this move. It takes the next one."
        # The machine may have stopped by itself. One stop makes it gather speed anew.
        return "This receiver stalled, so the machine starts from standing." if stalled else None

    def stalled(self) -> bool:
        """Whether the machine has had to wait too long for this tick's command. That is a break."""
        if late := _now() - self._last_tick > STALL_SECONDS:
            self._hold("a stall of this receiver")
        return late

    def _hold(self, cause: str) -> None:
        if "auto_resume" not in self._allowed:
            self._held_after, self._paused = cause, False


def move_of(command: Command) -> object:
    """What tells one move from the next, even with no `stop` seen between them."""
    return command.command, command.message.get("run"), command.message.get("move_seq")


def not_allowed(command: Command, allowed: Collection[str]) -> str:
    """The command's other cautions, as --allow takes them."""
    return ",".join(caution for caution in command.cautions if caution not in allowed)


def _now() -> float:
    if sys.platform == "linux":  # whose monotonic clock halts while the computer sleeps
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()
