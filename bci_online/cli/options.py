"""The arguments and options that only the command line has."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from bci_online.api.options import flag, option


def with_options(
    **groups: Callable[..., Any],
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the parameters of each group, and pass it what the group makes of them.

    A command that takes a group as `**keywords` is passed its options as they are.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        declared = inspect.signature(command).parameters
        own = [p for p in declared.values() if p.name not in groups]
        members = {name: inspect.signature(group).parameters for name, group in groups.items()}
        shared = [parameter for each in members.values() for parameter in each.values()]

        @functools.wraps(command)
        def call(**values: Any) -> None:
            made = {
                name: group(**{key: values.pop(key) for key in members[name]})
                for name, group in groups.items()
                if declared[name].kind is not inspect.Parameter.VAR_KEYWORD
            }
            command(**values, **made)

        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in own + shared]
        call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        call.__annotations__ = {p.name: p.annotation for p in parameters}
        return call

    return decorate


Json = Annotated[bool, flag("--json", "Print one JSON object, and nothing else.")]
Files = Annotated[
    list[Path], Argument(metavar="FILE...", help="Recordings, or moabb:DATASET[/PERSON].")
]
ModelPath = Annotated[Path, Argument(metavar="MODEL", help="A model file, or `simulator`.")]
Labels = Annotated[
    list[Path] | None, option("FILE", "Labels for a recording's unlabelled trials; once for each.")
]
Report = Annotated[Path | None, option("FILE.html", "Also write a report with plots.")]
Address = Annotated[str, Argument(help="Where the service publishes.")]
NoBrowser = Annotated[bool, flag("--no-browser", "Show the cues in the terminal.")]
UsualSource = Annotated[
    str | None, option("SRC", "As `devices` lists them. Default: as last time with this model.")
]
