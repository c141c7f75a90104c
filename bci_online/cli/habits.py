"""The source and settings last used with each model. They are this machine's, not the model's."""

import functools
import inspect
import logging
import shlex
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal

import typer

from bci_online.api.options import reading_options
from bci_online.api.sources import Connection
from bci_online.cli.terminal import tell
from bci_online.errors import InputError

# What is not listed is never remembered, so no habit opens the service to the network.
SCHEME = ("scheme", "step", "offer", "dwell")
REMEMBERED = (
    "source",
    *(field.name for field in fields(Connection)),
    *inspect.signature(reading_options).parameters,
    *("map", *SCHEME, "clench", "sensitivity", "latch", "max_gap"),
)

log = logging.getLogger(__name__)


class Habits:
    """`options` are this command's, by their names in Python. None stands for the default."""

    def __init__(self, options: dict[str, Any]) -> None:
        self.options = options

    def save(self, model: Path, afresh: bool = False) -> None:
        """Options that this command lacks stay as they were, unless the model is made `afresh`."""
        import msgspec

        from bci_online.storage import atomic_write

        options = ({} if afresh else _load(model)) | self.options
        if Path(source := options["source"]).is_file() and source != "simulator":
            options["source"] = Path(source)
        kept = {name: value for name, value in options.items() if value is not None}
        stored = {"version": 1, "model": model, "options": kept}
        text = msgspec.json.encode(stored, enc_hook=lambda path: str(path.absolute()))
        try:
            _path(model).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with atomic_write(_path(model)) as file:
                file.write(msgspec.json.format(text))
        except (OSError, InputError):
            log.warning(
                "Cannot write %s, so these options are not remembered. "
                "Set BCI_ONLINE_HOME to a folder of your own.",
                _path(model),
            )


def with_habits(command: Callable[..., None]) -> Callable[..., None]:
    """Pass a command its `habits`. Without --source, they stand in for what was not typed."""
    parameters = dict(inspect.signature(command).parameters)

    @functools.wraps(command)
    def call(context: typer.Context, **values: Any) -> None:
        mine = [name for name in REMEMBERED if name in values]
        origins = {name: context.get_parameter_source(name) for name in mine}
        given = {name for name, origin in origins.items() if origin and origin.name != "DEFAULT"}
        if values["source"] is None:
            others = given | set(SCHEME if "scheme" in given else ())
            wanted = {name: parameters[name].annotation for name in mine if name not in others}
            recalled = _recall(values["model"], wanted)
            values, given = values | recalled, given | set(recalled)
        habits = Habits({name: values[name] if name in given else None for name in mine})
        command(**values, habits=habits)

    parameters["habits"] = parameters["habits"].replace(name="context", annotation=typer.Context)
    call.__signature__ = inspect.Signature([*parameters.values()])  # type: ignore[attr-defined]
    call.__annotations__ = {each.name: each.annotation for each in parameters.values()}
    return call


def _recall(model: Path, wanted: dict[str, Any]) -> dict[str, Any]:
    """The stored values of the `wanted` options, each of its type."""
    import msgspec

    stored = _load(model)
    if not stored.get("source"):
        raise InputError(
            f"No source is remembered for {model} on this machine. Give --source and its options "
            "once; `bci-online devices` lists the sources."
        )
    try:
        recalled = {
            name: msgspec.convert(stored[name], kind, dec_hook=lambda _, text: Path(text))
            for name, kind in wanted.items()
            if name in stored
        }
    except msgspec.ValidationError as error:
        raise InputError(f"{_path(model)} is damaged ({error}). Give --source again.") from None
    words = []
    for name, value in recalled.items():
        for each in value if isinstance(value, list) else [value]:
            words += [f"--{name.replace('_', '-')}", *([] if each is True else [str(each)])]
    tell(f"As last time: {shlex.join(words)}")
    return recalled


def _load(model: Path) -> dict[str, Any]:
    """Nothing if the file is absent, damaged or of a later version: it can be typed again."""
    import msgspec

    class Stored(msgspec.Struct):
        version: Literal[1]
        options: dict[str, Any]

    try:
        return msgspec.json.decode(_path(model).read_bytes(), type=Stored).options
    except (OSError, ValueError, msgspec.MsgspecError):
        return {}


def _path(model: Path) -> Path:
    """A model is known by where it lies. The bundled one is the same from every folder."""
    from bci_online.storage import home_file

    return home_file("models", model.resolve() if model.exists() else model, ".json")
