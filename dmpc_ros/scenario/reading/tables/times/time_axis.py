"""Puts a table's rows on a time axis: dates, a typical year, a day, or seconds from the start."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import timedelta, timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.reading.dates import EXAMPLE, is_date, read_wall_times, time_of_day
from dmpc_ros.scenario.reading.entry import LARGEST
from dmpc_ros.scenario.reading.errors import ScenarioError, quoted
from dmpc_ros.scenario.reading.tables.decimals import read_column
from dmpc_ros.scenario.reading.tables.rows import Rows
from dmpc_ros.scenario.reading.tables.times import interval_ends, typical_year
from dmpc_ros.scenario.reading.tables.times.column_names import core, is_hourly
from dmpc_ros.scenario.reading.tables.times.stamps import is_posix, read_stamps
from dmpc_ros.scenario.reading.tables.times.stated_zone import states_typical_year, with_row_zones
from dmpc_ros.scenario.reading.tables.times.table_zone import ZoneChoice
from dmpc_ros.scenario.reading.tables.times.time_columns import is_timely
from dmpc_ros.scenario.reading.zones import DAY, to_posix

_OTHER_UNIT = re.compile(
    r"(.*[\W_])?(steps?|ms|ns|mins?|minutes?|h|hrs?|hours?|days?|months?|years?)\W*", re.IGNORECASE
)
_WANTED = (
    f"the first column holds dates such as {EXAMPLE}, or seconds from the start;"
    " the key 'time' names another"
)


class TimeAxis:
    """The time of each row. `since`, `zone` and `leap` are as in `Series`."""

    def __init__(
        self,
        lines: Sequence[str],
        rows: Rows,
        places: Sequence[int],
        mark: str | None,
        zones: ZoneChoice,
        as_written: bool = False,
    ) -> None:
        """`places` are the columns of the times, and `mark` is the file's decimal mark.

        With `as_written`, the ends of intervals are not moved to their starts.
        """
        self._rows, self._name = rows, rows.header.names[places[0]]
        self._shown = [rows.columns[place] for place in places]
        self._stamps, self._zones = read_stamps(rows, places), zones
        self.since, self.zone, self.leap = "epoch", zones.local, False
        self.words = ""  # for `dmpc check`: what the times are
        self.warnings: list[str] = []
        self._ends = "" if as_written else self._stamps.ends
        first = self._stamps.texts[0]
        if is_date(first) or self._stamps.compact:
            self.times = self._dates(states_typical_year(lines, rows))
        elif time_of_day(first) is not None:
            self.since, self.times = "midnight", self._times_of_day()
        else:
            self.times = self._numbers(mark)
            self.times = self.times - self._spans(self.times)
        if self._ends:
            self._doubt_uneven_ends()
            self.words += (
                f", each moved to its interval's start, as {quoted(self._ends)} is its end"
            )
        self.words += ", each at the start of its interval" * self._stamps.intervals

    def fault(self, row: int, cause: str) -> ScenarioError:
        """Return the error that quotes a row's time."""
        shown = " ".join(cells[row].strip() for cells in self._shown)
        return ScenarioError(f"{self._rows.at(row)}{quoted(shown)} {cause}")

    def _dates(self, stated_typical: bool) -> NDArray[np.float64]:
        texts = with_row_zones(self._stamps.texts, self._rows)
        wall, offsets = read_wall_times(texts, self._rows.at, self._stamps.day_first)
        local = np.isnan(offsets)
        if local.any():
            self.zone, self.words, self.warnings = self._zones.choose(
                wall[local], self._stamps.compact
            )
        else:
            self.words = "with the UTC offsets that they state"
        if self._ends and not np.any(wall % DAY):
            self._keep_ends("its dates may be each interval's last day or the day after")
        spans = self._spans(wall if local.any() else wall - offsets)
        ends, wall = wall, wall - spans
        times: NDArray[np.float64] = wall - offsets
        if not local.any():
            wall = times + offsets[0]
        if typical_year.looks_typical(wall) or (
            stated_typical and typical_year.within_a_year(wall)
        ):
            self.zone = self.zone if local.any() else _fixed(offsets[0])
            self.since, self.leap = "year", typical_year.has_leap_day(wall)
            return typical_year.time_of_year(wall, self.leap)
        if self._ends:
            times[local] = interval_ends.local_starts(ends[local], spans[local], self.zone)
        else:
            times[local] = to_posix(wall[local], self.zone)
        return times

    def _spans(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the seconds by which each row's time lies after the start of its interval."""
        if not self._ends:
            return np.zeros(len(times))
        spans = interval_ends.lengths(times, is_hourly(self._ends))
        if not spans.any():
            self._keep_ends("one time does not show the interval's length")
        return spans

    def _keep_ends(self, cause: str) -> None:
        self.warnings.append(
            f"{quoted(self._ends)} names the ends of intervals, but {cause}; each value begins at"
            " the time that is written, unless you add a column of starts"
        )
        self._ends = ""

    def _doubt_uneven_ends(self) -> None:
        steps = np.diff(np.unique(self.times[~np.isnan(self.times)])).round(3)
        if len(set(steps)) > 1 and self.since != "midnight" and not is_hourly(self._ends):
            self.warnings.append(
                f"the ends in {quoted(self._ends)} are unevenly spaced, so the intervals' lengths"
                " are taken from the rows around them; a column of starts would settle them"
            )

    def _times_of_day(self) -> NDArray[np.float64]:
        times = np.array([time_of_day(text) for text in self._stamps.texts], dtype=float)
        for row in np.flatnonzero(np.isnan(times))[:1]:
            raise self.fault(row, "is not a time of day, as the first row's is")
        self.zone, self.words, self.warnings = self._zones.choose(times[:0], compact=False)
        if self._ends:
            return interval_ends.daily_starts(times, is_hourly(self._ends))
        return times % DAY

    def _numbers(self, mark: str | None) -> NDArray[np.float64]:
        texts = self._stamps.texts
        posix = is_timely(self._name) and all(map(is_posix, texts))
        if not posix and any(map(_OTHER_UNIT.fullmatch, (self._name, core(self._name)))):
            raise ScenarioError(f"the column {quoted(self._name)} is not in seconds; {_WANTED}")
        try:
            times = read_column(self._name, texts, self._rows.lines, mark)
        except ScenarioError as error:
            raise ScenarioError(f"{error}; {_WANTED}") from error
        for row in np.flatnonzero(~(np.abs(times) < LARGEST))[:1]:
            raise self.fault(row, f"is not a time; {_WANTED}")
        if posix:
            self.words = "as POSIX times"
            return np.where(times > 1e11, times / 1000, times)
        first, span = times.min(), np.ptp(times)
        if first > 1e7 or (30_000 < first < 60_000 and 0 < span < len(times)):
            # Spreadsheets count days from 1900.
            raise self.fault(int(times.argmin()), f"looks like a date saved as a number; {_WANTED}")
        self.since, self.words = "start", "in seconds from the start"
        return times


def _fixed(offset: float) -> tzinfo:
    return timezone(timedelta(seconds=offset))
