"""`bci-online run` and `demo`"""

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci_online.cli import options
from bci_online.cli.attached import AttachedReceiver
from bci_online.cli.browser import ConsolePort, live_scene, start_console
from bci_online.cli.ending import on_ending
from bci_online.cli.habits import Habits, with_habits
from bci_online.cli.options import Keys, ModelPath, Sensitivity, flag, option, with_options, within
from bci_online.cli.sources import Connection, SourceName
from bci_online.cli.terminal import tell
from bci_online.control.settings import MAX_GAP, SCHEMES, Settings
from bci_online.errors import InputError

if TYPE_CHECKING:
    from bci_online.acquisition.source import Source
    from bci_online.eeg.recording import Reading
    from bci_online.service.output import Output
    from bci_online.service.service import Service

MaxGap = Annotated[float, option("SECONDS", "How long without a fresh sample means no signal.")]
UsualSource = Annotated[
    str | None, option("SRC", "As `devices` lists them. Default: as last time with this model.")
]
Overwrite = Annotated[bool, flag("--overwrite", "Replace the recording if it exists.")]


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

        controller = service.controller
        replayed = source.recording if isinstance(source, Playback) else None
        publisher = stack.enter_context(closing(Publisher(self.zmq, self.keys, self.insecure)))
        controller.orders_port = publisher.take_orders(
            controller.run, service.order, self.orders_port
        )
        outputs: list[Output] = [publisher]
        if self.lsl:
            outputs.append(stack.enter_context(closing(DecisionOutlets(controller.model.classes))))
        if self.record:
            recorder = Recorder(self.record, self.overwrite, replayed)
            outputs.append(stack.enter_context(closing(recorder)))
        if self.log:
            outputs.append(stack.enter_context(closing(Log(self.log, may_wait=bool(replayed)))))
        outputs.append(countdown := Countdown(controller.model))
        tell(f"Publishing on {publisher.address}.")
        if self.drive is not None:
            receiver = AttachedReceiver(self.drive, publisher.address, self.keys, service.close)
            stack.enter_context(closing(receiver))
        if self.console or self.console_port is not None:
            live = live_scene(service, source, countdown, model)
            outputs.append(stack.enter_context(closing(live.rounds)))
            console = start_console(live, self.console_port, browse)
            outputs.append(stack.enter_context(closing(console)))
        return outputs


def run_service(service: "Service", outputs: "list[Output]", duration: float = math.inf) -> None:
    """Until it is told to end, or the end of `duration`."""
    from bci_online.cli.status import showing_status

    on_ending(lambda *_: service.close())
    with showing_status(service):
        service.run(outputs, duration)


@contextmanager
def _remembering(habits: Habits, model: Path, service: "Service") -> Iterator[None]:
    """Save once the source has proved itself, and again when the sensitivity changes."""
    done = threading.Event()

    def follow() -> None:
        saved, ending = None, False
        while not ending:
            ending, sensitivity = done.wait(1.0), service.controller.sensitivity
            if service.latest and service.latest.sample and sensitivity != saved:
                habits.options["sensitivity"], saved = sensitivity or None, sensitivity
                habits.save(model)

    thread = threading.Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def serve(
    model_path: Path,
    source_name: str,
    serving: Serving,
    connection: Connection,
    reading: "Reading",
    browse: bool = False,
    habits: Habits | None = None,
) -> None:
    from msgspec import structs

    from bci_online.acquisition.markers import Markers
    from bci_online.decoding.model_file import load_model
    from bci_online.service.service import Service

    duration = math.inf if serving.duration is None else within("--duration", serving.duration, 0)
    options.check_outputs([serving.log, serving.record], [model_path, Path(source_name)])
    settings = serving.settings(unhurried=math.isinf(connection.pace))
    model = load_model(model_path)
    source = connection.source(source_name, reading, model)
    service = Service(model, source, settings)
    on_ending(lambda *_: service.close())
    with ExitStack() as stack:
        outputs = serving.outputs(service, source, model_path, stack, browse)
        if serving.markers:
            events = (model.reading.events or {}) | (reading.events or {})
            cues = structs.replace(reading, events=events, task=reading.task or model.reading.task)
            stack.enter_context(closing(Markers(serving.markers, cues, service.cue)))
        if habits:
            stack.enter_context(_remembering(habits, model_path, service))
        run_service(service, outputs, duration)
    if any(output.failed for output in outputs):
        raise typer.Exit(1)


@with_habits
@with_options(serving=Serving, connection=Connection, reading=options.reading_options)
def run(
    model: ModelPath,
    habits: Habits,
    serving: Serving,
    connection: Connection,
    reading: "Reading",
    source: UsualSource = None,
) -> None:
    """Decode a source, and publish commands."""
    serve(model, str(source), serving, connection, reading, habits=habits)


@with_options(serving=Serving, connection=Connection, reading=options.reading_options)
def demo(
    serving: Serving,
    connection: Connection,
    reading: "Reading",
    source: SourceName = "simulator",
    no_browser: Annotated[bool, flag("--no-browser", "Do not open the console.")] = False,
) -> None:
    """Steer with a simulated participant, in the console."""
    from bci_online.storage import bundled

    model, serving = bundled("models") / "simulator.bci", replace(serving, console=True)
    serve(model, source, serving, connection, reading, browse=not no_browser)
