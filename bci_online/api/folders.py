"""A folder given in the place of recordings."""

import logging
from collections.abc import Sequence
from pathlib import Path

from bci_online.errors import InputError

log = logging.getLogger(__name__)


def with_folders(paths: Sequence[Path]) -> list[Path]:
    """`paths`, with each folder's recordings in its place, in the order of their names."""
    return [file for path in paths for file in (_recordings(path) if path.is_dir() else [path])]


def _recordings(folder: Path) -> list[Path]:
    from bci_online.recordings.beside import recordings_in

    if not (found := recordings_in(folder)):
        raise InputError(
            f"The folder {folder} holds no recording. Name the files, or another folder."
        )
    log.info("From %s: %s.", folder, ", ".join(path.name for path in found))
    return found
