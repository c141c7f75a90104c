"""Writes recordings as EEG-BIDS, through mne-bids."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.errors import InputError
from bci_online.wording import installing

if TYPE_CHECKING:
    from mne.io import RawArray

TASK = "bci"
PEOPLE = "participants.tsv"


def add_runs(folder: Path, subject: str | None, raws: Iterable["RawArray"]) -> list[Path]:
    """Add each as a run of `subject`, or of a new one, and return their files.

    After any failure, also one of `raws` itself, the set is as it was.
    """
    if not (find_spec("mne_bids") and find_spec("pybv")):
        raise InputError(f"--bids needs more libraries. Run: {installing('mne-bids')} pybv")
    if subject is not None and not re.fullmatch(r"(sub-)?[A-Za-z0-9]+", subject):
        raise InputError(f"--subject {subject} is no label of BIDS. Use only A to Z and digits.")
    is_new = not folder.exists() or (folder.is_dir() and not any(folder.glob("[!.]*")))
    if not (is_new or (folder / "dataset_description.json").is_file()):
        raise InputError(f"{folder} holds other things than a BIDS set. Name a new folder.")
    numbers = (f"{n:02}" for n in count(1))
    label = subject or next(each for each in numbers if not (folder / f"sub-{each}").exists())
    label = label.removeprefix("sub-")
    try:
        with _only_adding(folder, f"sub-{label}"):
            return [_write(raw, folder, label) for raw in raws]
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot write to {folder} ({error}). Check that the disk has room, or choose another."
        ) from None


@contextmanager
def _only_adding(folder: Path, subject: str) -> Iterator[None]:
    """mne-bids rewrites the set's own tables, which its authors may have filled in."""

    def listed() -> set[Path]:
        return {*filter(Path.exists, [folder]), *folder.glob("*"), *(folder / subject).rglob("*")}

    before, scans = listed(), folder / subject / f"{subject}_scans.tsv"
    tables = (*folder.glob("participants.*"), *folder.glob("README*"), scans)
    kept = {path: path.read_bytes() for path in tables if path in before}
    try:
        yield
    except BaseException:
        for path in sorted(listed() - before, reverse=True):
            with suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()
        raise
    else:
        kept.pop(scans, None)
        if not re.search(rf"\b{subject}\b".encode(), kept.get(folder / PEOPLE, b"")):
            kept.pop(folder / PEOPLE, None)
    finally:
        for path, content in kept.items():
            path.write_bytes(content)


def _write(raw: "RawArray", folder: Path, label: str) -> Path:
    from mne_bids import BIDSPath, write_raw_bids

    parts = {"subject": label, "task": TASK, "root": folder, "datatype": "eeg", "suffix": "eeg"}
    runs = (BIDSPath(**parts, run=n) for n in count(1))
    path = next(each for each in runs if not any(each.directory.glob(f"{each.basename}.*")))
    raw.set_montage(None)  # BIDS is for positions that were measured
    # The cue of a cut-out trial may come before the first sample, which BrainVision refuses.
    early, raw.annotations.onset = raw.annotations.onset, raw.annotations.onset.clip(0)
    with warnings.catch_warnings(action="ignore"):  # of channels that are no voltages
        write_raw_bids(
            raw, path, format="BrainVision", allow_preload=True, overwrite=True, verbose="error"
        )
    if early.min(initial=0) < 0:
        events = path.copy().update(suffix="events", extension=".tsv").fpath
        _move_first_event(events, early[0], raw)
    return Path(path.update(extension=".vhdr").fpath)


def _move_first_event(table: Path, onset: float, raw: "RawArray") -> None:
    import pandas as pd

    events = pd.read_csv(table, sep="\t", dtype=str, keep_default_na=False)
    events.loc[0, ["onset", "sample"]] = str(onset), str(round(onset * raw.info["sfreq"]))
    events.to_csv(table, sep="\t", index=False, lineterminator="\n")
