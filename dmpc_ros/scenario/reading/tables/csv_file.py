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
    for header, data in candidates(lines, "# "):
        if data and (plain or commented):
            break
        if is_comment(lines[header.line]):
            commented = header if header.places(column) else commented
            continue
        plain, commented = header if header.places(column) else plain, None
        above.append(header)
    found = plain or commented or _header_further_down(lines, column)
    if found is None:
        names = _likeliest_names(above)
        if not names:
            raise ScenarioError(
                f"there is no header with the column {quoted(column)}; a table begins with a line"
                f" such as {quoted(f'time,{column}')}"
            )
        raise ScenarioError(unknown("column", column, filter(None, names)))
    if len(found.places(column)) > 1:
        raise ScenarioError(f"the column {quoted(column)} appears twice")
    return found


def _header_further_down(lines: Sequence[str], column: str) -> Header | None:
    """Return the header of a later table in the file, which follows a blank line."""
    for index in range(HEADER_WITHIN, len(lines)):
        if not lines[index - 1].strip(DELIMITERS + '" ') and _fold(column) in _fold(lines[index]):
            for header, data in candidates(lines[index : index + 1]):
                if header.places(column) and not data:
                    return header._replace(line=index)
    return None


def _likeliest_names(lines: Sequence[Header]) -> tuple[str, ...]:
    """Return the cells of the line that is most like a header: words, as many as a row has."""
    widths = [len(each.names) for each in lines if any(map(is_datum, each.names))]
    usual = max(widths, key=widths.count, default=0)
    above = [each.names for each in reversed(lines) if not is_row(each.names)]
    return max(
        above,
        key=lambda names: (not any(map(is_datum, names)), len(names) == usual, len(names)),
        default=(),
    )


def numbered_rows(lines: Sequence[str], header: Header) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each line below the header, but for blanks and comments."""
    for number, line in enumerate(lines[header.line + 1 :], header.line + 2):
        row = split(line, header.delimiter)
        if "".join(row).strip() and not line.startswith("#"):
            yield number, row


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
                data = not is_comment(line) and any(
                    is_row(split(line, other)) for other in DELIMITERS if other in line
                )
                yield Header(index, delimiter, tuple(map(canonical, cells))), data


def is_row(cells: Sequence[str]) -> bool:
    """Say whether cells begin with a date, a time or a number."""
    return is_datum(next((cell for cell in cells if cell.strip()), ""))


def is_datum(cell: str) -> bool:
    """Say whether a cell is a date, a time or a number."""
    return is_date(cell) or _NUMERIC.fullmatch(cell) is not None


def is_comment(line: str) -> bool:
    """Say whether a line begins with `#`."""
    return line.lstrip(' "').startswith("#")


def _fold(name: str) -> str:
    return " ".join(name.casefold().split())
