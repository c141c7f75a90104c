"""The files that a header names."""

from pathlib import Path, PureWindowsPath

from bci_online.errors import InputError


def companion(header: Path, name: str, suffix: str) -> Path:
    """The file `name` beside `header`, or the one that was renamed together with it."""
    name = PureWindowsPath(name).name
    for file in (header.parent / name, header.with_suffix(suffix)):
        if file.is_file():
            return file.absolute()
    raise InputError(f"It needs {name}, which is missing. Put that in the same folder.")
