"""The service with its outputs, for `serve` and for `bci-online run`."""

import logging
import math
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import structs

from bci_online.acquisition.playback import Playback
from bci_online.api.attached import AttachedReceiver
from bci_online.api.browser import start_console
from bci_online.api.keywords import called_with
from bci_online.api.model import Model, as_model
from bci_online.api.options import RunOptions
from bci_online.api.sources import follow_markers, open_source
from bci_online.coaching.countdown import Countdown
from bci_online.coaching.history import rescue
from bci_online.options import FilePath
from bci_online.service.files import Log, Recorder
from bci_online.service.lsl_outlets import DecisionOutlets
from bci_online.service.network import Publisher
from bci_online.service.service import Service, decoding
from bci_online.service.standing import StandingStop
from bci_online.storage import check_outputs

if TYPE_CHECKING:
    from bci_online.console.console import Console

log = logging.getLogger(__name__)


@contextmanager
def served(
    model: Model,
    name: str,
    options: RunOptions,
    browse: bool = False,
    lent: "Console | None" = None,
) -> Iterator[Service]:
    """A service on the source `name`, ready to run. Its outputs are open, the most urgent first.

    It is shown in the `lent` console, or else in one of its own if the options say so.
    """
    check_outputs([options.log, options.record], [model.path, Path(name)])
    check_outputs([options.record], overwrite=options.overwrite)
    source = open_source(name, options, model.fitted)
    replayed = source.recording if isinstance(source, Playback) else None
    with decoding(model.fitted, source, options, math.isinf(options.speed)) as service:
        judge = service.judge
        service.duration = math.inf if options.duration is None else options.duration
        publisher = service.attach(Publisher(options.zmq, options.keys, options.insecure))
        judge.orders_port = publisher.take_orders(judge.run, service.order, options.orders_port)
        if not options.zmq.endswith((":*", ":0")):  # a port left to chance is no earlier service's
            service.attach(StandingStop(publisher.address, judge.stops))
        if options.lsl:
            service.attach(DecisionOutlets(model.classes))
        if options.record:
            rescue(options.record, model.path)
            service.attach(Recorder(options.record, options.overwrite, replayed))
        if options.log:
            service.attach(Log(options.log, may_wait=bool(replayed)))
        countdown = service.attach(Countdown(model.fitted))
        log.info("Publishing on %s.", publisher.address)
        objection: Callable[[], str] = str
        if options.drive is not None:
            receiver = AttachedReceiver(options.drive, publisher.address, options.keys, service.end)
            objection = service.enter_context(closing(receiver)).objection
        if lent or options.console or options.console_port is not None:
            from bci_online.console.live import Live

            console = lent or service.enter_context(
                closing(start_console(options.console_port, browse))
            )
            usual = None if lent or options.drive is not None else options
            live = Live(service, model.fitted, model.path, countdown, False, usual, objection)
            console.show(live, service)
        if options.markers:
            memory, reading = model.fitted.reading, options.reading
            events = (memory.events or {}) | (reading.events or {})
            cues = structs.replace(reading, events=events, task=reading.task or memory.task)
            follow_markers(service, options.markers, cues)
        yield service


@dataclass
class Serving(RunOptions):
    model: Model | FilePath
    source: FilePath
    _: KW_ONLY
    verbose: bool = False


@called_with(Serving)
def serve(options: Serving) -> None:
    """Decode `source` and publish commands, until `duration`, the source's end or an interrupt.

    The keywords are the options of `bci-online run`. `verbose` prints what that command would, and
    comes with `console`, whose address has to be told.
    """
    with ExitStack() as stack:
        if options.verbose or options.console or options.console_port is not None:
            stack.enter_context(_printing_log())
        service = stack.enter_context(served(as_model(options.model), str(options.source), options))
        stack.enter_context(_exiting_on_signals())
        service.run()
    if service.failed:
        raise OSError("The log or the recording could not be written to its end. Check the disk.")


@contextmanager
def _printing_log() -> Iterator[None]:
    package, handler = logging.getLogger("bci_online"), logging.StreamHandler()
    level = package.level
    package.setLevel(logging.INFO)
    package.addHandler(handler)
    try:
        yield
    finally:
        package.removeHandler(handler)
        package.setLevel(level)


@contextmanager
def _exiting_on_signals() -> Iterator[None]:
    """A signal that would kill the program lets the service say `closed` first."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    with ExitStack() as stack:
        for number in numbers * (threading.current_thread() is threading.main_thread()):
            if signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, lambda caught, _: sys.exit(128 + caught))
                stack.callback(signal.signal, number, signal.SIG_DFL)
        yield
