"""Choose a file's reader by its first bytes, and turn whatever goes wrong into InputError."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from bci_online.errors import InputError
from bci_online.recordings.contents import Contents
from bci_online.recordings.formats import edf, gdf, mat, mat_file, xdf
from bci_online.recordings.recording import Reading


def open_contents(path: Path, reading: Reading, test_trials: bool) -> Contents:
    """`test_trials` asks for the unlabelled trials of a file that keeps them apart."""
    with path.open("rb") as file:
        start = file.read(256)
    if start.startswith(b"GDF "):
        return gdf.read(path)
    if start.startswith(b"XDF:"):
        return xdf.read(path, reading)
    if edf.recognises(start):
        return edf.read(path)
    return mat.read(mat_file.read_variables(path), test_trials)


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
