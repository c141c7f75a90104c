"""Text tables: what each column is, and the rate, gaps and cues that they give."""

import re
from pathlib import Path

import numpy as np

from bci_online.eeg.classes import event_name
from bci_online.eeg.recording import Reading
from bci_online.recordings import limits
from bci_online.recordings.contents import Contents, Event, Load
from bci_online.recordings.cues import label_runs
from bci_online.recordings.formats import headsets, text
from bci_online.recordings.formats.columns import Columns, by_header
from bci_online.recordings.formats.grid import Block, Grid
from bci_online.recordings.timing import acquisition_times, counter_gaps, rate_of

USUAL_RATES = (100, 125, 128, 160, 200, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048)

_RATE = re.compile(
    r"(?:sampl\w{0,4}[ _]?(?:rate|freq\w{0,5})|\b(?:fs|srate|sfreq|rate)\b|time:)"
    r"(?:[\s\"=:,;|]|[(\[]hz[)\]]){0,40}(\d+(?:[.,]\d+(?= ?hz)|\.\d+)?)(?! ?khz|[\d:])",
    re.IGNORECASE,
)


def read(path: Path, reading: Reading, memory: Reading) -> Contents:
    limits.check_size(path.stat().st_size, limits.MAX_UNPACKED_BYTES, "bytes")
    grid = Grid(path)
    columns = headsets.recognise(grid, reading, memory) or by_header(grid)
    said = _RATE.search(grid.preamble)
    rate = columns.rate or (float(said[1].replace(",", ".")) if said else None)

    samples, marks, clocks = _scan(grid, columns)
    dated = [marks.pop(i) for i in columns.dated_marks or ()]
    labelled = {i: cells for i, cells in marks.items() if i in columns.marks or _are_codes(cells)}
    channels = [i for i in columns.channels if i not in labelled]
    contents = Contents(
        [columns.names[i] for i in channels],
        samples,
        _loader(grid, channels, samples),
        rate,
        [columns.unit or grid.units[i] for i in channels],
        ["other" if i in columns.not_eeg else "" for i in channels],
        events=[event for cells in labelled.values() for event in label_runs(cells)],
        as_stored=bool(columns.unit),
        default_labels=columns.default_names,
        notes=columns.notes,
    )
    for i in labelled.keys() - set(columns.marks):
        contents.notes.append(f"Column {i + 1} holds a few whole numbers, and is read as events.")
    if grid.cut_off:
        contents.notes.append("The last line is incomplete, and is left out.")
    if columns.time is not None:
        _use_times(contents, clocks[columns.time], columns.names[columns.time], reading, memory)
        if dated:
            contents.events += _dated_events(dated[0], dated[1], clocks[columns.time])
    if columns.counter is not None and (gaps := counter_gaps(clocks[columns.counter])) is not None:
        contents.gaps = gaps
    return contents


def _scan(grid: Grid, columns: Columns) -> tuple[int, dict[int, list[str]], dict[int, np.ndarray]]:
    """The number of rows, the cells of the columns of marks, and those of time and counter."""
    samples = 0
    marks: dict[int, list[str]] = {i: [] for i in (*columns.marks, *columns.maybe_marks)}
    marks |= {i: [] for i in columns.dated_marks or ()}
    clocks = {i: [np.empty(0)] for i in (columns.time, columns.counter) if i is not None}
    for block in grid.blocks():
        samples += len(block)
        for i, cells in marks.items():
            names = {cell: _mark(cell, grid) for cell in {row[i] for _, row in block}}
            cells += [names[row[i]] for _, row in block]
        for i, parts in clocks.items():
            parts.append(_clock(grid, block, i))
    return samples, marks, {i: np.concatenate(parts) for i, parts in clocks.items()}


def _mark(cell: str, grid: Grid) -> str:
    try:
        return event_name(text.number(cell, grid.decimal_comma))
    except ValueError:
        return event_name(cell)


def _are_codes(cells: list[str]) -> bool:
    codes = set(cells)
    whole = all(code.isdigit() and len(code) < 6 for code in codes)
    return whole and 1 < len(codes) <= 32 and len(label_runs(cells)) < len(cells) / 20


def _dated_events(codes: list[str], dates: list[str], times: np.ndarray) -> list[Event]:
    return [
        Event(int(np.searchsorted(times, float(date) - 1e-6)), code)
        for row_codes, row_dates in zip(codes, dates, strict=True)
        if row_codes != "nan"
        for code, date in zip(row_codes.split(":"), row_dates.split(":"), strict=True)
    ]


def _clock(grid: Grid, block: Block, column: int) -> np.ndarray:
    if text.is_number(grid.sample[len(grid.sample) // 2][column]):
        return grid.numbers(block, column)
    return text.dates([row[column].strip() for _, row in block])


def _use_times(
    contents: Contents, times: np.ndarray, name: str, reading: Reading, memory: Reading
) -> None:
    """Take the gaps from a column of times, and the rate too if nothing else gives it."""
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 2:
        return
    times = np.interp(np.arange(len(times)), known, times[known])
    if (pace := rate_of(times)) is None:
        return
    if np.array_equal(np.unique(np.diff(times)), [1]) and not re.search("ms|milli", name):
        return  # it counts samples
    # Seconds, milliseconds or finer: only one of them gives a rate at which EEG is recorded.
    per_second = 1000.0 ** max(0, np.ceil(np.log10(30 / pace) / 3))
    measured, times = pace * per_second, (times - times[0]) / per_second
    if not contents.rate and not reading.rate:
        steady = np.quantile(abs(np.diff(times) * measured - 1), 0.9) < 0.3
        contents.rate = _nominal(measured, steady, [memory.rate] if memory.rate else [])
        if contents.rate:
            contents.notes.append(
                f"Its times give {measured:.4g} samples a second, so the rate was inferred as "
                f"{contents.rate:g} Hz. --rate overrides it."
            )
    rate = reading.rate or contents.rate
    if rate and abs(measured / rate - 1) < 0.1:
        contents.gaps = acquisition_times(times, rate)[1]
    elif rate:
        contents.notes.append(f"Its times suggest {measured:.4g} Hz, not {rate:g}. Check --rate.")


def _nominal(measured: float, steady: bool, expected: list[float]) -> float | None:
    """The amplifier's rate. Where times are uneven, up to a tenth of the samples may be lost."""
    least, most = (0.997, 1.003) if steady else (0.99, 1.1)
    fitting = (rate for rate in (*expected, *USUAL_RATES) if least < rate / measured < most)
    return next(fitting, float(f"{measured:.4g}") if steady else None)


def _loader(grid: Grid, channels: list[int], samples: int) -> Load:
    def load(picks: list[int], stop: int | None) -> np.ndarray:
        signal = np.empty((len(picks), min(samples, stop or samples)))
        filled = 0
        for block in grid.blocks():
            block = block[: signal.shape[1] - filled]
            if not block:
                break
            for row, pick in zip(signal, picks, strict=True):
                row[filled : filled + len(block)] = grid.numbers(block, channels[pick])
            filled += len(block)
        return signal

    return load
