"""The service with its outputs, for `serve` and for `bci-online run`."""

import logging
import math
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from bci_online.api import options
from bci_online.api.attached import AttachedReceiver
from bci_online.api.browser import live_scene, start_console
from bci_online.api.options import ConsolePort, Keys, MaxGap, Sensitivity, flag, option, within
from bci_online.api.sources import Connection
from bci_online.control.settings import MAX_GAP, SCHEMES, Settings
from bci_online.errors import InputError

if TYPE_CHECKING:
    from bci_online.acquisition.source import Source
    from bci_online.api.model import Model
    from bci_online.eeg.recording import Reading
    from bci_online.service.output import Output
    from bci_online.service.service import Service

Overwrite = Annotated[bool, flag("--overwrite", "Replace the recording if it exists.")]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Serving:
    """What the service does, and where it publishes."""

    zmq: Annotated[str, option("ADDRESS", "Where to publish.")] = options.DEFAULT_ADDRESS
    lsl: Annotated[bool, flag("--lsl", "Also publish over LSL, to the whole network.")] = False
    log: Annotated[Path | None, option("FILE.jsonl", "Add every message to this file.")] = None
    record: Annotated[Path | None, option("FILE.xdf", "Record EEG, cues and decisions.")] = None
    overwrite: Overwrite = False
    markers: Annotated[str | None, option("NAME", "Record cues from this LSL stream.")] = None
    duration: Annotated[
        float | None, option("SECONDS", "End this long after the first sample.")
    ] = None
    map: Annotated[str, option("CLASS=COMMAND,...", "The command for each class.")] = ""
    sensitivity: Sensitivity = 0.0
    scheme: Annotated[str, option("hold|step|scan", "How imagining becomes commands.")] = "hold"
    step: Annotated[float, option("SECONDS", "step, scan: how long a move lasts.")] = Settings.step
    offer: Annotated[str, option("COMMAND,...", "scan: what to offer.")] = ",".join(Settings.offer)
    dwell: Annotated[float, option("SECONDS", "scan: the longest offer.")] = Settings.dwell
    clench: Annotated[bool, flag("--clench", "Pause on a jaw clench, and go on after two.")] = False
    latch: Annotated[bool, flag("--latch", "Start paused, and hold after a lost signal.")] = False
    max_gap: MaxGap = MAX_GAP
    keys: Keys = None
    insecure: Annotated[bool, flag("--insecure", "Publish to other machines without keys.")] = False
    orders_port: Annotated[int | None, option("PORT", "A fixed port for pause and resume.")] = None
    drive: Annotated[
        str | None, option("TARGET", 'Also start a receiver: keys, "osc HOST:PORT", ...')
    ] = None
    console: Annotated[bool, flag("--console", "Serve the browser console.")] = False
    console_port: ConsolePort = None

    def settings(self, unhurried: bool) -> Settings:
        if self.scheme not in SCHEMES:
            raise InputError(f"There is no scheme {self.scheme}. Choose from {', '.join(SCHEMES)}.")
        offer = tuple(filter(None, map(str.strip, self.offer.split(","))))
        if not offer or len({*offer, "stop"}) <= len(offer):
            raise InputError(
                f"--offer {self.offer} cannot be used. Name each command once, as in "
                "forward,left,right, and leave out stop, which follows every move."
            )
        return Settings(
            commands=options.pairs("--map", [self.map]),
            sensitivity=within("--sensitivity", self.sensitivity, -3, 3),
            latch=self.latch,
            scheme=self.scheme,
            step=within("--step", self.step, 0.05, 60),
            offer=offer,
            dwell=within("--dwell", self.dwell, 1.5, 60),
            clench=self.clench,
            max_gap=math.inf if unhurried else within("--max-gap", self.max_gap, 0.05, 10),
        )

    def outputs(
        self, service: "Service", source: "Source", model: Path, stack: ExitStack, browse: bool
    ) -> "list[Output]":
        """Open each, the most urgent first. `stack` closes them."""
        from bci_online.acquisition.playback import Playback
        from bci_online.coaching.countdown import Countdown
        from bci_online.service.files import Log, Recorder
        from bci_online.service.lsl_outlets import DecisionOutlets
        from bci_online.service.network import Publisher
        from bci_online.service.standing import StandingStop

        controller = service.controller
        replayed = source.recording if isinstance(source, Playback) else None
        publisher = stack.enter_context(closing(Publisher(self.zmq, self.keys, self.insecure)))
        controller.orders_port = publisher.take_orders(
            controller.run, service.order, self.orders_port
        )
        outputs: list[Output] = [publisher]
        if not self.zmq.endswith((":*", ":0")):  # a port left to chance is no earlier service's
            standing = StandingStop(publisher.address, controller.stops)
            outputs.append(stack.enter_context(closing(standing)))
        if self.lsl:
            outputs.append(stack.enter_context(closing(DecisionOutlets(controller.model.classes))))
        if self.record:
            recorder = Recorder(self.record, self.overwrite, replayed)
            outputs.append(stack.enter_context(closing(recorder)))
        if self.log:
            outputs.append(stack.enter_context(closing(Log(self.log, may_wait=bool(replayed)))))
        outputs.append(countdown := Countdown(controller.model))
        log.info("Publishing on %s.", publisher.address)
        if self.drive is not None:
            receiver = AttachedReceiver(self.drive, publisher.address, self.keys, service.close)
            stack.enter_context(closing(receiver))
        if self.console or self.console_port is not None:
            live = live_scene(service, source, countdown, model)
            outputs.append(stack.enter_context(closing(live.rounds)))
            console = start_console(live, self.console_port, browse)
            outputs.append(stack.enter_context(closing(console)))
        return outputs


class Served(NamedTuple):
    service: "Service"
    outputs: "list[Output]"
    duration: float


@contextmanager
def served(
    model: "Model",
    source_name: str,
    serving: Serving,
    connection: Connection,
    reading: "Reading",
    browse: bool = False,
) -> Iterator[Served]:
    """A service that is ready to run, with its outputs open."""
    from msgspec import structs

    from bci_online.acquisition.markers import Markers
    from bci_online.service.service import Service

    duration = math.inf if serving.duration is None else within("--duration", serving.duration, 0)
    options.check_outputs([serving.log, serving.record], [model.path, Path(source_name)])
    settings = serving.settings(unhurried=math.isinf(connection.pace))
    source = connection.source(source_name, reading, model.fitted)
    service = Service(model.fitted, source, settings)
    with ExitStack() as stack:
        outputs = serving.outputs(service, source, model.path, stack, browse)
        if serving.markers:
            memory = model.fitted.reading
            events = (memory.events or {}) | (reading.events or {})
            cues = structs.replace(reading, events=events, task=reading.task or memory.task)
            stack.enter_context(closing(Markers(serving.markers, cues, service.cue)))
        yield Served(service, outputs, duration)


def serve(
    model: "Model | str | os.PathLike[str]",
    source: "str | os.PathLike[str]",
    *,
    verbose: bool = False,
    **keywords: Any,
) -> None:
    """Decode `source` and publish commands, until `duration`, the source's end or an interrupt.

    `keywords` are the options of `bci-online run`. `verbose` prints what that command would, and
    comes with `console`, whose address has to be told.
    """
    from bci_online.api.keywords import convert, refuse_others, take
    from bci_online.api.model import as_model

    serving, connection = take(Serving, keywords), take(Connection, keywords)
    name, reading = convert("source", source, str), take(options.reading_options, keywords)
    refuse_others("serve", keywords)
    with ExitStack() as stack:
        if verbose or serving.console or serving.console_port is not None:
            stack.enter_context(_printing_log())
        ready = served(as_model(model), name, serving, connection, reading)
        service, outputs, duration = stack.enter_context(ready)
        stack.enter_context(_exiting_on_signals())
        service.run(outputs, duration)
    if any(output.failed for output in outputs):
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
