"""A signal's table: columns of times, and columns of numbers."""

from __future__ import annotations

from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.dates import is_date
from dmpc_ros.scenario.reading.entry import LARGEST
from dmpc_ros.scenario.reading.errors import ScenarioError, listed, quoted
from dmpc_ros.scenario.reading.tables import epw
from dmpc_ros.scenario.reading.tables.csv_file import Header, find_header, read_lines
from dmpc_ros.scenario.reading.tables.decimals import read_column, usual_mark
from dmpc_ros.scenario.reading.tables.gaps import without_gap_words, without_markers
from dmpc_ros.scenario.reading.tables.quoting import whole_rows
from dmpc_ros.scenario.reading.tables.rows import Rows, read_rows
from dmpc_ros.scenario.reading.tables.selection import Labels, Where, doubts_of_where, selected
from dmpc_ros.scenario.reading.tables.times.stated_zone import SETTLE
from dmpc_ros.scenario.reading.tables.times.table_zone import ZoneChoice
from dmpc_ros.scenario.reading.tables.times.time_axis import TimeAxis
from dmpc_ros.scenario.reading.tables.times.time_columns import (
    other_dates,
    start_column,
    time_columns,
)
from dmpc_ros.scenario.reading.tables.units import without_unit


class Options(NamedTuple):
    """A signal's keys that settle what its file does not."""

    time: str | None = None
    where: Where = ()
    timezone: tzinfo | None = None


class Column(NamedTuple):
    """A column without its gaps, in order of time. The fields are those of `Series`."""

    since: str
    times: NDArray[np.float64]
    values: NDArray[np.float64]
    zone: tzinfo
    leap: bool
    notes: tuple[str, ...]


class TimeTable:
    """A CSV file, read once for all its columns. The caller adds the file's name to errors."""

    def __init__(self, path: Path, zone: tzinfo) -> None:
        lines = read_lines(path, caps.TABLE_BYTES)
        if not any(map(str.strip, lines)):
            raise ScenarioError("the file is empty")
        if len(lines) > caps.TABLE_LINES + 1:
            raise ScenarioError(f"longer than the limit of {caps.TABLE_LINES:,} lines")
        self._lines, self._zone = whole_rows(lines), zone
        self._rows: dict[Header, tuple[Rows, str | None]] = {}  # with their decimal mark
        self._axes: dict[tuple[Header, Options, tuple[int, ...]], TimeAxis] = {}

    def column(self, name: str, options: Options | None = None) -> Column:
        """Return the column of that name."""
        options = options or Options()
        every, mark = self._rows_with(name)
        rows, place = selected(every, options.where), every.place(name)
        places = time_columns(rows, options.time, place)
        if place in places:
            raise ScenarioError(
                f"the column {quoted(name)} is taken for the times; the key 'time' names another"
            )
        key = rows.header, options, tuple(places)
        if key not in self._axes:
            zones = ZoneChoice(self._lines, rows, places, options.timezone, self._zone)
            # Ends that `time` picks in place of the starts are wanted as they are.
            as_written = options.time is not None and bool(start_column(rows, places, place))
            self._axes[key] = TimeAxis(self._lines, rows, places, mark, zones, as_written)
        axis = self._axes[key]
        picked = [rows.place(column) for column, _ in options.where]
        labels = Labels(rows, [place, *places, *picked], places[0])
        cells = without_gap_words(rows.columns[place])
        labels.refuse_mixed(_by_time(axis, np.array(list(map(bool, cells)))))
        values, markers = _values(rows, place, cells, mark, axis)
        kept = _distinct(rows, places, axis, values, labels)
        notes = [*_origin(rows, place, places, axis, options), _count(every, rows, values, options)]
        doubts = [*axis.warnings, *labels.doubts(kept, axis.times, values)]
        doubts += doubts_of_where(every, options.where)
        notes += [*markers, *(f"warning: {each}" for each in doubts)]
        return Column(axis.since, axis.times[kept], values[kept], axis.zone, axis.leap, (*notes,))

    def _rows_with(self, name: str) -> tuple[Rows, str | None]:
        header = epw.find_epw_header(self._lines) or find_header(self._lines, name)
        if header not in self._rows:
            rows = read_rows(self._lines, header)
            numeric = [cells for cells in rows.columns if not is_date(cells[0])]
            self._rows[header] = rows, usual_mark(numeric, native=header.delimiter == ",")
        for other in self._rows[header][0].others:
            if other.places(name):
                raise ScenarioError(
                    f"the tables at lines {header.line + 1} and {other.line + 1} both have the"
                    f" column {quoted(name)}; rename it in one"
                )
        return self._rows[header]


def _values(
    rows: Rows, place: int, cells: list[str], mark: str | None, axis: TimeAxis
) -> tuple[NDArray[np.float64], list[str]]:
    """Return a column's numbers, with NaN for gaps, and notes on their unit and on markers."""
    name, notes = rows.header.names[place], list[str]()
    try:
        values = read_column(name, cells, rows.lines, mark)
    except ScenarioError:
        bare, unit = without_unit(name, cells, rows.lines)
        if not unit:
            raise
        values = read_column(name, bare, rows.lines, mark)
        notes.append(f"the cells' unit {quoted(unit)} is left off, and nothing is converted")
    for row in np.flatnonzero(np.abs(values) > LARGEST)[:1]:
        raise ScenarioError(f"{rows.at(row)}{quoted(cells[row])} is not a finite number")
    if rows.header.names == epw.NAMES:
        values[values >= epw.MISSING_FROM[name]] = np.nan
    if axis.since in ("epoch", "year"):
        values, markers = without_markers(values)
        notes += markers
    if np.isnan(values).all():
        raise ScenarioError("; ".join([f"the column {quoted(name)} has no values", *notes]))
    return values, notes


def _by_time(axis: TimeAxis, wanted: NDArray[np.bool_]) -> NDArray[np.intp]:
    kept = np.flatnonzero(wanted & ~np.isnan(axis.times))
    return kept[np.argsort(axis.times[kept], kind="stable")]


def _distinct(
    rows: Rows, places: list[int], axis: TimeAxis, values: NDArray[np.float64], labels: Labels
) -> NDArray[np.intp]:
    """Return the rows with a value in order of time, one for each time."""
    for row in np.flatnonzero(~np.isnan(values) & np.isnan(axis.times))[:1]:
        raise axis.fault(
            row,
            f"does not exist in {axis.zone}, where the clocks go forward then; if the table keeps"
            f" one time all year, {SETTLE}, such as UTC or UTC+01:00",
        )
    kept = _by_time(axis, ~np.isnan(values))
    repeats = np.diff(axis.times[kept]) == 0
    for i in np.flatnonzero(repeats & (np.diff(values[kept]) != 0))[:1]:
        labels.refuse_apart(kept, axis.times)
        hint = "; if the clocks go back then, name the zone in 'timezone'"
        keys = "; 'where' picks rows, and 'time' names the column of times"
        names = ", ".join(quoted(rows.header.names[place]) for place in places)
        if others := other_dates(rows, places):
            keys += f", such as {listed(map(quoted, others))}"
        raise axis.fault(
            kept[i + 1],
            f"repeats the time of line {rows.lines[kept[i]]} with another value, in {names}"
            + hint * (axis.since == "epoch" and axis.zone.utcoffset(None) is not None)
            + keys * (len(rows.columns) > 2),
        )
    return kept[np.append(True, ~repeats)]


def _origin(
    rows: Rows, place: int, places: list[int], axis: TimeAxis, options: Options
) -> list[str]:
    """Say which columns and which zone were taken."""
    names = rows.header.names
    times = ", ".join(quoted(names[i]) for i in places)
    notes = [f"column {quoted(names[place])}, with times from {times}, {axis.words}"]
    if options.time is None and (others := other_dates(rows, places)):
        notes.append(f"there are dates in {listed(map(quoted, others))} too; 'time' picks those")
    return notes


def _count(every: Rows, rows: Rows, values: NDArray[np.float64], options: Options) -> str:
    """Say which rows were taken."""
    note = f"{len(rows.lines):,} of {len(every.lines):,} rows" if options.where else "all rows"
    note += f" in lines {every.lines[0]} to {every.lines[-1]}"
    picks = [f"{quoted(name)} is {' or '.join(map(quoted, each))}" for name, each in options.where]
    note += f", where {' and '.join(picks)}" if picks else ""
    gaps = int(np.isnan(values).sum())
    return note + f"; {gaps:,} without a value" * bool(gaps)
