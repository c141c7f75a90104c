"""A launcher on the desktop."""

from collections.abc import Sequence
from pathlib import Path


def make_launcher(folder: Path, options: Sequence[str]) -> Path:
    raise NotImplementedError
