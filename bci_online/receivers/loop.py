"""The loops of the receivers. A target sees only commands that it may obey, and `stop`."""

import logging
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Protocol

from bci_online.client import Client, Command
from bci_online.errors import InputError
from bci_online.motion import TICK_SECONDS, Limits, Wheels, size_of
from bci_online.receivers.guard import STALL_SECONDS, Guard, move_of, not_allowed
from bci_online.wording import installing

REPORT_SECONDS = 1.0
UNHEARD = (
    "The service takes no report from this receiver, so its board cannot show a hold, and a slow "
    "machine's moves fall short. Run this as the service's user, or with its keys."
)

log = logging.getLogger(__name__)


class Target(Protocol):
    """Something that cannot hurt."""

    def obey(self, command: Command) -> None: ...

    def close(self) -> None:
        """Let go of every key."""


class Machine(Protocol):
    """Something that can hurt. It is given a command at every tick."""

    wheels: Wheels
    hold: str | None  # why the far end itself stands still, as it has told `trouble`

    def trouble(self) -> str | None:
        """Why the far end may have missed commands, if it may. It is asked before each one."""

    def move(self, command: str, stalled: Callable[[], bool]) -> None:
        """Send one tick of `command`, unless `stalled`, which is asked at the last moment."""

    def close(self) -> None:
        """Stop every motor."""


def follow(
    client: Client, target: Target, allowed: Collection[str], ended: Callable[[], bool]
) -> None:
    """Give `target` each of the client's commands until `ended`. The caller closes it."""
    status = _Status(allowed)
    for command in client:
        if ended():
            return
        target.obey(command)
        status.show(command)


def drive(
    client: Client, machine: Machine, allowed: Collection[str], ended: Callable[[], bool]
) -> None:
    """Give `machine` what the guard lets through, until `ended`. The caller closes it."""
    guard, status, wheels = Guard(allowed), _Status(allowed), machine.wheels
    reporter, ticked = _Reporter(client, wheels.limits), time.monotonic()
    while not ended():
        trouble, command = machine.trouble(), client.current()
        before, ticked = ticked, time.monotonic()
        wheels.roll(min(ticked - before, STALL_SECONDS))
        if not (refusal := guard.refusal(command, trouble, machine.hold)):
            if command.command != "stop":
                wheels.aim(move_of(command), size_of(command.command, command.message.get("move")))
            machine.move(command.command, guard.stalled)
        if refusal or guard.stalled():  # a freeze may have come between the check and the write
            machine.move("stop", lambda: False)
        status.show(command, refusal)
        reporter.tell(refusal)
        time.sleep(TICK_SECONDS)


class _Reporter:
    """Tells the service why the machine stands, from a thread that no tick waits for."""

    def __init__(self, client: Client, limits: Limits) -> None:
        self._held: str | None = None
        self._changed = threading.Event()
        threading.Thread(target=self._report, args=[client, limits], daemon=True).start()

    def tell(self, held: str | None) -> None:
        if held != self._held:
            self._held = held
            self._changed.set()

    def _report(self, client: Client, limits: Limits) -> None:
        refusals = 0
        while True:
            self._changed.clear()
            try:
                client.report(self._held, **vars(limits))
                refusals, seconds = 0, REPORT_SECONDS
            except ConnectionRefusedError:
                refusals, seconds = refusals + 1, REPORT_SECONDS
                if refusals == 3:
                    log.warning(UNHEARD)
            except ConnectionError:  # no service yet, which should hear as soon as it is there
                seconds = 5 * TICK_SECONDS
            self._changed.wait(seconds)


class _Status:
    """Logs what the receiver does, whenever that changes."""

    def __init__(self, allowed: Collection[str]) -> None:
        self._allowed, self._shown = allowed, ""

    def show(self, command: Command, refusal: str | None = None) -> None:
        level, line = logging.WARNING, refusal or f"{command.state}: {command.reason}"
        if command.state == "ok" and not refusal:
            level, line = logging.INFO, command.command
            if cautions := not_allowed(command, self._allowed):
                line += f" (cautions: {cautions})"
        if line != self._shown:
            self._shown = line
            log.log(level, "%s", line, extra={"kind": "refusal" if refusal else "status"})


@contextmanager
def needing(package: str) -> Iterator[None]:
    """Turn a library that is missing into its remedy."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(
            f"This receiver needs {error.name}, which is not installed. Run: {installing(package)}"
        ) from None
