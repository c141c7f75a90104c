"""`bci-online run` and `demo`"""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from bci_online.api.options import OutletOptions, RunOptions, SourceOptions
from bci_online.cli.options import ModelPath, SourceName, UsualSource, flag, with_options
from bci_online.options import options_of


@with_options(RunOptions)
def run(
    model: ModelPath,
    source: UsualSource = None,
    afresh: Annotated[
        bool, flag("--afresh", "With --source: forget the settings that are not typed now.")
    ] = False,
    **typed: Any,
) -> None:
    """Decode a source, and publish commands."""
    from bci_online.coaching.setup import Setup

    outlets = list(options_of(OutletOptions))
    setup = Setup(model, {"source": source, **typed}, options_of(SourceOptions), outlets)
    typed = setup.recall(options_of(RunOptions))
    source, options = typed.pop("source"), RunOptions(**typed)

    def remember(sensitivity: float) -> None:
        if sensitivity != options.sensitivity or "sensitivity" in setup.typed:
            setup.typed["sensitivity"] = sensitivity
        setup.keep(afresh=afresh)

    _serve(model, str(source), options, remember=remember)


@with_options(RunOptions)
def demo(
    source: SourceName = "simulator",
    no_browser: Annotated[bool, flag("--no-browser", "Do not open the console.")] = False,
    **typed: Any,
) -> None:
    """Steer with a simulated participant, in the console."""
    from bci_online.storage import bundled

    typed["console"] = True
    options = RunOptions(**typed)
    _serve(bundled("models") / "simulator.bci", source, options, browse=not no_browser)


def _serve(
    model: Path,
    source: str,
    options: RunOptions,
    browse: bool = False,
    remember: Callable[[float], None] = lambda sensitivity: None,
) -> None:
    """`remember` is told the sensitivity once the source has proved itself, and when it changes."""
    from bci_online.api.model import load
    from bci_online.api.serving import served
    from bci_online.cli.status import steering

    done = threading.Event()

    def follow() -> None:
        saved, ending = None, False
        while not ending:
            ending, latest, shown = done.wait(1.0), service.latest, service.snapshot
            if latest and latest.sample and saved != (saved := shown.sensitivity):
                remember(shown.sensitivity)

    with served(load(model), source, options, browse) as service, steering(service):
        (thread := threading.Thread(target=follow, daemon=True)).start()
        try:
            service.run()
        finally:
            done.set()
            thread.join()
    if service.failed:
        raise typer.Exit(1)
