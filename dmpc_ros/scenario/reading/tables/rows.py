"""The data rows of a signal's table, without its units, its footer and any other table below."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from dmpc_ros.scenario.reading.dates import is_date
from dmpc_ros.scenario.reading.errors import ScenarioError, quoted, unknown
from dmpc_ros.scenario.reading.tables import csv_file
from dmpc_ros.scenario.reading.tables.csv_file import Header, is_comment, is_datum, is_row

_TOTAL = re.compile(r"(grand )?(totals?|sum(me)?|gesamt|mean|average|avg|min|max)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Rows:
    """A table's cells as text, by column."""

    header: Header
    lines: list[int]  # each row's line in the file, from 1
    columns: list[list[str]]
    units: list[list[str]]  # the rows between the header and the data
    others: list[Header]  # of the other tables further down

    def place(self, name: str) -> int:
        """Return the index of the column of that name."""
        places = self.header.places(name)
        if not places:
            raise ScenarioError(unknown("column", name, filter(None, self.header.names)))
        if len(places) > 1:
            raise ScenarioError(f"the column {quoted(name)} appears twice")
        return places[0]

    def only(self, kept: Sequence[int]) -> Rows:
        """Return the rows with these indices."""
        columns = [[cells[i] for i in kept] for cells in self.columns]
        return replace(self, lines=[self.lines[i] for i in kept], columns=columns)

    def at(self, row: int) -> str:
        """Return the prefix of an error about a row."""
        return f"line {self.lines[row]}: "


def read_rows(lines: Sequence[str], header: Header) -> Rows:
    """Return the rows below a header."""
    width, labelled = len(header.names), _begin_with_text(lines, header)
    numbers: list[int] = []
    cells: list[str] = []
    units: list[list[str]] = []
    others: list[Header] = []
    too_wide: dict[int, int] = {}  # a line's number to its count of cells
    for number, row in _own_rows(lines, header, others):
        if len(row) != width:
            if "".join(row[width:]).strip():
                too_wide[number] = len(row)
            row = (row + [""] * width)[:width]
        if numbers or _is_data(row, labelled):
            numbers.append(number)
            cells += row
        else:
            units.append(row)
    while len(numbers) > 1 and _is_footer(cells[-width:], cells[:width]):
        del numbers[-1], cells[-width:]
    if not numbers:
        raise ScenarioError("the table has a header but no rows")
    for number, count in too_wide.items():
        if numbers[0] <= number <= numbers[-1]:
            hint = "; decimal commas need semicolons between cells" * (header.delimiter == ",")
            raise ScenarioError(
                f"line {number} has {count} cells where the header has {width}{hint}"
            )
    return Rows(header, numbers, [cells[i::width] for i in range(width)], units, others)


def _own_rows(
    lines: Sequence[str], header: Header, others: list[Header]
) -> Iterator[tuple[int, list[str]]]:
    """Yield this table's rows, and add to `others` each other header that follows a blank line."""
    ours, before, begun = True, header.line + 1, False
    for number, row in csv_file.numbered_rows(lines, header):
        if lines[number - 1] == lines[header.line]:
            ours = True
        elif begun and number > before + 1 and _is_header(row, header):
            other = Header(number - 1, header.delimiter, tuple(map(str.strip, row)))
            ours = other.names == header.names
            others += [] if ours else [other]
        elif ours and not is_comment(lines[number - 1]):
            begun = True
            yield number, row
        before = number


def _is_header(row: Sequence[str], header: Header) -> bool:
    """Say whether a row of names begins as `header` does."""
    return row[0].strip() == header.names[0] != "" and not any(map(is_datum, row))


def _begin_with_text(lines: Sequence[str], header: Header) -> bool:
    """Say whether the rows begin with text, such as a sensor's name."""
    return not any(is_row(row) for _, row in islice(csv_file.numbered_rows(lines, header), 20))


def _is_data(row: Sequence[str], labelled: bool) -> bool:
    """Tell a table's first row from a row of units, or a rule under the header."""
    if labelled:
        return any(map(is_datum, row))
    return is_row(row) or any(map(str.isdigit, row[0])) or any(map(is_date, row))


def _is_footer(row: Sequence[str], first: Sequence[str]) -> bool:
    """Say whether a last row is a total or a legend, or is cut off before its values."""
    filled = [cell.strip() for cell in row if cell.strip()]
    if len(filled) <= 1:
        return True
    if any(map(is_date, filled)) or not (filled[0][0].isalpha() or csv_file.is_words(filled[0])):
        return False
    # Rows that begin with a name and have no date differ from a total only by that name.
    number = next((i for i, cell in enumerate(first) if is_datum(cell)), 0)
    return any(map(is_date, first)) or not is_datum(row[number]) or bool(_TOTAL.match(filled[0]))
