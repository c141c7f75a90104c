"""The compiled loop that reads the plain lines of a large table. Odd lines are left to `grid`."""

import numpy as np

from bci_online.compiling import kernel

TEXT_BYTES = 40

_POWERS = np.array([float(f"1e{n}") for n in range(100)])
_LINE_END, _SPACE, _TAB, _QUOTE, _PLUS, _MINUS, _ZERO, _NINE, _E = b'\n \t"+-09e'
_HASH, _PERCENT, _SLASH, _N, _A = b"#%/na"
_LOWER_CASE = 32


@kernel
def scan(
    data: np.ndarray,
    separator: int,
    decimal: int,
    needed: int,
    roles: np.ndarray,
    numbers: np.ndarray,
    texts: np.ndarray,
    odd: np.ndarray,
) -> None:
    """Read the lines of `data`, which ends with a line end. A line needs `needed` cells.

    `roles` is (columns, 4): the column's row in `numbers` or -1, its row in `texts` or -1, whether
    a filled cell makes its line odd, and the first column from this one on that must be looked at.
    `numbers` (rows, lines) starts as NaN, and `texts` (rows, lines, TEXT_BYTES) as zeros. `odd` is
    (lines,).
    """
    at = 0
    for line in range(len(odd)):
        column, filled = 0, False
        is_odd = data[at] == _HASH or data[at] == _PERCENT or data[at] == _SLASH
        while True:
            if column < len(roles):
                place, goal = np.uint64(at), roles[column, 3]  # unsigned, which indexes faster
                while column < goal and data[place] != _LINE_END:
                    column += data[place] == separator
                    place += np.uint64(1)
                if data[place] == _LINE_END and column < goal:
                    at, column = int(np.int64(place)), column + 1
                    break
                at = int(np.int64(place))
            while data[at] == _SPACE or (data[at] == _TAB and separator != _TAB):
                at += 1
            quoted = data[at] == _QUOTE
            at += quoted
            start, closing = at, _QUOTE if quoted else separator
            known = column < len(roles)
            wanted = known and roles[column, 0] >= 0
            if wanted:
                numbers[roles[column, 0], line], at = _number(data, at, decimal)
            parsed = at
            while data[at] != closing and data[at] != _LINE_END:
                is_odd |= data[at] == _TAB
                at += 1
            end = at
            while end > start and data[end - 1] == _SPACE:
                end -= 1
            if quoted and data[at] == _QUOTE:
                at += 1
            if end > start:
                filled = True
                is_odd |= not known or roles[column, 2] > 0 or (wanted and end != parsed)
                if known and roles[column, 1] >= 0:
                    is_odd |= end - start > TEXT_BYTES
                    for i in range(min(end - start, TEXT_BYTES)):
                        texts[roles[column, 1], line, i] = data[start + i]
            column += end > start or separator != _SPACE or quoted
            if data[at] == _LINE_END:
                break
            is_odd |= data[at] != separator
            at += 1
        at += 1
        odd[line] = is_odd or not filled or column < needed


@kernel
def _number(data: np.ndarray, at: int, decimal: int) -> tuple[float, int]:
    """The number at `at` and where it ends: exact up to 15 digits, else to a bit or two."""
    start, sign = at, 1 - 2 * (data[at] == _MINUS)
    at += data[at] == _MINUS or data[at] == _PLUS
    digits = whole = power = 0
    is_fraction = False
    while True:
        octet = data[np.uint64(at)]
        if _ZERO <= octet <= _NINE:
            digits += 1
            if whole < 10**17:
                whole = 10 * whole + (octet - _ZERO)
                power -= is_fraction
            else:
                power += not is_fraction
        elif octet == decimal and not is_fraction:
            is_fraction = True
        else:
            break
        at += 1
    if not digits:
        for letter in (_N, _A, _N):
            if data[at] | _LOWER_CASE != letter:
                return np.nan, start
            at += 1
        return np.nan, at
    if data[at] | _LOWER_CASE == _E:
        direction = 1 - 2 * (data[at + 1] == _MINUS)
        at += 1 + (data[at + 1] == _MINUS or data[at + 1] == _PLUS)
        first, exponent = at, 0
        while _ZERO <= data[at] <= _NINE and exponent < 1000:
            exponent = 10 * exponent + (data[at] - _ZERO)
            at += 1
        power += direction * exponent if at > first else len(_POWERS)
    if abs(power) >= len(_POWERS) // 2:
        return np.nan, start
    return sign * (whole * _POWERS[power] if power > 0 else whole / _POWERS[-power]), at
