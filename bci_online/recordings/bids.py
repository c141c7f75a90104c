"""The tables of events and channels that BIDS keeps beside a recording of any format."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bci_online.eeg.channels import listed
from bci_online.eeg.classes import event_name
from bci_online.eeg.electrodes import canonical
from bci_online.eeg.units import microvolts_per
from bci_online.errors import InputError
from bci_online.recordings import limits
from bci_online.recordings.contents import CLASS_COLUMN, GAP, Contents, Event, with_classes
from bci_online.recordings.cues import Named, best_of
from bci_online.recordings.formats import text

Rows = dict[int, dict[str, str]]  # each row's cells by column, under its line number

_NO_LABELS = ("onset", "duration", "sample", "response_time", "hed", "details", "")


def describe_channels(contents: Contents, path: Path) -> None:
    """Take the channels' types from `_channels.tsv`, and their units if the file has none."""
    if not (sidecar := _sidecar(path, "channels")):
        return
    by_name = {canonical(row["name"]): row for row in read_rows(sidecar, "name").values()}
    rows = [by_name.get(canonical(label), {}) for label in contents.labels]
    if any(row.get("type") for row in rows):
        contents.types = [row.get("type", "") for row in rows]
    if not any(map(microvolts_per, contents.units or ())):
        contents.units = [row.get("units", "") for row in rows]
    if bad := [row["name"] for row in rows if row.get("status", "").casefold() == "bad"]:
        contents.notes.append(f"{sidecar.name} marks as bad: {listed(bad)}.")


def read_events(contents: Contents, path: Path, rate: float, named: Named) -> bool:
    """Replace the file's events by those of `_events.tsv`, unless only its own hold cues.

    Returns whether there is such a table.
    """
    if contents.trial_samples or not (sidecar := _sidecar(path, "events")):
        return False
    rows = read_rows(sidecar, "onset")
    onsets, lengths = (numbers(rows, column, sidecar) for column in ("onset", "duration"))
    untimed = int((~np.isfinite(onsets)).sum())
    if any(CLASS_COLUMN in row or row.get("trial_type") == GAP for row in rows.values()):  # ours
        timed = zip(rows.values(), onsets * rate, lengths.tolist(), strict=True)
        own = [each for each in timed if np.isfinite(each[1])]
        events = [_event(row["trial_type"], sample, seconds) for row, sample, seconds in own]
        contents.events = with_classes(contents, events, [row.get(CLASS_COLUMN) for row, *_ in own])
        return True
    sources = by_column(rows, onsets * rate, lengths, _NO_LABELS.__contains__)
    events = best_of({"trial_type": [], "value": []} | sources, named, contents.notes)
    if events and (named.any_cue(events) or not named.any_cue(contents.events)):
        contents.events = events
        contents.notes.append(f"The events are those of {sidecar.name}.")
        contents.notes += [f"{untimed} of them have no onset, and are left out."] * bool(untimed)
    return True


def by_column(
    rows: Rows, samples: np.ndarray, lengths: np.ndarray, is_place: Callable[[str], bool]
) -> dict[str, list[Event]]:
    """The events of each column that could name them, given each row's sample and seconds."""
    sources: dict[str, list[Event]] = {}
    for row, sample, seconds in zip(rows.values(), samples, lengths.tolist(), strict=True):
        for name, cell in row.items():
            if np.isfinite(sample) and not is_place(name) and cell.casefold() not in text.MISSING:
                sources.setdefault(name, []).append(_event(cell, sample, seconds))
    return sources


def _event(cell: str, sample: float, seconds: float) -> Event:
    return Event(round(sample), event_name(cell), seconds if seconds > 0 else None)


def numbers(rows: Rows, column: str, path: Path) -> np.ndarray:
    """A column of times, with NaN where it is empty or absent."""
    cells = {line: row.get(column, "") for line, row in rows.items()}
    return text.numbers(cells.items(), text.has_decimal_commas([*cells.values()]), path.name)


def stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem.removesuffix("_eeg")


def _sidecar(path: Path, kind: str) -> Path | None:
    """The nearest table whose name fits. In BIDS, one may serve several runs or people."""
    own = path.with_name(f"{stem(path)}_{kind}.tsv")
    if own.is_file():
        return own
    entities = {*stem(path).split("_"), f"{kind}.tsv"}
    for folder in path.absolute().parents[:4] if path.name.startswith("sub-") else ():
        tables = [t for t in folder.glob(f"*{kind}.tsv") if {*t.name.split("_")} <= entities]
        if tables:
            return max(tables, key=lambda table: len(table.name))
        if folder != path.absolute().parent and not re.match("sub-|ses-", folder.name):
            break  # the set's root
    return None


def read_rows(path: Path, needed: str) -> Rows:
    limits.check_size(path.stat().st_size, limits.MAX_HEADER_BYTES, f"bytes in {path.name}")
    lines = text.lines(path)
    for _, line in lines:
        separator, header = heading(line)
        if needed in header:
            break
    else:
        raise InputError(f"{path.name} beside it has no column {needed}. Mend or move that file.")
    rows = {}
    for number, line in lines:
        cells = [cell.strip() for cell in text.split(line, separator)]
        if any(cells[len(header) :]):
            raise InputError(
                f"Line {number} of {path.name} has more cells than its header. Mend that line."
            )
        if not text.is_comment(line) and sum(map(bool, cells)) > 1:  # else a footer
            rows[number] = dict(zip(header, cells + [""] * len(header), strict=False))
    return rows


def heading(line: str) -> tuple[str, list[str]]:
    """A line's separator, and its cells as the names of columns."""
    separator = next((mark for mark in "\t;|," if mark in line), " ")
    return separator, [cell.strip().casefold() for cell in text.split(line.lstrip("# "), separator)]
