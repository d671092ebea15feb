"""Parses dates and times of day in the common formats."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from datetime import date, tzinfo

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.reading.errors import ScenarioError, quoted
from dmpc_ros.scenario.reading.zone_labels import label_offset
from dmpc_ros.scenario.reading.zones import DAY, to_posix

EXAMPLE = "2026-01-14 06:30"

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_YEAR = r"(?:\d{4}|\d\d)"
_DATE = re.compile(
    rf"\s*(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[/.]\d\d?[/.]{_YEAR}|\d\d?-\d\d?-\d{{4}}"
    rf"|\d\d?[-. ]+{_MONTH}[-. ]+{_YEAR}|{_MONTH}\.? \d\d?,? \d{{4}})(?:[\sT_,]+|$)",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?m\.?)?\s*(.*)", re.IGNORECASE
)
_EPOCH = date(1970, 1, 1).toordinal()


def is_date(text: str) -> bool:
    """Say whether text begins like a date."""
    return _DATE.match(text) is not None


def time_of_day(text: str) -> float | None:
    """Return the seconds since midnight of `6:30`, `6:30 pm` or `24:00`, or None."""
    clock = _clock(text)
    return clock[0] if clock and math.isnan(clock[1]) else None


def day_number(text: str, day_first: bool) -> float:
    """Return the days since 1970 of the date that text begins with, or NaN."""
    match = _DATE.match(text)
    return _day(match[1], day_first) if match else math.nan


def read_dates(
    cells: Sequence[str], zone: tzinfo, where: Callable[[int], str]
) -> NDArray[np.float64]:
    """Return POSIX times, NaN where daylight saving skips one. `where(i)` prefixes errors."""
    wall, offsets = read_wall_times(cells, where)
    local = np.isnan(offsets)
    posix: NDArray[np.float64] = wall - offsets
    posix[local] = to_posix(wall[local], zone)
    return posix


def read_wall_times(
    cells: Sequence[str], where: Callable[[int], str], day_first: bool | None = None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the seconds since 1970-01-01 00:00 on the cells' own clock, and their UTC offsets.

    An offset that is not written is NaN. `day_first` settles `03/04/2026` if no other date does.
    """
    # A long table repeats its dates and its times of day, so each is worked out once.
    dates: dict[str, int] = {}  # date text to the index of its first cell
    clocks: dict[str, tuple[float, float]] = {"": (0.0, math.nan)}
    firsts, times = [], []
    for i, cell in enumerate(cells):
        match = _DATE.match(cell)
        rest = cell[match.end() :] if match else ""
        if match is None or (clock := clocks.get(rest) or _clock(rest)) is None:
            raise ScenarioError(
                f"{where(i)}{quoted(cell.strip())} is not a date and time such as {EXAMPLE}"
            )
        clocks[rest] = clock
        firsts.append(dates.setdefault(match[1], i))
        times.append(clock)
    midnights = np.zeros(len(cells))
    midnights[list(dates.values())] = _midnights(dates, where, day_first)
    seconds, offsets = np.array(times).T
    return midnights[firsts] + seconds, offsets


def _clock(text: str) -> tuple[float, float] | None:
    """Return the seconds since midnight, and the offset from UTC or NaN."""
    match = _CLOCK.fullmatch(text.strip())
    if match is None or not (match[2] or match[4]):
        return None
    hours, offset = int(match[1]), label_offset(match[5]) if match[5] else math.nan
    if match[4]:
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    seconds = 3600 * hours + 60 * int(match[2] or 0) + float((match[3] or "0").replace(",", "."))
    return None if offset is None or seconds > DAY else (seconds, offset)


def _midnights(
    dates: dict[str, int], where: Callable[[int], str], day_first: bool | None
) -> list[float]:
    """Return each date's UTC midnight in POSIX time. All must be day-first, or all month-first."""
    orders = [{text: _day(text, first) for text in dates} for first in (True, False)]
    possible = [[DAY * d for d in days.values()] for days in orders if _all_known(days)]
    if len(possible) == 2 and day_first is not None:
        return possible[0 if day_first else 1]
    if len(possible) == 2 and possible[0] != possible[1]:
        text = next(text for text in dates if orders[0][text] != orders[1][text])
        one, other = (date.fromordinal(_EPOCH + int(days[text])) for days in orders)
        raise ScenarioError(
            f"{where(dates[text])}{quoted(text)} is ambiguous: it may be {one} or {other}, and no"
            " day above 12 shows whether the day or the month is first; write the year first"
            ", or add (DD/MM/YYYY) or (MM/DD/YYYY) to the name of a table's column"
        )
    if possible:
        return possible[0]
    faults = [[text for text, day in days.items() if math.isnan(day)] for days in orders]
    if neither := [text for text in faults[0] if math.isnan(orders[1][text])]:
        raise ScenarioError(f"{where(dates[neither[0]])}there is no date {quoted(neither[0])}")
    raise ScenarioError(
        f"{where(dates[faults[0][0]])}{quoted(faults[0][0])} has the month first,"
        f" but {quoted(faults[1][0])} has the day first"
    )


def _all_known(days: dict[str, float]) -> bool:
    return not any(map(math.isnan, days.values()))


def _day(text: str, day_first: bool) -> float:
    """Return the days since 1970, or NaN. `day_first` applies only to an ambiguous format."""
    first, second, third = re.findall(r"\w+", text.lower())
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isdigit() and (day_first or "." in text or not second.isdigit()):
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        found = date(century + int(year), number, int(day))
    except ValueError:
        return math.nan
    return found.toordinal() - _EPOCH if 1 < found.year < 9999 else math.nan
