"""The one live loop: waits for samples, has them processed, and tells its outputs."""

import gc
import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import threadpool_limits

from bci_online.acquisition.clock import now
from bci_online.acquisition.source import (
    Chunk,
    Connected,
    Cue,
    Ended,
    Event,
    Lost,
    Mark,
    Note,
    Source,
)
from bci_online.acquisition.supervisor import Acquisition
from bci_online.client import Order
from bci_online.control.pipeline import warm_up
from bci_online.control.settings import SchemeOptions, Settings
from bci_online.decoding.model import ModelData
from bci_online.decoding.own import Own
from bci_online.errors import InputError, MissingChannelsError
from bci_online.selection.schemes import SchemeParts
from bci_online.service.controller import Controller
from bci_online.service.machines import Report
from bci_online.service.message import Message
from bci_online.service.output import Output
from bci_online.service.processor import Processor, Snapshot
from bci_online.service.worker import Worker

HEARTBEAT_SECONDS = 0.08
SHORTEST_STOP = 0.25  # seconds for which it is published, so that no receiver can miss one

Attached = TypeVar("Attached", bound=Output)

log = logging.getLogger(__name__)


class Status(NamedTuple):
    """The newest message, and the snapshot of the same moment."""

    message: Message | None = None
    snapshot: Snapshot = Snapshot()


class Service(ExitStack):
    """The loop from a source to the outputs. Leaving its `with` closes the outputs.

    Its attributes are for any thread to read, and for itself alone to write. Other threads may call
    `call_soon` and the methods after it, up to `end`. The rest is for the loop's own thread.

    Parameters
    ----------
    source, processor
        What gives the samples, and what makes messages of them.
    clock
        Gives the time in seconds, on the clock of the source's stamps.
    acquire
        Starts to read a source. By default that is done in a process of its own.
    duration
        Seconds from the first sample to the end.
    patient
        Whether to wait for a source that is absent at the start.
    """

    def __init__(
        self,
        source: Source,
        processor: Processor,
        clock: Callable[[], float] = now,
        acquire: Callable[..., Acquisition] = Acquisition,
        duration: float = math.inf,
        patient: bool = False,
    ) -> None:
        super().__init__()
        self.source, self.processor, self.clock = source, processor, clock
        self.status = Status()
        self.inputs: Connected | None = None  # the source as it describes itself
        self.trouble: str | None = None  # why the source is lost
        self.imagining: str | None = None  # what a simulated participant is asked to imagine
        self._acquisition = acquire(source, lambda: self.imagining)
        self._duration, self._patient = duration, patient
        self._outputs: tuple[Output, ...] = ()
        self._inbox: deque[tuple[Callable[..., object], tuple[Any, ...]]] = deque()
        self._places: tuple[str, ...] | None = None
        self._rows: list[int] | None = None
        self._count = 0  # of the source's channels, before its others
        self._ending: str | None = None
        self._resume: int | None = None  # how many stops there had been when one was asked for
        self._stopped_at = -math.inf  # when the newest stop was first published
        self._unpublished: list[threading.Event] = []  # one for each order

    @property
    def failed(self) -> bool:
        """Whether a file could not be written."""
        return any(output.failed for output in self._outputs)

    def call_soon(self, action: Callable[..., object], *arguments: Any) -> None:
        """Have the loop call `action` between two messages. It must not wait for anything."""
        self._inbox.append((action, arguments))

    def order(self, order: Order) -> threading.Event:
        """Give an order. The event that is returned is set once a message shows it."""
        self.call_soon(self._apply, order, published := threading.Event())
        return published

    def hear(self, report: Report) -> None:
        """Pass on what a receiver has said of itself."""
        if report.board:
            self.call_soon(self.processor.see, self.clock(), True)
        else:
            self.call_soon(self.processor.hear, report, self.clock())

    def see(self) -> None:
        """Note that a screen shows the board."""
        self.call_soon(self.processor.see, self.clock())

    def rest(self, seconds: float) -> None:
        """Let no fault call for so long."""
        self.call_soon(setattr, self.processor.calls, "resting_until", self.clock() + seconds)

    def set_sensitivity(self, value: float) -> None:
        """Set the sensitivity, from -3 to 3, before the next message."""
        self.call_soon(self.processor.set_sensitivity, value)

    def use(self, options: SchemeOptions) -> None:
        """Go on with another scheme."""
        if isinstance(self.processor, Controller):
            self.call_soon(self.processor.use, options)

    def fit(self, title: str, room: int | None) -> None:
        """See `Scheme.fit`."""
        if isinstance(self.processor, Controller):
            self.call_soon(self.processor.fit, title, room)

    def imagine(self, label: str) -> None:
        """Tell a simulated participant what to imagine."""
        self.imagining = label

    def cue(self, cue: Cue) -> None:
        """Pass on a cue that the person is being shown. A simulated participant follows it."""
        self.imagine(cue.label)
        self.call_soon(self.announce, cue)

    def end(self, reason: str = "The service was told to end.") -> None:
        """Have the loop end. The first `reason` that is given goes into the last message."""
        self._ending = self._ending or reason

    def attach(self, output: Attached, owned: bool = True) -> Attached:
        """Tell `output` of everything from now on. If it is `owned`, close it with the service."""
        if owned:
            self.callback(output.close)
        self._outputs += (output,)
        return output

    def detach(self, output: Output) -> None:
        """Tell `output` nothing more. This does not close it."""
        self._outputs = tuple(each for each in self._outputs if each is not output)

    def place(self, names: tuple[str, ...] | None) -> None:
        """From now on, give the source's inputs these `names`, and drop the unused ones."""
        self._places = names
        if self.inputs:
            self.announce(self.inputs)

    def steps(self) -> Generator[None, None, None]:
        """Run the loop, one turn for each item. However that ends, `closed` is published."""
        gc.freeze()  # a full collection would otherwise walk every imported object
        with threadpool_limits(1), self._acquisition:
            try:
                yield from self._loop()
            except Exception as error:
                self.end(str(error) if isinstance(error, InputError) else "The service failed.")
                raise
            finally:
                gc.unfreeze()
                self.end()
                self._read_inbox()  # it may hold a stop
                self.processor.close(self._ending or "")
                self._publish()

    def _loop(self) -> Iterator[None]:
        processor, clock = self.processor, self.clock
        end, due = math.inf, clock()
        while not self._ending:
            time, deadline = clock(), processor.watchdog.deadline
            due = min(due, end, deadline if deadline > time else math.inf)
            item = self._acquisition.next(processor.wanted, due - time)
            self._read_inbox()
            decided = False
            if isinstance(item, Chunk):
                signal, others = item.signal[: self._count], item.signal[self._count :]
                item = Chunk(signal[self._rows] if self._rows else signal, item.times)
                end = min(end, clock() + self._duration)
                decided = processor.feed(item, clock())
            elif item:
                _log(item)
                self.announce(item)
            # A heartbeat is pointless while samples wait: a decision is about to follow.
            if decided or isinstance(item, Lost) or (item is None and clock() >= due):
                due = self._publish() + HEARTBEAT_SECONDS
            if isinstance(item, Chunk):
                for output in self._outputs:
                    output.samples(item)
                    output.other_samples(others)
                processor.get_ready()
            if clock() >= end:
                self.end(f"The duration of {self._duration:g} s is over.")
            yield

    def _publish(self) -> float:
        processor, published_stops = self.processor, self.status.snapshot.stops
        if self._resume is not None:
            self._resume_when_due(published_stops)
        message = processor.message(self.clock())
        for output in self._outputs:
            output.publish(message)
        self.status = Status(message, processor.snapshot(message.time))
        if processor.stops.count != published_stops:
            self._stopped_at = message.time
        while self._unpublished and self._resume is None:
            self._unpublished.pop().set()
        return message.time

    def _apply(self, order: Order, published: threading.Event) -> None:
        self._unpublished.append(published)
        if order is Order.RESUME:
            self._resume = self.processor.stops.count
        else:
            self.processor.apply(order)

    def _resume_when_due(self, published_stops: int) -> None:
        """A resume waits until the stop has been seen, and a later stop cancels it."""
        if self._resume != self.processor.stops.count:
            self._resume = None
        elif self._resume == published_stops and self.clock() >= self._stopped_at + SHORTEST_STOP:
            self._resume = None
            self.processor.apply(Order.RESUME)

    def _read_inbox(self) -> None:
        for _ in range(len(self._inbox)):  # and no more, or an eager display could starve the loop
            action, arguments = self._inbox.popleft()
            action(*arguments)

    def announce(self, event: Event | Mark) -> None:
        """Tell the processor and the outputs of `event`."""
        match event:
            case Connected():
                self.inputs, self.trouble, self._count = event, None, len(event.channels)
                event, self._rows = event.placed(self._places) or (event, None)
                self.processor.connect(event)
                for output in self._outputs:
                    output.connect(event)
            case Cue():
                for output in self._outputs:
                    output.cue(event)
            case Mark():
                for output in self._outputs:
                    output.mark(event)
            case Note(_, caution) if caution and caution not in self.processor.doubts:
                self.processor.doubts += (caution,)
            case Lost(reason, lacks_channels) if not self._ending:  # a SIGTERM may reach both
                if lacks_channels and not self.inputs:
                    raise MissingChannelsError(reason)
                if not (self.inputs or self._patient):
                    raise InputError(reason)
                if reason != self.trouble:
                    log.warning("%s", reason, extra={"lasting": True})
                self.trouble = reason
                self.processor.lose(reason)
            case Ended():
                self.end("The recording has ended.")


def _log(event: Event) -> None:
    match event:
        case Connected(name, rate, channels, notes):
            log.info("Reading %s at %g Hz: %s.", name, rate, " ".join(channels))
            for note in notes:
                log.warning("%s", note)
        case Note(text):
            log.warning("%s", text)


def decoding(
    model: ModelData,
    source: Source,
    settings: Settings,
    unhurried: bool = False,
    parts: SchemeParts | None = None,
    **options: Any,
) -> Service:
    """Make a service that decides with `model`.

    Parameters
    ----------
    model, source, settings
        What decodes, what is decoded, and how that becomes commands.
    unhurried
        Whether any sample counts as fresh, as in a replay at full speed.
    parts
        What the scheme is to go on from.
    **options
        Passed on to `Service`.
    """
    is_own = isinstance(model.recipe.classifier, Own)
    with threadpool_limits(1):
        model = warm_up(model, may_slow=not is_own)
    worker = Worker(model) if is_own and not unhurried else None
    model = worker.model if worker else model
    controller = Controller(model, settings, source.live, source.real_time, unhurried, parts)
    service = Service(source, controller, **options)
    if worker:
        worker.note = lambda entry: controller.note(entry)  # which a recorder sets later
        service.enter_context(worker)
    return service
