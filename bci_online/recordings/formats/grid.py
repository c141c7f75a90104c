"""A text file as a grid of cells under a header, read a block of rows at a time."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from bci_online.eeg.units import microvolts_per
from bci_online.errors import InputError
from bci_online.recordings import limits
from bci_online.recordings.contents import FORMATS
from bci_online.recordings.formats import text

SAMPLE_LINES = 300  # from which the layout is worked out
BLOCK_CELLS = 50_000

Block = list[tuple[int, list[str]]]  # rows, each with its line number


class Grid:
    """`preamble` is the text above the rows, and `header` has a name or "" for each column."""

    def __init__(self, path: Path) -> None:
        self.path, self.cut_off = path, False
        start = []
        for number, line in islice(text.lines(path), SAMPLE_LINES):
            start.append((number, line))
            if sum(len(line) for _, line in start) > limits.MAX_HEADER_BYTES:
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
        self.header, self.units = self._heading([row for n, row in rows if n < data[0][0]])
        self.width = len(self.header)
        self.sample = [(row + [""] * self.width)[: self.width] for _, row in data[numbered:]]
        self.decimal_comma = text.has_decimal_commas([c for row in self.sample for c in row])

    def skip_first_row(self) -> None:
        self.first_line += 1

    def blocks(self) -> Iterator[Block]:
        """Every row, padded to the full width. A last line that is cut off is left out."""
        needed = max(i for i, cell in enumerate(self.sample[-2:][0]) if text.is_number(cell)) + 1
        block: Block = []
        fault = None
        for number, line in text.lines(self.path):
            if number < self.first_line or text.is_comment(line):
                continue
            if fault:
                raise InputError(fault)
            row = text.split(line, self.separator)
            if len(row) < needed or any(cell.strip() for cell in row[self.width :]):
                fault = (
                    f"Line {number} has {len(row)} cells where the others have {self.width}. "
                    "Mend or delete that line."
                )
            if fault or (not line.endswith("\n") and self._ends_early(row)):
                self.cut_off = True
                continue
            block.append((number, row + [""] * (self.width - len(row))))
            if len(block) * self.width >= BLOCK_CELLS:
                yield block
                block = []
        if block:
            yield block

    def numbers(self, block: Block, column: int) -> np.ndarray:
        """One column of `block`, with NaN where a cell is empty."""
        cells = [row[column] for _, row in block]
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
                    f"Line {block[i][0]} has {cell.strip()[:40]!r} in column {column + 1}, "
                    "which is not a number like the others. Mend or delete that line."
                ) from None
        return values

    def start(self, column: int) -> np.ndarray:
        """The first values of a column, with NaN for text."""
        cells = [row[column] if text.is_number(row[column]) else "" for row in self.sample]
        return self.numbers([(self.first_line + i, [cell]) for i, cell in enumerate(cells)], 0)

    def _cells(self, line: str) -> list[str]:
        bare = line.lstrip("%#") if text.is_comment(line) else line
        cells = text.split(bare, self.separator)[: limits.MAX_CHANNELS + 1]
        if text.is_comment(line) and _is_data([cell.strip() for cell in cells]):
            return []
        return [" ".join(cell.split()) for cell in cells]

    def _heading(self, above: list[list[str]]) -> tuple[list[str], list[str]]:
        """Each column's name and unit: `C3 (uV)`, or the unit in a row of its own."""
        enough = min(max(self.width / 2, 2), self.width)  # a title fills one cell
        full = [row for row in above if sum(map(bool, row)) >= enough]
        full = [row for row in full if abs(len(row) - self.width) <= 1]
        units = []
        if full and _is_units(full[-1]):
            units = full.pop()
        names = full[-1] if full else []
        width = max(self.width, len(names))  # a last column may be empty in most rows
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
    return (
        2 * sum(bool(microvolts_per(cell)) for cell in row) >= len(row)
        or len({*row}) <= len(row) / 2
    )


def _numbers_columns(row: list[str], following: list[str]) -> bool:
    """Whether `row` is the header that pandas gives unnamed columns."""
    cells = row[1:] if row[0] == "" else row
    counts = len(cells) > 1 and cells == [str(i) for i in range(len(cells))]
    return counts and (len(cells) > 2 or not all(cell.isdigit() for cell in following))


def _trimmed(row: Sequence[str]) -> Sequence[str]:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def _decimals(cell: str) -> int:
    return len(match[1]) if (match := re.search(r"[.,](\d*)$", cell)) else 0
