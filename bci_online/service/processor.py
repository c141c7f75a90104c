"""The base of what turns samples into messages: stops, timing and the fields that need no model."""

import math
import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from msgspec import Struct

from bci_online.acquisition.source import Chunk, Connected
from bci_online.client import Order
from bci_online.control.calls import Calls
from bci_online.control.check import Contact
from bci_online.control.schemes import Page, Remainder
from bci_online.control.stopping import Stop, Stops
from bci_online.service import journal
from bci_online.service.machines import Machines, Report
from bci_online.service.message import Message, State
from bci_online.service.watchdog import Watchdog

UNSEEN_SECONDS = 3.0  # since a screen last said that it shows the board


class Snapshot(Struct, frozen=True, gc=False):
    """What a display may know beside the message. Nothing in it changes afterwards."""

    contact: Contact | None = None  # while fresh samples come
    stops: int = 0  # how many there have been
    sensitivity: float = 0.0
    threshold: float = 1.0
    evidence: Sequence[float] = ()  # for each task, as are the gauges
    gauges: Sequence[float] = ()
    scheme: str = ""
    bound: float | None = None  # on its unwanted picks an hour
    faint: bool = False  # whether its answers get nowhere
    picked_ago: float = 0.0  # seconds
    commands: Mapping[str, str] = {}  # for each class
    choices: Sequence[str] = ()  # the commands that the scheme can give
    shares: Mapping[str, float] = {}  # how near each option is
    page: Page | None = None
    remainder: Remainder | None = None
    call: str | None = None  # why a carer is needed, in the person's language
    causes: str | None = None  # of a fault that calls, in English
    is_answered: bool = False  # whether a call has just been
    resting_for: float | None = None  # seconds in which no fault calls, if faults do
    clench: float | None = None  # the jaw's multiple of its resting level


class Processor:
    """Keeps the state from which the next message is made. It has no clock or socket of its own.

    Parameters
    ----------
    max_gap
        Seconds for which a sample counts as fresh.
    real_time
        Whether samples should come at their declared rate, which is then checked.
    latch
        Whether a fault holds the service at stop until a person resumes it.
    """

    def __init__(self, max_gap: float, real_time: bool, latch: bool = False) -> None:
        self.run = secrets.token_hex(4)
        self._orders_port: int | None = None
        self.sensitivity = 0.0
        self.note: Callable[[journal.Entry], object] = lambda entry: None  # for a journal
        self.doubts: tuple[str, ...] = ()  # the source's cautions
        self.stops, self.watchdog = Stops(latch), Watchdog(max_gap)
        self.machines, self.calls = Machines(), Calls()
        self.has_overlay, self._seen_at, self.now = False, math.inf, 0.0
        self._real_time = real_time
        self._lost: str | None = None
        self._closed: str | None = None
        self._seq = self._sample = 0

    @property
    def wanted(self) -> int:
        """How many more samples the next message needs."""
        raise NotImplementedError

    def advertise(self, orders_port: int) -> None:
        """Say in every message where orders are taken."""
        self._orders_port = orders_port

    def connect(self, source: Connected) -> None:
        """Note that `source` has connected, or has come back."""
        self.note(journal.Joined(source.rate, self._real_time))
        self._lost, self.doubts = None, ()
        if self._real_time:
            self.watchdog.expect(source.rate)

    def lose(self, reason: str) -> None:
        """Note that the source is lost. Messages give `reason` until it connects again."""
        self.note(journal.Missed(reason))
        self._lost = reason

    def close(self, reason: str) -> None:
        """Make every later message say `closed`, with `reason`."""
        self._closed = reason

    def apply(self, order: Order) -> None:
        """Pause, stop or resume, or answer a call."""
        self.note(journal.Ordered(order))
        if order is Order.ANSWER:
            self.calls.answer(self.now)
        else:
            self.stops.apply(order)

    def set_sensitivity(self, value: float) -> None:
        self.note(journal.Tuned(value))
        self.sensitivity = value

    def hear(self, report: Report, now: float) -> None:
        """Take note of what a machine's receiver says of itself."""
        self.note(journal.Reported(report, now))
        self.machines.hear(report, now)

    def see(self, now: float, is_overlay: bool = False) -> None:
        """Note that a screen shows the board. From then on, one is expected to."""
        self._seen_at = now
        self.has_overlay |= is_overlay

    @property
    def is_unseen(self) -> bool:
        return self.now > self._seen_at + UNSEEN_SECONDS

    def feed(self, chunk: Chunk, now: float) -> bool:
        """Consume samples, and say whether they call for a message."""
        self.note(fed := journal.Fed(len(chunk.times), float(chunk.times[-1]), now))
        self._sample += fed.samples
        self.watchdog.feed(fed.samples, fed.newest, now)
        return True

    def get_ready(self) -> None:
        """Do the work that can wait until a message is out."""

    def message(self, now: float) -> Message:
        """Make the next message. `now` is in seconds, on the clock of the samples' stamps."""
        raise NotImplementedError

    def snapshot(self, now: float) -> Snapshot:
        """Copy what a display needs beside the message, for another thread to read."""
        raise NotImplementedError

    def _stopped(self, state: State, reason: str | None) -> tuple[State, str | None]:
        """The signal's `state` and `reason`, unless the service is closed or stands still."""
        stop, held = self.stops.hardest, self.stops.reason
        if self._closed:
            return State.CLOSED, self._closed
        if not stop or (stop is Stop.FAULT and state in (State.BAD_SIGNAL, State.NO_SIGNAL)):
            return state, reason  # during a fault there is nothing to resume yet
        both = reason and stop not in (Stop.FAULT, Stop.CLENCH)
        return State.PAUSED, f"{held} Also: {reason}" if both else held

    def _message(self, now: float, state: State, reason: str | None, **decided: Any) -> Message:
        self._seq, self.now = self._seq + 1, now
        return Message(
            run=self.run,
            seq=self._seq,
            time=now,
            sample=self._sample,
            sample_time=self.watchdog.newest,
            state=state,
            reason=reason,
            orders_port=self._orders_port,
            paused_by=self.stops.hardest if state is State.PAUSED else None,
            **decided,
        )
