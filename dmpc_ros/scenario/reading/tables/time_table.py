"""A signal's table: a column of times, and columns of numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.dates import EXAMPLE, is_date, read_dates, time_of_day
from dmpc_ros.scenario.reading.entry import LARGEST
from dmpc_ros.scenario.reading.errors import ScenarioError, quoted
from dmpc_ros.scenario.reading.tables.csv_file import Header, find_header, read_lines, read_rows
from dmpc_ros.scenario.reading.tables.decimals import read_column, usual_mark
from dmpc_ros.scenario.reading.zones import DAY

Column = tuple[str, NDArray[np.float64], NDArray[np.float64]]  # since, times, values: see Series

_SECONDS = re.compile(r"t|time|s|secs?|seconds?", re.IGNORECASE)
_OTHER_UNIT = re.compile(
    r"(.*[\W_])?(steps?|ms|ns|mins?|minutes?|h|hrs?|hours?|days?|months?|years?)\W*", re.IGNORECASE
)
_DASHES = {"-", "--", "–", "—"}


class TimeTable:
    """A CSV file, read once for all its columns. The caller adds the file's name to errors."""

    def __init__(self, path: Path, zone: tzinfo) -> None:
        self._lines, self._zone = read_lines(path, caps.TABLE_BYTES), zone
        if not any(map(str.strip, self._lines)):
            raise ScenarioError("the file is empty")
        if len(self._lines) > caps.TABLE_LINES + 1:
            raise ScenarioError(f"longer than the limit of {caps.TABLE_LINES:,} lines")
        self._bodies: dict[Header, _Body] = {}

    def column(self, name: str) -> Column:
        """Return a column without its gaps, in order of time."""
        header = find_header(self._lines, name)
        if header not in self._bodies:
            self._bodies[header] = _Body(self._lines, header, self._zone)
        return self._bodies[header].column(header.places(name)[0])


class _Body:
    def __init__(self, lines: Sequence[str], header: Header, zone: tzinfo) -> None:
        self._names, self._zone = header.names, zone
        self._lines, self._cells = read_rows(lines, header)
        self._place = place = _time_column(header.names, [cells[0] for cells in self._cells])
        numeric = [cells for cells in self._cells if not is_date(cells[0])]
        self._mark = usual_mark(numeric, native=header.delimiter == ",")
        self._stamps = stamps = self._cells[place]
        if is_date(stamps[0]):
            beside = self._cells[place + 1] if place + 1 < len(self._cells) else [""]
            if ":" not in stamps[0] and time_of_day(beside[0]) is not None:
                self._stamps = [f"{day} {time}" for day, time in zip(stamps, beside, strict=True)]
            self._since, self._times = "epoch", read_dates(self._stamps, zone, self._where)
        elif time_of_day(stamps[0]) is not None:
            self._since, self._times = "midnight", self._times_of_day()
        else:
            self._since, self._times = "start", self._seconds()

    def column(self, place: int) -> Column:
        name = self._names[place]
        if place == self._place:
            raise ScenarioError(f"the column {quoted(name)} is taken for the times, as it is first")
        cells = ["" if cell.strip() in _DASHES else cell for cell in self._cells[place]]
        values = read_column(name, cells, self._lines, self._mark)
        for row in np.flatnonzero(np.abs(values) > LARGEST)[:1]:
            raise ScenarioError(f"{self._where(row)}{quoted(cells[row])} is not a finite number")
        rows = np.flatnonzero(~np.isnan(values))
        if not rows.size:
            raise ScenarioError(f"the column {quoted(name)} has no values")
        for row in rows[np.isnan(self._times[rows])][:1]:
            raise self._fault(
                row,
                f"does not exist in {self._zone}, where the clocks go forward then; if the table"
                " keeps one time all year, add its offset to the times, such as +01:00",
            )
        rows = rows[np.argsort(self._times[rows], kind="stable")]
        repeats = np.diff(self._times[rows]) == 0
        for i in np.flatnonzero(repeats & (np.diff(values[rows]) != 0))[:1]:
            hint = "; if the clocks go back then, name the zone in 'timezone'"
            raise self._fault(
                rows[i + 1],
                f"repeats the time of line {self._lines[rows[i]]} with another value"
                + hint * (self._since == "epoch" and self._zone.utcoffset(None) is not None),
            )
        rows = rows[np.append(True, ~repeats)]
        return self._since, self._times[rows], values[rows]

    def _times_of_day(self) -> NDArray[np.float64]:
        times = np.array([time_of_day(stamp) for stamp in self._stamps], dtype=float)
        for row in np.flatnonzero(np.isnan(times))[:1]:
            raise self._fault(row, "is not a time of day, as the first row's is")
        return times % DAY

    def _seconds(self) -> NDArray[np.float64]:
        name = self._names[self._place]
        wanted = f"the first column holds dates such as {EXAMPLE}, or seconds from the start"
        if _OTHER_UNIT.fullmatch(name):
            raise ScenarioError(f"the column {quoted(name)} is not in seconds; {wanted}")
        try:
            times = read_column(name, self._stamps, self._lines, self._mark)
        except ScenarioError as error:
            raise ScenarioError(f"{error}; {wanted}") from error
        for row in np.flatnonzero(~(np.abs(times) < LARGEST))[:1]:
            raise self._fault(row, f"is not a time; {wanted}")
        first, span = times.min(), np.ptp(times)
        # Spreadsheets count days from 1900. Other large numbers are POSIX times, or 20260114.
        if first > 1e7 or (30_000 < first < 60_000 and 0 < span < len(times)):
            raise self._fault(int(times.argmin()), f"looks like a date saved as a number; {wanted}")
        return times

    def _where(self, row: int) -> str:
        return f"line {self._lines[row]}: "

    def _fault(self, row: int, cause: str) -> ScenarioError:
        return ScenarioError(f"{self._where(row)}{quoted(self._stamps[row].strip())} {cause}")


def _time_column(names: Sequence[str], first_row: Sequence[str]) -> int:
    """Return the time column's index: the first, unless only another has dates or a time's name."""
    first = next(i for i, cell in enumerate(first_row) if cell.strip() or names[i])
    if is_date(first_row[first]) or _SECONDS.fullmatch(names[first]):
        return first
    dated = [i for i, cell in enumerate(first_row) if is_date(cell)]
    named = [i for i, name in enumerate(names) if _SECONDS.fullmatch(name)]
    return next(iter(dated + named), first)
