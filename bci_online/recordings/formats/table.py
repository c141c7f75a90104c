"""Text tables: what each column is, and the rate, gaps and cues that they give."""

import re
from bisect import bisect_right
from functools import cache
from pathlib import Path

import numpy as np

from bci_online.eeg.classes import event_name
from bci_online.eeg.recording import BAND, Reading
from bci_online.errors import InputError
from bci_online.recordings import limits
from bci_online.recordings.contents import Contents, Event, Load
from bci_online.recordings.cues import MOST_CODES, Named, best_of, label_runs
from bci_online.recordings.formats import headsets, text
from bci_online.recordings.formats.columns import Columns, by_header, seconds_in
from bci_online.recordings.formats.grid import Grid
from bci_online.recordings.timing import acquisition_times, counter_gaps, rate_of, usual_rate

Changes = list[tuple[int, str]]  # a column's text from each of those samples on

_RATE = re.compile(
    r"(?:sampl\w{0,4}[ _]?(?:rate|freq\w{0,5})|\b(?:fs|srate|sfreq|rate)\b|time:|sampling:)"
    r"(?:[\s\"=:,;|]|[(\[]hz[)\]]|eeg_){0,40}(\d+(?:[.,]\d+(?= ?hz)|\.\d+)?)(?! ?khz|[\d:])",
    re.IGNORECASE,
)
_INTERVAL = re.compile(r"(0\.0*[1-9]\d*) ?sec")


def read(path: Path, reading: Reading, memory: Reading) -> Contents:
    limits.check_size(path.stat().st_size, limits.MAX_UNPACKED_BYTES, "bytes")
    grid = Grid(path)
    columns = headsets.recognise(grid, reading, memory) or by_header(grid)
    said = _RATE.search(grid.preamble)
    rate = columns.rate or (float(said[1].replace(",", ".")) if said else None)
    # PhysioNet's exports may number their rows, with the interval as that column's unit.
    if columns.counter is not None and (step := _INTERVAL.match(grid.units[columns.counter])):
        rate = rate or float(f"{1 / float(step[1]):.5g}")

    samples, changes, between, clocks = _scan(grid, columns)
    coded = [i for i in columns.maybe_marks if _are_codes(changes[i], samples)]
    marks = {i: label_runs(changes[i], samples) + between.get(i, []) for i in columns.marks + coded}
    channels = [i for i in columns.channels if i not in marks]
    contents = Contents(
        [columns.names[i] for i in channels],
        samples,
        _loader(grid, channels, samples),
        rate,
        [columns.unit or grid.units[i] for i in channels],
        ["other" if i in columns.not_eeg else "" for i in channels],
        as_stored=columns.unit == "uV",
        default_labels=columns.default_names,
        notes=columns.notes,
    )
    sources = {columns.names[i] or f"column {i + 1}": events for i, events in marks.items()}
    contents.events = best_of(sources, Named(reading.events), contents.notes)
    for i in coded:
        contents.notes.append(f"Column {i + 1} holds a few whole numbers, and is read as events.")
    if grid.cut_off:
        contents.notes.append("The last line is incomplete, and is left out.")

    times = None if columns.time is None else clocks[columns.time]
    starts = _restarts(times)
    if times is not None and columns.time is not None:
        if columns.dated_marks:
            codes, dates = (changes[i] for i in columns.dated_marks)
            contents.events += _dated_events(codes, dates, times)
        unit = seconds_in(f"{grid.header[columns.time]} {grid.units[columns.time]}", times)
        if not text.is_number(grid.sample[len(grid.sample) // 2][columns.time]):
            midnights = np.diff(times, prepend=times[0]) < 60 - text.DAY
            unit, times = 1.0, times + text.DAY * midnights.cumsum()
        _use_times(contents, times[: starts[1]] if starts else times, unit, reading, memory)
    if columns.counter is not None and (gaps := counter_gaps(clocks[columns.counter])) is not None:
        contents.gaps = gaps
    contents.gaps = [*contents.gaps, *starts]
    numbered = [] if columns.trial is None else [start for start, _ in changes[columns.trial]]
    _split_trials(contents, starts or numbered, times, reading.rate or contents.rate or memory.rate)
    return contents


def _scan(
    grid: Grid, columns: Columns
) -> tuple[int, dict[int, Changes], dict[int, list[Event]], dict[int, np.ndarray]]:
    """How many rows; the columns of marks; events in rows of their own; time and counter."""
    grid.signals = [i for i in columns.channels if i != columns.trial and grid.sample[0][i]]
    grid.rare = [
        i for i in columns.marks if 2 * sum(bool(r[i]) for r in grid.sample) < len(grid.sample)
    ]
    grid.rare = [i for i in grid.rare if i not in grid.late]
    marked = (*columns.marks, *columns.maybe_marks, *(columns.dated_marks or ()), columns.trial)
    changes: dict[int, Changes] = {i: [] for i in marked if i is not None}
    between: dict[int, list[Event]] = {i: [] for i in grid.rare}
    clocks = {i: [np.empty(0)] for i in (columns.time, columns.counter) if i is not None}
    numeric = [i for i in clocks if text.is_number(grid.sample[len(grid.sample) // 2][i])]
    textual = [*changes, *(i for i in clocks if i not in numeric)]
    samples, name_of = 0, cache(lambda cell: _mark(cell, grid))
    for block in grid.blocks(numeric, textual):
        for i, values in zip(numeric, block.numbers, strict=True):
            clocks[i].append(values)
        for i, cells in zip(textual, block.texts, strict=True):
            if i not in changes:
                clocks[i].append(text.dates(cells.tolist()))
            elif len(cells) and len(changes[i]) <= 2 * limits.MAX_EVENTS:
                for row in [0, *(np.flatnonzero(cells[1:] != cells[:-1]) + 1).tolist()]:
                    name = name_of(cells[row].decode())
                    if not changes[i] or name != changes[i][-1][1]:
                        changes[i].append((samples + row, name))
        for row, cells in block.between:
            for i in (i for i in grid.rare if cells[i].strip()):
                between[i].append(Event(samples + row, name_of(cells[i])))
        samples += block.numbers.shape[1]
    return samples, changes, between, {i: np.concatenate(parts) for i, parts in clocks.items()}


def _mark(cell: str, grid: Grid) -> str:
    try:
        return event_name(text.number(cell, grid.decimal_comma))
    except ValueError:
        return event_name(cell)


def _are_codes(changes: Changes, samples: int) -> bool:
    codes = {code for _, code in changes}
    whole = all(code.isdigit() and len(code) < 6 for code in codes)
    return (
        whole and 1 < len(codes) <= MOST_CODES and len(label_runs(changes, samples)) < samples / 20
    )


def _dated_events(codes: Changes, dates: Changes, times: np.ndarray) -> list[Event]:
    starts = [start for start, _ in codes]
    return [
        Event(int(np.searchsorted(times, float(date) - 1e-6)), code)
        for row, row_dates in dates
        if row_dates != "nan"
        for code, date in zip(
            codes[bisect_right(starts, row) - 1][1].split(":"), row_dates.split(":"), strict=True
        )
    ]


def _restarts(times: np.ndarray | None) -> list[int]:
    """The first sample of each piece, if the times begin again and again at the same value."""
    if times is None or len(times) < 3:
        return []
    if not np.isfinite(times[0]):
        times[0] = 2 * times[1] - times[2]
    starts = np.flatnonzero(np.diff(times) < 0) + 1
    begin_alike = (abs(times[starts] - times[0]) < 2 * (times[1] - times[0])).all()
    return [0, *starts.tolist()] if len(starts) and begin_alike and starts[0] > 2 else []


def _split_trials(
    contents: Contents, starts: list[int], times: np.ndarray | None, rate: float | None
) -> None:
    """If no label changes within a trial, give each trial its cue, even beside one of its class."""
    runs = [event for event in contents.events if event.samples > 1]
    bounds = np.array([*starts, contents.samples])
    if len(starts) < 2 or not runs or not rate:
        return
    if not {run.sample for run in runs} <= {*starts}:
        contents.notes.append("Its labels change within trials, so each change is taken as a cue.")
        return
    lengths, run_on = np.diff(bounds), times is not None and not _restarts(times)
    lead = 0.0  # samples from a trial's start to its cue, which is where its times are 0
    if times is not None and not run_on:
        lead = -times[0] * (lengths[0] - 1) / (times[lengths[0] - 1] - times[0])
    cut_out = not run_on and len({*lengths}) == 1
    if cut_out:
        contents.trial_samples, contents.cue_at = int(lengths[0]), round(lead) / rate
        contents.gaps = sorted({*contents.gaps} - {*starts})
        contents.notes.append(
            f"Read as {len(starts)} cut-out trials, with the cue at {contents.cue_at:g} s of each. "
            "--cue-at changes that."
        )
    shift = 0 if cut_out else max(0, round(lead))
    contents.events = [event for event in contents.events if event.samples <= 1] + [
        Event(starts[i] + shift, run.name, samples=0 if cut_out else int(lengths[i]) - shift)
        for run in runs
        for i in range(*np.searchsorted(starts, (run.sample, run.sample + run.samples)))
    ]


def _use_times(
    contents: Contents, times: np.ndarray, unit: float | None, reading: Reading, memory: Reading
) -> None:
    """Take the gaps from a column of times, and the rate too if nothing else gives it."""
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 2:
        return
    times = np.interp(np.arange(len(times)), known, times[known])
    if (pace := rate_of(times)) is None:
        return
    if unit and pace / unit <= 2 * BAND[0] and not (reading.rate or contents.rate):
        raise InputError(
            f"Its rows lie {unit / pace:.3g} seconds apart, so it holds no EEG that can be used. "
            "Record every sample (in Mind Monitor, set the recording interval to Constant), "
            "or give --rate if its times are wrong."
        )
    if not unit and (np.diff(times) == 1).all():
        return  # it counts samples
    # Seconds, milliseconds or finer: only one of them gives a rate at which EEG is recorded.
    per_second = 1 / unit if unit else 1000.0 ** max(0, np.ceil(np.log10(30 / pace) / 3))
    measured, first, times = pace * per_second, times[0], (times - times[0]) / per_second
    taken = times
    if not contents.rate and not reading.rate:
        steady = np.quantile(abs(np.diff(times) * measured - 1), 0.9) < 0.3
        contents.rate = usual_rate(measured, steady, memory.rate)
        if contents.rate:
            contents.notes.append(
                f"Its times give {measured:.4g} samples a second, so the rate was inferred as "
                f"{contents.rate:g} Hz. --rate overrides it."
            )
    rate = reading.rate or contents.rate
    if rate and abs(measured / rate - 1) < 0.1:
        taken, contents.gaps = acquisition_times(times, rate)
    elif rate:
        contents.notes.append(f"Its times suggest {measured:.4g} Hz, not {rate:g}. Check --rate.")
    contents.clock, contents.clock_unit = taken + first / per_second, 1 / per_second


def _loader(grid: Grid, channels: list[int], samples: int) -> Load:
    def load(picks: list[int], stop: int | None) -> np.ndarray:
        signal, filled = np.empty((len(picks), min(samples, stop or samples))), 0
        for block in grid.blocks([channels[pick] for pick in picks], []):
            room = signal[:, filled : filled + block.numbers.shape[1]]
            room[:] = block.numbers[:, : room.shape[1]]
            if (filled := filled + room.shape[1]) == signal.shape[1]:
                break
        return signal

    return load
