"""When a machine must stand, and when it must then wait for a person."""

import sys
import time
from collections.abc import Collection

from bci_online.client import Command

STALL_SECONDS = 0.18  # a motor controller stops by itself after 0.2 s
ENDED_BY_A_PERSON = ("start", "person", "emergency", "fault")  # of `paused_by`
RESUME = "pause the service and resume it: `bci-online pause`, then `bci-online resume`"
RESTART = "start this receiver again: the service is too old to say who paused it"


class Guard:
    """Holds from any break until a person has paused and resumed the service, in plain sight."""

    def __init__(self, allowed: Collection[str]) -> None:
        self._allowed = allowed
        self._run: str | None = None
        self._time = 0.0
        self._held_after: str | None = None
        self._paused = False

    def cautions(self, command: Command) -> str:
        """Those that are not allowed."""
        return ", ".join(caution for caution in command.cautions if caution not in self._allowed)

    def refusal(self, command: Command, trouble: str | None) -> str | None:
        """Why the machine must stand at this tick, unless the service's state says it all."""
        run, now, cautions = command.message.get("run"), _now(), self.cautions(command)
        stalled = self._run and now - self._time > STALL_SECONDS
        breaks = {
            "a stall of this receiver": stalled,
            "a lost link": self._run and run != self._run,
            "a lost or new link to the machine": trouble,
            f"the caution {cautions}": cautions,
        }
        self._run, self._time = run or self._run, now
        if (cause := next(filter(breaks.get, breaks), None)) and "auto_resume" not in self._allowed:
            self._held_after, self._paused = cause, False
        if command.state == "paused" and command.message.get("paused_by") in ENDED_BY_A_PERSON:
            self._paused = True
        elif command.state == "ok" and self._paused:
            self._held_after, self._paused = None, False

        if trouble or command.state != "ok":
            return trouble
        if cautions:
            return f"refused because of {cautions}; see --allow"
        if self._held_after:
            remedy = RESUME if "paused_by" in command.message else RESTART
            return f"Held after {self._held_after}. To go on, {remedy}."
        # The machine may have stopped by itself. One stop makes it gather speed anew.
        return "This receiver stalled, so the machine starts from standing." if stalled else None


def _now() -> float:
    if sys.platform == "linux":  # whose monotonic clock halts while the computer sleeps
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()
