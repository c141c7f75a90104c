"""`bci-online run` and `demo`"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci_online.api.options import flag, reading_options
from bci_online.api.serving import Serving, served
from bci_online.api.sources import Connection, SourceName
from bci_online.cli.ending import on_ending
from bci_online.cli.habits import Habits, with_habits
from bci_online.cli.options import ModelPath, UsualSource, with_options

if TYPE_CHECKING:
    from bci_online.eeg.recording import Reading
    from bci_online.service.output import Output
    from bci_online.service.service import Service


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
    from bci_online import load

    with (
        served(load(model_path), source_name, serving, connection, reading, browse) as ready,
        _remembering(habits, model_path, ready.service) if habits else nullcontext(),
    ):
        run_service(*ready)
    if any(output.failed for output in ready.outputs):
        raise typer.Exit(1)


@with_habits
@with_options(serving=Serving, connection=Connection, reading=reading_options)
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


@with_options(serving=Serving, connection=Connection, reading=reading_options)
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
