"""The subcommands, in the order in which a newcomer needs them."""

from typing import Annotated

import typer

from bci_online.cli.calibrate import calibrate, practice
from bci_online.cli.compare import compare
from bci_online.cli.devices import devices
from bci_online.cli.drive import drive
from bci_online.cli.export import export
from bci_online.cli.history import history
from bci_online.cli.inspect import inspect
from bci_online.cli.listen import listen
from bci_online.cli.orders import answer, keys, pause, resume, stop
from bci_online.cli.run import demo, run
from bci_online.cli.start import start
from bci_online.cli.train import evaluate, train
from bci_online.release import VERSION

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(VERSION)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """A real-time motor-imagery brain-computer interface. Research software, no medical device."""


_SETTING_UP = start, demo, devices, inspect, calibrate, practice, history, train, evaluate, compare
_RUNNING = run, listen, pause, stop, resume, answer, keys

for _command in (*_SETTING_UP, export, *_RUNNING):
    app.command()(_command)
app.add_typer(drive, name="drive")
