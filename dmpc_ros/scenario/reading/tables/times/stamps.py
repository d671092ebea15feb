"""Rewrites a table's times, however they are spelled, as one date and time of day per row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from dmpc_ros.scenario.reading.dates import day_number, is_date
from dmpc_ros.scenario.reading.tables import epw
from dmpc_ros.scenario.reading.tables.rows import Rows
from dmpc_ros.scenario.reading.tables.times.column_names import is_end, is_start

_COMPACT = re.compile(
    r"\s*(18[89]\d|19\d\d|20\d\d)(0[1-9]|1[0-2])([0-2]\d|3[01])"
    r"(?:[T:_ ]?([01]\d|2[0-4])(?::?([0-5]\d)(?::?([0-5]\d))?)?(Z|[-+]\d\d:?\d\d)?)?"
    r"(?:[.,]0+)?\s*"
)
_POSIX = re.compile(r"\s*[1-3]\d{9}(?:\d{3}|[.,]\d+)?\s*")  # 2001 to 2096, in s or ms
_ZERO_DECIMALS = re.compile(r"[.,]0$")
_UNTIL = re.compile(r"\s+(?:[-–—]|to|bis)\s+|–|/(?=\d{4}-)")
_TIGHT = re.compile(r"(.*?)(\d\d?:\d\d)-(\d\d?:\d\d)\s*")
_ORDER = re.compile(r"\b(?:(dd?)\Wmm?|mm?\Wdd?)\Wyy", re.IGNORECASE)


class Stamps(NamedTuple):
    """Each row's time as text, and what its spelling has shown."""

    texts: list[str]
    day_first: bool | None = None  # the order in `03/04/2026`, if the file shows it
    intervals: bool = False  # whether each is the start of an interval
    compact: bool = False  # whether they were bare digits, such as `2026011400`
    ends: str = ""  # the name of the column that says that each is the end of an interval


def is_compact(cell: str) -> bool:
    """Say whether a cell is a date such as `20260114`, `2026011400` or `20260114:0010`."""
    return _COMPACT.fullmatch(cell) is not None


def mostly_compact(cells: Sequence[str]) -> bool:
    """Say whether a column holds such dates. A few POSIX times look like them by chance."""
    return 2 * sum(map(is_compact, cells[:200])) > len(cells[:200])


def whole_number(cell: str) -> str:
    """Return a cell without its spaces, and `14.0` as `14`."""
    return _ZERO_DECIMALS.sub("", cell.strip())


def is_posix(cell: str) -> bool:
    """Say whether a cell may be a POSIX time of this century, in seconds or milliseconds."""
    return _POSIX.fullmatch(cell) is not None


def interval_start(cell: str) -> str:
    """Return the first half of `06:00 - 07:00`, with or without dates. Other cells stay whole."""
    return _UNTIL.split(cell, 1)[0]


def read_stamps(rows: Rows, places: Sequence[int]) -> Stamps:
    """Return the stamps of the columns that `time_columns` found."""
    columns = [rows.columns[i] for i in places]
    first, order = columns[0], _ORDER.search(rows.header.names[places[0]])
    compact = mostly_compact(first)
    if len(columns) >= 3 and not (compact or is_date(first[0])):
        days, clock = list(map(_day, *columns[:3])), columns[3:]
    else:
        days, clock = list(map(_spelled_out, first)) if compact else first, columns[1:]
    numbered = False
    names = [rows.header.names[i] for i in places]
    ends = "" if any(map(is_start, names)) else next(filter(is_end, reversed(names)), "")
    if rows.header.names == epw.NAMES:
        clock, numbered = [epw.interval_starts(*rows.columns[3:5])], True
    elif clock and whole_number(clock[0][0]).isdecimal():
        hours = {whole_number(cell).lstrip("0") for cell in clock[0]}
        numbered = "24" in hours and "" not in hours and len(clock) == 1 and not ends  # 1 to 24
        clock = [[_clock(parts, numbered) for parts in zip(*clock, strict=True)]]
    texts = [f"{d} {t}" for d, t in zip(days, clock[0], strict=True)] if clock else days
    starts = _starts(texts)
    day_first = bool(order[1]) if order else _order_of_intervals(texts) if starts else None
    return Stamps(
        starts or texts, day_first, numbered or bool(starts), compact, "" if starts else ends
    )


def _day(year: str, month: str, day: str) -> str:
    return "-".join(map(whole_number, (year, month, day)))


def _clock(parts: Sequence[str], from_one: bool) -> str:
    hour, *rest = map(whole_number, parts)
    hour = str(int(hour) - 1) if from_one and hour.isdecimal() and len(hour) < 3 else hour
    return ":".join([hour, *(part.zfill(2) if part else "?" for part in rest or ["0"])])


def _spelled_out(cell: str) -> str:
    if not (match := _COMPACT.fullmatch(cell)):
        return cell
    year, month, day, hour, minute, second, offset = match.groups()
    clock = f" {hour}:{minute or '00'}:{second or '00'}{offset or ''}" if hour else ""
    return f"{year}-{month}-{day}{clock}"


def _starts(texts: Sequence[str]) -> list[str] | None:
    """Return the starts of the intervals, if the times are intervals."""
    if _UNTIL.search(texts[0]):
        return list(map(interval_start, texts))
    # In `06:00-07:00` the second half is a UTC offset, unless it moves with the first.
    one, two = (_TIGHT.fullmatch(text) for text in (texts[0], texts[min(1, len(texts) - 1)]))
    if one and two and one[3] != two[3] and (one[3] == two[2] or one[2] == two[3]):
        return [text.rpartition("-")[0] for text in texts]
    return None


def _order_of_intervals(texts: Sequence[str]) -> bool | None:
    """Return whether the day is first, if an interval over midnight shows it."""
    for text in texts:
        start, *end = _UNTIL.split(text, 1)
        if end and start[:8] != end[0][:8] and (order := _order_of(start, end[0])) is not None:
            return order
    return None


def _order_of(start: str, end: str) -> bool | None:
    fitting = []
    for day_first in (True, False):
        one, two = day_number(start, day_first), day_number(end, day_first)
        fitting += [day_first] * (two - one == 1)
    return fitting[0] if len(fitting) == 1 else None
