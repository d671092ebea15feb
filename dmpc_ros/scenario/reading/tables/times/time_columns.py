"""Finds the columns that hold a table's times."""

from __future__ import annotations

import re
from collections.abc import Sequence

from dmpc_ros.scenario.reading.dates import is_date, time_of_day
from dmpc_ros.scenario.reading.tables.rows import Rows
from dmpc_ros.scenario.reading.tables.times.column_names import core, is_end, is_start
from dmpc_ros.scenario.reading.tables.times.stamps import (
    interval_start,
    is_compact,
    is_posix,
    mostly_compact,
    whole_number,
)

_SECONDS = re.compile(r"t|time|s|secs?|seconds?", re.IGNORECASE)
_TIMELY = re.compile(r"time|date|datum|zeit|stamp|unix|epoch|^ts$|^dt$", re.IGNORECASE)
_PLAIN = re.compile(r"_?(?:date[ _]?)?time(?:stamp)?", re.IGNORECASE)
_INTERVAL = re.compile(r"(?:interval|period|slot|valid)?\s*(?:time)?", re.IGNORECASE)
_UNIT = r"(?:\W*[(\[].*)?"
_DATE = re.compile(rf"(?:date|datum|day){_UNIT}", re.IGNORECASE)
_CLOCK = re.compile(rf"(?:time|zeit|uhrzeit|hour){_UNIT}", re.IGNORECASE)
_SHORT = re.compile(r"(?:min|sec)\b", re.IGNORECASE)
_YEAR, _MONTH, _DAY, _HOUR, _MINUTE, _SECOND = (
    re.compile(rf"(?:{names}){_UNIT}", re.IGNORECASE)
    for names in (
        "year|yr|yyyy|jahr",
        "month|mon?|monat",
        "day|dy|dd|tag",
        "hour|hr|hh|stunde",
        "minute|min",
        "second|sec|sekunde",
    )
)


def time_columns(rows: Rows, chosen: str | None, values: int) -> list[int]:
    """Return the indices of the columns that together give a row's time, the date's first.

    `chosen` is the signal's key `time`, and `values` the index of its column of values.
    """
    if chosen is not None:
        return _with_parts(rows, rows.place(chosen), values)
    places, names = _with_parts(rows, _first_choice(rows, values), values), rows.header.names
    others = [_with_parts(rows, i, values) for i in _dated(rows) if i not in (*places, values)]
    if others:
        # A date that stands for many rows, such as the start of a query, is not their time.
        count = _count(rows, places)
        finer = [each for each in others if _count(rows, each) > count]
        plain = [each for each in finer if _PLAIN.fullmatch(names[each[0]])]
        bound = is_start(names[places[0]]) or is_end(names[places[0]])
        places = next(iter(plain * (bound or count == 1) + finer * (count == 1)), places)
    if any(is_end(names[i]) for i in places) and (start := start_column(rows, places, values)):
        return start
    return places


def start_column(rows: Rows, ends: Sequence[int], values: int) -> list[int]:
    """Return the columns of the starts of the intervals, if the table has those beside `ends`."""
    end, like = rows.header.names[ends[0]], rows.columns[ends[0]][0]
    for place, name in enumerate(rows.header.names):
        if not is_start(name) or place in (*ends, values):
            continue
        # Plain numbers, as under `flow_from_grid`, are times only if named as the ends are.
        shape = _shape(rows.columns[place][0])
        if shape == _shape(like) and (any(shape) or core(name).lower() == core(end).lower()):
            places = _with_parts(rows, place, values)
            if 2 * _count(rows, places) > _count(rows, ends):
                return places
    return []


def _shape(cell: str) -> tuple[bool, ...]:
    return is_date(cell), time_of_day(cell) is not None, is_posix(cell) or is_compact(cell)


def _count(rows: Rows, places: Sequence[int]) -> int:
    """Return the number of different times in these columns."""
    return len(set(zip(*(rows.columns[i] for i in places), strict=True)))


def _with_parts(rows: Rows, place: int, values: int) -> list[int]:
    """Return a column of times with the others that complete it."""
    names, cell = rows.header.names, rows.columns[place][0]
    if is_date(cell) or is_compact(cell):
        whole = ":" in cell or (is_compact(cell) and len(whole_number(cell)) > len("20260114"))
        return [place] if whole else [place, *_clock_columns(rows, place, values)]
    parts = _date_parts(rows)
    days = [i for i in _named(rows, _DATE) if _is_day(rows, i)]
    for date in filter(None, (parts, days[:1])):
        columns = [*date, *_clock_columns(rows, date[-1], values)]
        if place in columns:
            return columns
        if is_end(names[place]) and time_of_day(cell) is not None:
            return [*date, place]
    return [place]


def other_dates(rows: Rows, taken: Sequence[int]) -> list[str]:
    """Return the names of the columns of dates that were not taken."""
    return [rows.header.names[i] for i in _dated(rows) if i not in taken]


def _dated(rows: Rows) -> list[int]:
    return [i for i, cells in enumerate(rows.columns) if is_date(cells[0]) or _digits(rows, i)]


def is_timely(name: str) -> bool:
    """Say whether a column's name speaks of a date or a time."""
    return _TIMELY.search(name) is not None


def _first_choice(rows: Rows, values: int) -> int:
    """Return the first column, unless only another has dates or a time's name."""
    names, row = rows.header.names, [cells[0] for cells in rows.columns]
    first = next(i for i, cell in enumerate(row) if cell.strip() or names[i])
    if is_date(row[first]) or _SECONDS.fullmatch(names[first]):
        return first
    dated = [i for i, cell in enumerate(row) if is_date(cell)]
    digits = [i for i in range(len(row)) if i != values and _digits(rows, i)]
    named = [i for i, name in enumerate(names) if _SECONDS.fullmatch(name)]
    return next(iter(dated + _date_parts(rows) + digits + named), first)


def _digits(rows: Rows, place: int) -> bool:
    """Say whether a column holds dates as bare digits, and not a serial number or a count."""
    cells = rows.columns[place]
    if is_timely(rows.header.names[place]):
        return mostly_compact(cells) or is_posix(cells[0])
    return cells[0] != cells[-1] and all(map(is_compact, cells))


def _is_day(rows: Rows, place: int) -> bool:
    return is_date(rows.columns[place][0]) and ":" not in rows.columns[place][0]


def _date_parts(rows: Rows) -> list[int]:
    """Return the columns of the year, the month and the day, if there are all three."""
    parts = [place for name in (_YEAR, _MONTH, _DAY) for place in _counting(rows, name)]
    return parts if len(parts) == 3 else []


def _clock_columns(rows: Rows, date: int, values: int) -> list[int]:
    """Return the column of the time of day that goes with a date, or those of its parts."""
    names = rows.header.names
    edges = [i for i, name in enumerate(names) if is_start(name) or is_end(name)]
    edges = [i for i in edges if _INTERVAL.fullmatch(core(names[i]))]
    clocks = [
        place
        for place in (date + 1, *_named(rows, _CLOCK), *edges)
        if place < len(names)
        and time_of_day(interval_start(rows.columns[place][0]).partition("-")[0]) is not None
    ]
    if clocks:
        # An end gives way to a start, unless it goes with the date of the end.
        if is_end(names[date]):
            return [next((i for i in clocks if is_end(names[i])), clocks[0])]
        starts = [i for i in clocks if is_start(names[i])]
        return starts[:1] if starts and is_end(names[clocks[0]]) else clocks[:1]
    parts: list[int] = []
    for name in (_HOUR, _MINUTE, _SECOND):
        found = _counting(rows, name)
        if not found or found == [values]:
            break
        # `min` and `sec` may be values, unless they follow the hour.
        if parts and found[0] != parts[-1] + 1 and _SHORT.match(rows.header.names[found[0]]):
            break
        parts += found
    return parts


def _counting(rows: Rows, name: re.Pattern[str]) -> list[int]:
    """Return the first column of that name that begins with a whole number, if there is one."""
    return [i for i in _named(rows, name) if whole_number(rows.columns[i][0]).isdecimal()][:1]


def _named(rows: Rows, name: re.Pattern[str]) -> list[int]:
    """Return the columns of that name: first those with no more to it, and last the ends."""
    names = rows.header.names
    found = [i for i, n in enumerate(names) if name.fullmatch(n) or name.fullmatch(core(n))]
    return sorted(found, key=lambda i: (is_end(names[i]), not name.fullmatch(names[i])))
