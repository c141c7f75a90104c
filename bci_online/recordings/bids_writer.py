"""Writes recordings as EEG-BIDS, through mne-bids."""

import re
from collections.abc import Callable
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from bci_online.errors import InputError
from bci_online.wording import installing

if TYPE_CHECKING:
    from mne.io import RawArray

TASK = "bci"


def bids_writer(folder: Path, subject: str | None) -> Callable[["RawArray"], Path]:
    """Gives what adds a run of `subject`, or of a new one, and returns its file."""
    if not (find_spec("mne_bids") and find_spec("pybv")):
        raise InputError(f"--bids needs more libraries. Run: {installing('mne-bids')} pybv")
    if subject is not None and not re.fullmatch(r"(sub-)?[A-Za-z0-9]+", subject):
        raise InputError(f"--subject {subject} is no label of BIDS. Use only A to Z and digits.")
    is_new = not folder.exists() or (folder.is_dir() and not any(folder.glob("[!.]*")))
    if not (is_new or (folder / "dataset_description.json").is_file()):
        raise InputError(f"{folder} holds other things than a BIDS set. Name a new folder.")
    numbers = (f"{n:02}" for n in count(1))
    label = subject or next(each for each in numbers if not (folder / f"sub-{each}").exists())

    def write(raw: "RawArray") -> Path:
        from mne_bids import BIDSPath, write_raw_bids

        parts = {"subject": label.removeprefix("sub-"), "task": TASK, "root": folder}
        runs = (BIDSPath(**parts, run=n, datatype="eeg", suffix="eeg") for n in count(1))
        path = next(each for each in runs if not any(each.directory.glob(f"{each.basename}.*")))
        raw.set_montage(None)  # BIDS is for positions that were measured
        # The cue of a cut-out trial may come before the first sample, which BrainVision refuses.
        early, raw.annotations.onset = raw.annotations.onset, raw.annotations.onset.clip(0)
        try:
            write_raw_bids(raw, path, format="BrainVision", allow_preload=True, verbose="error")
            if early.min(initial=0) < 0:
                _move_first_event(
                    path.copy().update(suffix="events", extension=".tsv").fpath, early[0], raw
                )
        except (OSError, ValueError) as error:
            for part in path.directory.glob(f"{path.basename.removesuffix('eeg')}*"):
                part.unlink()
            raise InputError(f"Cannot write to {folder}: {error}. Choose another.") from None
        return Path(path.update(extension=".vhdr").fpath)

    return write


def _move_first_event(table: Path, onset: float, raw: "RawArray") -> None:
    import pandas as pd

    events = pd.read_csv(table, sep="\t", dtype=str, keep_default_na=False)
    events.loc[0, ["onset", "sample"]] = str(onset), str(round(onset * raw.info["sfreq"]))
    events.to_csv(table, sep="\t", index=False, lineterminator="\n")
