"""Parses numbers in spreadsheet formats, with a decimal point or a decimal comma."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.reading.errors import ScenarioError, excerpt

Line = tuple[int, list[str]]  # its number in the file, and its cells

_GAPS = ("", "nan", "na", "n/a", "#n/a", "null", "none")
_FULL_WIDTH = {ord(plain) + 0xFEE0: plain for plain in "0123456789+-.,"}
_PLAIN = _FULL_WIDTH | str.maketrans({"−": "-", **dict.fromkeys(" \t\u00a0\u202f\u2009'’")})
_ACCOUNTS = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")  # negatives in accounting style: (5) or 5-
_OTHER = {".": ",", ",": "."}
_SCIENTIFIC = re.compile(r"[+-]?\d[.,]\d+[eE][+-]?\d+", re.ASCII)  # either mark is decimal
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in _OTHER.items()
}


def read_numbers(names: Sequence[str], rows: Sequence[Line], native: bool) -> NDArray[np.float64]:
    """Return the rows as an array in which missing and infinite values are NaN."""
    lines = [line for line, _ in rows]
    columns = list(zip(*(cells for _, cells in rows), strict=True))
    usual = usual_mark(columns, native)
    table = np.empty((len(rows), len(names)))
    for i, cells in enumerate(columns):
        table[:, i] = read_column(names[i], cells, lines, usual)
    table[np.isinf(table)] = np.nan
    return table


def usual_mark(columns: Sequence[Sequence[str]], native: bool) -> str | None:
    """Return the decimal mark of a file, if its columns agree on one.

    `native` says that commas separate the cells, so that a point is the default.
    """
    shown = {mark for cells in columns if (mark := _decimal_mark(cells))}
    if not shown and native and not any("," in "".join(cells) for cells in columns):
        return "."
    return shown.pop() if len(shown) == 1 else None


def read_column(
    name: str, cells: Sequence[str], lines: Sequence[int], usual: str | None
) -> NDArray[np.float64]:
    """Parse a column, with NaN for gaps. `usual` is the decimal mark if the cells show none."""
    mark = _decimal_mark(cells) or usual
    point, doubtful = (mark, _OTHER[mark] * 2) if mark else (".", ".,")

    def number(cell: str, line: int) -> float:
        try:
            if doubtful[0] not in cell and doubtful[1] not in cell:
                return float(cell.replace(point, ".") or "nan")
        except ValueError:
            pass
        return _number(cell, mark, f"line {line}, column {excerpt(name)}")

    return np.array(list(map(number, cells, lines)))


def _decimal_mark(cells: Sequence[str]) -> str | None:
    """Return the decimal mark of the first cell where it cannot be a thousands separator."""
    for cell in dict.fromkeys(cells):
        if "." in cell or "," in cell:
            text = _plain(cell)
            marks = _fitting(text)
            if len(marks) == 1 and marks[0] in text and not _SCIENTIFIC.fullmatch(text):
                return marks[0]
    return None


def _plain(cell: str) -> str:
    text = cell.translate(_PLAIN)
    return f"-{match[1] or match[2]}" if (match := _ACCOUNTS.fullmatch(text)) else text


def _fitting(text: str) -> list[str]:
    return [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]


def _number(cell: str, mark: str | None, where: str) -> float:
    text = _plain(cell)
    if text.lower() in _GAPS:
        return math.nan
    marks = _fitting(text)
    if _SCIENTIFIC.fullmatch(text) or (marks and "." not in text and "," not in text):
        return float(text.replace(",", "."))
    if mark is not None and mark in marks:
        return float(text.replace(_OTHER[mark], "").replace(mark, "."))
    if not marks:
        cause = "is not a number"
    elif mark:
        cause = f"does not use the decimal mark {mark!r} of the other numbers"
    else:
        cause = (
            "may have decimals or thousands, and the other numbers do not show which; "
            "save the table with one decimal mark and without thousands separators"
        )
    raise ScenarioError(f"{where}: {cell.strip()[:40]!r} {cause}")
