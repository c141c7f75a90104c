"""The variables of a MAT file of any version, once its claims are known to be within limits."""

from pathlib import Path
from typing import Any


def recognises(start: bytes) -> bool:
    return start[124:128] in (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM")


def read_variables(path: Path) -> dict[str, Any]:
    """Structs are dicts, cells are lists, and axes of length one are dropped."""
    from pymatreader import read_mat

    return {name: value for name, value in read_mat(path).items() if not name.startswith("__")}
