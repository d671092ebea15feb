"""The CSV reader of signals' tables and run records: lines, the header, and rows of cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dmpc_ros.scenario.reading.dates import is_date
from dmpc_ros.scenario.reading.errors import ScenarioError, quoted, unknown
from dmpc_ros.scenario.reading.text import canonical, read_file

HEADER_WITHIN = 200  # lines
DELIMITERS = ",;\t|"

_NUMERIC = re.compile(r"\s*[-+−]?\d[\d.,:eE+\s'’-]*([ap]m\s*)?", re.IGNORECASE)


class Header(NamedTuple):
    """The line that names the columns."""

    line: int  # from 0
    delimiter: str
    names: tuple[str, ...]

    def places(self, column: str) -> list[int]:
        """Return the indices of the columns of that name, ignoring case if none matches exactly."""
        exact = [i for i, name in enumerate(self.names) if name == column]
        return exact or [i for i, name in enumerate(self.names) if _fold(name) == _fold(column)]


def read_lines(path: Path, most: int | None = None) -> list[str]:
    """Return a file's lines, without the zeros that a power cut can leave at its end."""
    return read_file(path, most).rstrip("\0\x1a").replace("\0", "?").split("\n")


def find_header(lines: Sequence[str], column: str) -> Header:
    """Return the last line that names `column` before the data rows begin."""
    plain: Header | None = None
    commented: Header | None = None  # NumPy's `# a,b` header; valid only right above the data
    above: list[Header] = []  # candidate headers, for the error message
    for header, is_row in candidates(lines, "# "):
        if is_row and (plain or commented):
            break
        if _is_comment(lines[header.line]):
            commented = header if header.places(column) else commented
            continue
        plain, commented = header if header.places(column) else plain, None
        if not is_row:
            above.append(header)
    found = plain or commented
    if found is None:
        names = max(reversed(above), key=lambda each: len(each.names)).names if above else ()
        if not names:
            raise ScenarioError(
                f"there is no header with the column {quoted(column)}; a table begins with a line"
                f" such as {quoted(f'time,{column}')}"
            )
        raise ScenarioError(unknown("column", column, filter(None, names)))
    if len(found.places(column)) > 1:
        raise ScenarioError(f"the column {quoted(column)} appears twice")
    return found


def numbered_rows(lines: Sequence[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each line below the header, but for blanks and comments."""
    for number, line in enumerate(lines[header.line + 1 :], header.line + 2):
        row = split(line, header.delimiter)
        if "".join(row).strip() and not line.startswith("#"):
            yield number, row


def read_rows(lines: Sequence[str], header: Header) -> tuple[list[int], list[list[str]]]:
    """Return the line number of each data row of a signal's table, and each column's cells."""
    width = len(header.names)
    numbers: list[int] = []
    cells: list[str] = []
    for number, row in numbered_rows(lines, header):
        if lines[number - 1] == lines[header.line] or _is_comment(lines[number - 1]):
            continue
        if not (numbers or _is_row(row) or any(map(str.isdigit, row[0]))):
            continue  # a row of units, or a separator line under the header
        if len(row) != width:
            if "".join(row[width:]).strip():
                hint = "; decimal commas need semicolons between cells" * (header.delimiter == ",")
                raise ScenarioError(
                    f"line {number} has {len(row)} cells where the header has {width}{hint}"
                )
            row = (row + [""] * width)[:width]
        numbers.append(number)
        cells += row
    while len(numbers) > 1 and _is_footer(cells[-width:]):
        del numbers[-1], cells[-width:]
    if not numbers:
        raise ScenarioError("the table has a header but no rows")
    return numbers, [cells[i::width] for i in range(width)]


def split(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line, which may have spaces around them."""
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ScenarioError(str(error)) from error


def is_words(cell: str) -> bool:
    """Say whether a cell is a label, such as `Total`."""
    return bool(cell.strip()) and not any(map(str.isdigit, cell))


def candidates(lines: Sequence[str], marks: str = "") -> Iterator[tuple[Header, bool]]:
    """Yield each split of each first line, less leading `marks`, and whether it is a data row."""
    for index, line in enumerate(lines[:HEADER_WITHIN]):
        for delimiter in DELIMITERS:
            if delimiter in line:
                cells = split(line.lstrip(marks), delimiter)
                is_row = not _is_comment(line) and any(
                    _is_row(split(line, other)) for other in DELIMITERS if other in line
                )
                yield Header(index, delimiter, tuple(map(canonical, cells))), is_row


def _is_row(cells: Sequence[str]) -> bool:
    first = next((cell for cell in cells if cell.strip()), "")
    return is_date(first) or _NUMERIC.fullmatch(first) is not None


def _is_footer(cells: Sequence[str]) -> bool:
    """Say whether a last row is a total or a remark, or is cut off before its values."""
    filled = [cell for cell in cells if cell.strip()]
    return len(filled) == 1 or (is_words(filled[0]) and not any(map(is_date, filled)))


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith("#")


def _fold(name: str) -> str:
    return " ".join(name.casefold().split())
