"""Puts each row of a CSV file on one line, where quotes have spread it or wrapped it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from dmpc_ros.scenario.reading.tables.csv_file import DELIMITERS

_LONGEST_CELL = 200  # lines
_INSIDE = r'(?:[^"]|"")*'
_CLOSED_CELL = rf'(?<![^{DELIMITERS} ])"{_INSIDE}"(?!")'
_OPENS = re.compile(rf'(?:^|[{DELIMITERS}]) *"')
_CLOSES = re.compile(rf'{_INSIDE}" *(?=[{DELIMITERS}]|$)')
_DITTO = re.compile(rf'[^"\d]*\d[^"]*[{DELIMITERS}] *" *(?:[{DELIMITERS}]|$)')
_WRAPPED = re.compile(rf'"([^"]*[{DELIMITERS}]""{_INSIDE})"[{DELIMITERS}]*')


def whole_rows(lines: Sequence[str]) -> list[str]:
    """Return the lines with each row on its first, and the rest blank, so that numbers stay."""
    rows = list(lines)
    for first in [i for i, line in enumerate(rows) if line.count('"') % 2]:
        last = first
        while not rows[first].startswith("#") and _is_open(rows[first]):
            end = _closing_line(rows, last + 1)
            if end is None:
                break
            rows[first] = " ".join([rows[first], *rows[last + 1 : end + 1]])
            rows[last + 1 : end + 1] = [""] * (end - last)
            last = end
    # A spreadsheet that expects another separator saves each whole row as one quoted cell.
    if all(_WRAPPED.fullmatch(row) for row in rows if row):
        return [_WRAPPED.sub(r"\1", row).replace('""', '"') for row in rows]
    return rows


def _is_open(line: str) -> bool:
    """Say whether a line ends inside a quoted cell."""
    return _OPENS.search(re.sub(_CLOSED_CELL, "", line)) is not None


def _closing_line(lines: Sequence[str], first: int) -> int | None:
    """Return the index of the line that ends an open cell, or None if its quote was a stray."""
    for index in range(first, min(first + _LONGEST_CELL, len(lines))):
        if '"' in lines[index].replace('""', ""):
            return index if _CLOSES.match(lines[index]) and not _DITTO.match(lines[index]) else None
    return None
