"""Choose a file's reader by its first bytes, and turn whatever goes wrong into InputError."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from bci_online.eeg.recording import Reading
from bci_online.errors import InputError
from bci_online.recordings.contents import FORMATS, Contents
from bci_online.recordings.formats import (
    brainvision,
    edf,
    eeglab,
    fif,
    gdf,
    mat,
    mat_file,
    table,
    text,
    xdf,
)

_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def open_contents(path: Path, reading: Reading, memory: Reading, test_trials: bool) -> Contents:
    """`test_trials` asks for the unlabelled trials of a file that keeps them apart."""
    header = path.with_suffix(_HEADER_OF.get(path.suffix.lower(), path.suffix))
    path = header if header.is_file() else path
    with path.open("rb") as file:
        start = file.read(256)
    if start.startswith(b"GDF "):
        return gdf.read(path)
    if start.startswith(b"XDF:"):
        return xdf.read(path, reading, memory)
    if start.startswith(fif.MAGIC):
        return fif.read(path)
    if edf.recognises(start):
        return edf.read(path)
    if brainvision.recognises(start):
        return brainvision.read(path)
    if mat_file.recognises(start, path):
        variables = mat_file.read_variables(path)
        dataset = eeglab.dataset(variables)
        return eeglab.read(dataset, path) if dataset else mat.read(variables, test_trials)
    if header != path and not text.encoding_of(start):
        raise InputError(f"It needs its header, {header.name}. Put that in the same folder.")
    if start.startswith((b"PK\3\4", b"\x1f\x8b")):
        raise InputError("It is an archive or a workbook. Unpack it, or save the sheet as CSV.")
    if not text.encoding_of(start):
        raise InputError(f"It is no recording of a known format. Give {FORMATS}.")
    return table.read(path, reading, memory)


@contextmanager
def reading_file(path: Path) -> Iterator[None]:
    """Name `path` in every error, and keep the libraries' warnings and logs from the user."""
    logs = [logging.getLogger(name) for name in ("mne", "pyxdf.pyxdf")]
    for log in logs:
        log.addFilter(_drop)
    try:
        if not path.is_file():
            what = "It is not a file" if path.exists() else "There is no such file"
            raise InputError(f"{what}. Check the path.")
        if not path.stat().st_size:
            raise InputError("It is empty. Check that it was saved whole.")
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(
            f"{path}: It does not fit in memory. Pick fewer --channels, or export a part of it."
        ) from None
    except Exception as error:  # on a damaged file, the libraries raise every kind there is
        cause = str(getattr(error, "strerror", None) or error)[:200].rstrip(".")
        raise InputError(
            f"{path}: It cannot be read: {cause or 'it is damaged'}. "
            "Check that it is whole and readable, or export it again."
        ) from error
    finally:
        for log in logs:
            log.removeFilter(_drop)


def _drop(record: logging.LogRecord) -> bool:
    return False
