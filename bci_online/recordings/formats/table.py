"""Text tables: what each column is, and the rate, gaps and cues that they give."""

import re
from pathlib import Path

import numpy as np

from bci_online.recordings import limits
from bci_online.recordings.contents import Contents, Event, Load
from bci_online.recordings.cues import event_name, label_runs
from bci_online.recordings.electrodes import is_counter, is_electrode, is_placeholder, is_trigger
from bci_online.recordings.formats import headsets, text
from bci_online.recordings.formats.columns import Columns
from bci_online.recordings.formats.grid import Block, Grid
from bci_online.recordings.recording import Reading
from bci_online.recordings.timing import acquisition_times, counter_gaps, rate_of

USUAL_RATES = (100, 125, 128, 160, 200, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048)

_LABEL = re.compile(
    r"y|(?:.*[ _.])?(?:label|class|cue|direction|target|task|condition|annotation|event|marker"
    r"|trigger|stimulation)(?:e?s)?(?:[ _]?(?:id|code|name|value|type))?",
    re.IGNORECASE,
)
_TIME = re.compile(r"(?:.*time|t|sec(?:ond)?s?|ms)(?![a-z]).*|.*timestamps?.*", re.IGNORECASE)
_COUNTER = re.compile(r".*(?:counter|index)|sample|packet|package", re.IGNORECASE)
_RATE = re.compile(
    r"(?:sampl\w{0,4}[ _]?(?:rate|freq\w{0,5})|\b(?:fs|srate|sfreq|rate)\b|time:)"
    r"(?:[\s\"=:,;|]|[(\[]hz[)\]]){0,40}(\d+(?:[.,]\d+(?= ?hz)|\.\d+)?)(?! ?khz|[\d:])",
    re.IGNORECASE,
)


def read(path: Path, reading: Reading, memory: Reading) -> Contents:
    limits.check_size(path.stat().st_size, limits.MAX_UNPACKED_BYTES, "bytes")
    grid = Grid(path)
    columns = headsets.recognise(grid, reading, memory) or _by_header(grid)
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


def _by_header(grid: Grid) -> Columns:
    """Tell the columns apart by their names and first values."""
    columns = Columns(grid.header)
    for i, name in enumerate(grid.header):
        cells = [row[i] for row in grid.sample if row[i].casefold() not in text.MISSING]
        numeric = 2 * sum(map(text.is_number, cells)) > len(cells)
        if is_electrode(name):
            columns.channels.append(i)
        elif _TIME.fullmatch(name) or (cells and all(map(text.is_clock, cells))):
            if columns.time is None and cells and (numeric or _dates(cells) is not None):
                columns.time = i
        elif _COUNTER.fullmatch(name):
            columns.counter = i if numeric else None
        elif is_trigger(name) or _LABEL.fullmatch(name) or not numeric:
            columns.marks.append(i)
        elif not name and is_counter(start := grid.start(i)):
            if start[0] > 1e9 or (start % 1).any():
                columns.time = i
            else:
                columns.counter = i
            if not any(grid.header):  # where there are no names, --channels counts every column
                columns.channels.append(i)
        else:
            columns.channels.append(i)
            if not name and len({*cells}) < 9 and not (grid.start(i) % 1).any():
                columns.maybe_marks.append(i)
    # Beside electrodes, a column with some other name is some other measure.
    if sum(map(is_electrode, grid.header)) >= 2:
        names = {i: grid.header[i] for i in columns.channels}
        columns.not_eeg = {
            i for i, n in names.items() if not (is_electrode(n) or is_placeholder(n))
        }
    return columns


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
    if not text.is_clock(grid.sample[0][column]):
        return grid.numbers(block, column)
    dates = _dates([row[column].strip() for _, row in block])
    return np.full(len(block), np.nan) if dates is None else dates


def _dates(cells: list[str]) -> np.ndarray | None:
    """ISO dates or times of day in seconds, or None if they are something else."""
    dated = [cell if "-" in cell else f"1970-01-01T{cell}" for cell in cells]
    try:
        return (np.array(dated, "datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
    except ValueError:
        return None


def _use_times(
    contents: Contents, times: np.ndarray, name: str, reading: Reading, memory: Reading
) -> None:
    """Take the gaps from a column of times, and the rate too if nothing else gives it."""
    if len(times) < 2 or not np.isfinite(times).all() or (pace := rate_of(times)) is None:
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
