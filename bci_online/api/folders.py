"""A folder given in the place of recordings."""

import logging
from collections.abc import Sequence
from pathlib import Path

from bci_online.errors import InputError

# The first kind that a folder holds is taken: beside it, the later kinds are notes or labels.
KINDS = (
    (".xdf", ".gdf", ".edf", ".bdf", ".vhdr", ".fif", ".set"),
    (".mat", ".npz", ".npy", ".dat"),
    (".csv", ".tsv"),
    (".txt",),
)

log = logging.getLogger(__name__)


def with_folders(paths: Sequence[Path]) -> list[Path]:
    """`paths`, with each folder's recordings in its place, in the order of their names."""
    return [file for path in paths for file in (_recordings(path) if path.is_dir() else [path])]


def _recordings(folder: Path) -> list[Path]:
    files = [path for path in sorted(folder.glob("[!.]*")) if path.is_file()]
    for suffixes in KINDS:
        if found := [path for path in files if path.suffix.lower() in suffixes]:
            log.info("From %s: %s.", folder, ", ".join(path.name for path in found))
            return found
    raise InputError(f"The folder {folder} holds no recording. Name the files, or another folder.")
