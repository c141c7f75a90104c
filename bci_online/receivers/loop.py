"""The loop of every receiver. A target sees only commands that it may obey, and `stop`."""

import logging
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Protocol

from bci_online.client import Client, Command
from bci_online.errors import InputError

TICK_SECONDS = 0.02
STALL_SECONDS = 1.0  # a receiver that stood still for this long has lost its link too
HELD = (
    "Held after a lost link. To go on, pause the service and resume it: "
    "`bci-online pause`, then `bci-online resume`."
)

log = logging.getLogger(__name__)


class Target(Protocol):
    machine: bool  # whether it can hurt. A machine is given a command at every tick.

    def obey(self, command: Command) -> None: ...

    def close(self) -> None:
        """Let go of every key, and stop every motor."""


def drive(
    client: Client, target: Target, allowed: Collection[str], ended: Callable[[], bool]
) -> None:
    """Give `target` the client's commands until `ended`. The caller closes it."""
    latch = _Latch() if target.machine and "auto_resume" not in allowed else None
    shown = None
    for command in _ticks(client) if target.machine else client:
        if ended():
            return
        cautions = ", ".join(caution for caution in command.cautions if caution not in allowed)
        held = latch and latch.holds(command, time.monotonic())
        status, style = command.command, logging.WARNING
        if command.state != "ok":
            status = f"{command.state}: {command.reason}"
        elif target.machine and (held or cautions):
            status = f"refused because of {cautions}; see --allow" if cautions else HELD
            command = replace(command, command="stop", velocity=(0.0, 0.0))
        else:
            status, style = f"{status} (cautions: {cautions})" if cautions else status, logging.INFO
        target.obey(command)
        if shown != (shown := status):
            log.log(style, "%s", status)


def _ticks(client: Client) -> Iterator[Command]:
    while True:
        yield client.current()
        time.sleep(TICK_SECONDS)


class _Latch:
    """Holds from a lost link until a person has paused and resumed the service, in plain sight."""

    def __init__(self) -> None:
        self._run: str | None = None
        self._time = 0.0
        self._held = self._paused = False

    def holds(self, command: Command, now: float) -> bool:
        run = command.message.get("run")
        if self._run and (run != self._run or now - self._time > STALL_SECONDS):
            self._held, self._paused = True, False
        self._run, self._time = run or self._run, now
        # Every pause waits for a person's resume, except that of a clench, which a clench ends.
        if command.state == "paused" and "clench" not in (command.reason or "").lower():
            self._paused = True
        elif command.state == "ok" and self._paused:
            self._held = self._paused = False
        return self._held


@contextmanager
def needing(extra: str) -> Iterator[None]:
    """Turn a library that is missing into its remedy."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(
            f"This receiver needs {error.name}, which is not installed. "
            f'In the project\'s folder, run: pip install ".[{extra}]"'
        ) from None
