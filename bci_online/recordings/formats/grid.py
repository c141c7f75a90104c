"""A text file as a grid of cells under a header, read a block of rows at a time."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci_online.eeg.electrodes import is_electrode
from bci_online.eeg.units import microvolts_per
from bci_online.errors import InputError
from bci_online.recordings import limits
from bci_online.recordings.contents import FORMATS
from bci_online.recordings.formats import text

SAMPLE_LINES = 300  # from which the layout is worked out
BLOCK_CHARACTERS = 1 << 19
SMALL_BYTES = 1 << 18  # such a file is read sooner than the compiled loop is loaded


class Block(NamedTuple):
    numbers: np.ndarray  # (columns, rows), NaN where a cell is empty
    texts: np.ndarray  # (columns, rows) of UTF-8 bytes
    between: list[tuple[int, list[str]]]  # rows that only hold an event, and the row after each


class Grid:
    """`preamble` is the text above the rows, and `header` has a name or "" for each column."""

    def __init__(self, path: Path) -> None:
        self.path, self.cut_off = path, False
        self.signals: list[int] = []  # a row with nothing in these columns...
        self.rare: list[int] = []  # ...but something in one of these is an event, and no sample
        start, size = [], 0
        for number, line in islice(text.lines(path), SAMPLE_LINES):
            start.append((number, line))
            if (size := size + len(line)) > limits.MAX_HEADER_BYTES:
                break
        body = [line for _, line in start if not text.is_comment(line)]
        self.separator = text.separator_of(body[-20:])
        rows = [(number, self._cells(line)) for number, line in start]
        data = [(n, row) for n, row in rows if _is_data(row)]
        if not data or 2 * len(data) < min(len(body), 20) - 2:
            raise InputError(f"It holds no table of samples. Give {FORMATS}.")
        self.width = Counter(len(row) for _, row in data).most_common(1)[0][0]
        limits.check_channels(self.width)
        # A line such as "Rate, 250" belongs to the preamble, even if it is padded out.
        filled = np.median([sum(map(bool, row)) for _, row in data])
        data = [(n, row) for n, row in data if sum(map(bool, row)) > filled / 2]
        numbered = len(data) > 1 and _numbers_columns(data[0][1], data[1][1])
        self.first_line = data[numbered][0]
        self.preamble = "".join(line for number, line in start if number < self.first_line)
        # A recorder may add columns of markers only once the first marker has come.
        early = len(data[0][1])
        late = {len(self._cells(line)) for line in text.last_lines(path)[-5:]}
        grows = len(late) == 1 and early < max(late) <= limits.MAX_CHANNELS
        above = [row for n, row in rows if n < data[0][0]]
        header, units = self._heading(above, early if grows else self.width, [r for _, r in data])
        self.width = max(len(header), *late) if grows else len(header)
        self.header, self.units = (
            (row + [""] * self.width)[: self.width] for row in (header, units)
        )
        self.late = [i for i in range(early, self.width) if grows and not self.header[i]]
        self.sample = [(row + [""] * self.width)[: self.width] for _, row in data[numbered:]]
        # The number of columns, without the empty one of lines that end in a separator
        self.filled = self.width - (not any(row[-1] for row in self.sample))
        self.decimal_comma = text.has_decimal_commas([c for row in self.sample for c in row])

    def skip_first_row(self) -> None:
        self.first_line += 1

    def blocks(self, numeric: list[int], textual: list[int]) -> Iterator[Block]:
        """Those columns of every row. A last line that is cut off is left out."""
        ends = (self.sample[0], self.sample[-2:][0])
        needed = min(max(i for i, cell in enumerate(r) if text.is_number(cell)) for r in ends) + 1
        fault = None
        for first, data in self._pieces():
            numbers, texts, odd, line_ends = self._scan(data, needed, numeric, textual)
            is_sample, between, lines, rows = ~odd, [], [], []
            faulty = -1
            for i in np.flatnonzero(odd).tolist():
                line = text.tidy(data[line_ends[i - 1] if i else 0 : line_ends[i]].decode())
                if not line or text.is_comment(line):
                    continue
                if fault:
                    raise InputError(fault)
                row = text.split(line, self.separator)
                cells = row + [""] * (self.width - len(row))
                if len(row) < needed or any(cell.strip() for cell in row[self.width :]):
                    fault = (
                        f"Line {first + i} has {len(row)} cells where the others have "
                        f"{self.width}. Mend or delete that line."
                    )
                    faulty = i
                if fault or (not line.endswith("\n") and self._ends_early(row)):
                    self.cut_off = True
                elif self._is_event(cells):
                    between.append((int(is_sample[:i].sum()), cells))
                else:
                    is_sample[i] = True
                    lines.append(i)
                    rows.append(cells)
            if fault and is_sample[faulty + 1 :].any():
                raise InputError(fault)
            for values, column in zip(numbers, numeric, strict=True):
                values[lines] = self._numbers([row[column] for row in rows], lines, first, column)
            for values, column in zip(texts, textual, strict=True):
                values[lines] = [row[column].strip().encode() for row in rows]
            keep = slice(None) if is_sample.all() else is_sample
            yield Block(numbers[:, keep], texts[:, keep], between)

    def start(self, column: int) -> np.ndarray:
        """The first values of a column, with NaN for text."""
        cells = [row[column] if text.is_number(row[column]) else "" for row in self.sample]
        return self._numbers(cells, range(len(cells)), self.first_line, column)

    def _pieces(self) -> Iterator[tuple[int, bytes]]:
        """Whole lines as UTF-8, with the number of the first. One with no line end comes alone."""
        with text.opened(self.path) as file:
            for _ in range(number := self.first_line - 1):
                file.readline()
            while piece := file.read(BLOCK_CHARACTERS):
                piece += (rest := file.readline(limits.MAX_HEADER_BYTES))
                data = text.requoted(piece, self.separator).encode(errors="replace")
                whole = data.rfind(b"\n") + 1
                if whole:
                    yield number + 1, data[:whole]
                number += int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
                if len(rest) == limits.MAX_HEADER_BYTES:
                    raise text.too_long(number + 1)
                if whole < len(data):
                    yield number + 1, data[whole:]

    def _scan(
        self, data: bytes, needed: int, numeric: list[int], textual: list[int]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The cells of the plain lines, which lines are odd, and where each one ends."""
        octets = np.frombuffer(data, np.uint8)
        line_ends = np.flatnonzero(octets == ord("\n")) + 1
        line_ends = line_ends if len(line_ends) else np.array([len(data)])
        numbers = np.full((len(numeric), len(line_ends)), np.nan)
        odd = np.ones(len(line_ends), bool)
        is_plain = data.endswith(b"\n") and len(self.separator) == 1
        if not is_plain or self.path.stat().st_size < SMALL_BYTES:
            return numbers, np.full((len(textual), len(odd)), b"", object), odd, line_ends
        from bci_online.recordings.formats.scanner import TEXT_BYTES, scan

        roles = np.full((self.width, 4), -1)
        roles[numeric, 0], roles[textual, 1] = range(len(numeric)), range(len(textual))
        roles[self.rare, 2] = 1
        roles[:, 3] = range(self.width)
        if self.separator != " " and b'"' not in data:  # then cells can be skipped by counting
            stops = np.unique([0, *numeric, *textual, *self.rare, self.width - 1])
            roles[:, 3] = stops[np.searchsorted(stops, roles[:, 3])]
        texts = np.zeros((len(textual), len(odd), TEXT_BYTES), np.uint8)
        decimal = "," if self.decimal_comma else "."
        scan(octets, ord(self.separator), ord(decimal), needed, roles, numbers, texts, odd)
        return numbers, texts.view(f"S{TEXT_BYTES}")[..., 0].astype(object), odd, line_ends

    def _is_event(self, cells: list[str]) -> bool:
        return any(cells[i].strip() for i in self.rare) and not any(
            cells[i].strip() for i in self.signals
        )

    def _numbers(
        self, cells: list[str], lines: Sequence[int], first: int, column: int
    ) -> np.ndarray:
        """The cells of a column, which are on `lines` after line `first`. An empty one is NaN."""
        try:
            if not self.decimal_comma:
                return np.array(cells, float)
            if "." not in (joined := "\n".join(cells)):
                return np.array(joined.replace(",", ".").split("\n"), float)
        except ValueError:
            pass
        values = np.empty(len(cells))
        for i, cell in enumerate(cells):
            try:
                values[i] = text.number(cell, self.decimal_comma)
            except ValueError:
                raise InputError(
                    f"Line {first + lines[i]} has {cell.strip()[:40]!r} in column {column + 1}, "
                    "which is not a number like the others. Mend or delete that line."
                ) from None
        return values

    def _cells(self, line: str) -> list[str]:
        bare = line.lstrip("%#") if text.is_comment(line) else line
        cells = text.split(bare, self.separator)[: limits.MAX_CHANNELS + 1]
        if text.is_comment(line) and _is_data([cell.strip() for cell in cells]):
            return []
        return [" ".join(cell.split()) for cell in cells]

    def _heading(
        self, above: list[list[str]], width: int, rows: list[list[str]]
    ) -> tuple[list[str], list[str]]:
        """Each column's name and unit: `C3 (uV)`, or the unit in a row of its own."""
        enough = min(max(width / 2, 2), width)  # a title fills one cell
        full = [row for row in above if sum(map(bool, row)) >= enough]
        full = [row for row in full if abs(len(row) - width) <= 1]
        units = []
        if full and _is_units(full[-1]):
            units = full.pop()
        names = full[-1] if full else []
        counted = all(row[0] == str(i) and row[-1] for i, row in enumerate(rows, 1))
        if len(names) == width - 1 and counted and is_electrode(names[0]):
            names = ["", *names]  # R gives its row numbers no heading
        width = max(width, len(names))  # a last column may be empty in most rows
        names, units = ((cells + [""] * width)[:width] for cells in (names, units))
        for i, name in enumerate(names):
            suffix = re.fullmatch(r"(.+?)[ _/]*[ _/(\[](\w?V|\w+volts?)[)\]]?", name[:80], re.I)
            if suffix and microvolts_per(suffix[2]):
                names[i], units[i] = suffix.groups()
        return names, units

    def _ends_early(self, row: list[str]) -> bool:
        """Whether a last line with no line end stops short of what every other row has there."""
        column = min(len(row), self.width) - 1
        cell, others = row[column].strip(), [other[column] for other in self.sample[:-1]]
        if len(row) < min((len(_trimmed(other)) for other in self.sample[:-1]), default=0):
            return True
        if not all(map(text.is_number, others)):
            return cell not in others and all(others) and any(o.startswith(cell) for o in others)
        decimals = min(map(_decimals, others), default=0)
        return not text.is_number(cell) or _decimals(cell) < min(decimals, 6)


def _is_data(row: list[str]) -> bool:
    numbers = sum(map(text.is_number, row))
    return numbers > 0 and numbers >= sum(not text.is_value(cell) for cell in row)


def _is_units(row: list[str]) -> bool:
    """Units repeat from column to column, and names do not."""
    volts = sum(bool(microvolts_per(cell)) for cell in row)
    is_timed = volts and re.match(r"[(\[]?(hh:mm|[\d. ]*sec|m?s\b)", row[0])
    return bool(is_timed) or 2 * volts >= len(row) or len({*row}) <= len(row) / 2


def _numbers_columns(row: list[str], following: list[str]) -> bool:
    """Whether `row` is the header that pandas gives unnamed columns."""
    cells = row[1:] if row[0] == "" else row
    counts = len(cells) > 1 and cells == [str(i) for i in range(len(cells))]
    return counts and (len(cells) > 2 or not all(cell.isdigit() for cell in following))


def _trimmed(row: Sequence[str]) -> Sequence[str]:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def _decimals(cell: str) -> int:
    return len(match[1]) if (match := re.search(r"[.,](\d*)$", cell)) else 0
