"""The loop of every receiver. A target sees only commands that it may obey, and `stop`."""

import logging
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Protocol, cast

from bci_online.client import Client, Command
from bci_online.errors import InputError
from bci_online.receivers.guard import Guard
from bci_online.wording import installing

TICK_SECONDS = 0.02

log = logging.getLogger(__name__)


class Target(Protocol):
    machine: bool  # whether it can hurt. A machine is given a command at every tick.

    def obey(self, command: Command) -> None: ...

    def close(self) -> None:
        """Let go of every key, and stop every motor."""


class Machine(Target, Protocol):
    def trouble(self) -> str | None:
        """Why the far end may have missed commands, if it may. It is asked before each one."""


def drive(
    client: Client, target: Target, allowed: Collection[str], ended: Callable[[], bool]
) -> None:
    """Give `target` the client's commands until `ended`. The caller closes it."""
    guard, shown = Guard(allowed), None
    for command in _ticks(client) if target.machine else client:
        if ended():
            return
        status, style = command.command, logging.WARNING
        if target.machine and (refusal := guard.refusal(command, cast(Machine, target).trouble())):
            status, command = refusal, replace(command, command="stop", velocity=(0.0, 0.0))
        elif command.state != "ok":
            status = f"{command.state}: {command.reason}"
        else:
            cautions = guard.cautions(command)
            status, style = f"{status} (cautions: {cautions})" if cautions else status, logging.INFO
        target.obey(command)
        if shown != (shown := status):
            log.log(style, "%s", status)


def _ticks(client: Client) -> Iterator[Command]:
    while True:
        yield client.current()
        time.sleep(TICK_SECONDS)


@contextmanager
def needing(package: str) -> Iterator[None]:
    """Turn a library that is missing into its remedy."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(
            f"This receiver needs {error.name}, which is not installed. Run: {installing(package)}"
        ) from None
