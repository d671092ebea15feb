"""Reads a signal's series: a list of values, a daily schedule, or a column of a CSV table."""

from __future__ import annotations

from datetime import tzinfo
from pathlib import Path

import numpy as np

from dmpc_ros.scenario.reading.dates import time_of_day
from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.errors import ScenarioError, excerpt, quoted
from dmpc_ros.scenario.reading.paths import find_file
from dmpc_ros.scenario.reading.tables.time_table import Options, TimeTable
from dmpc_ros.scenario.reading.zones import DAY, read_zone
from dmpc_ros.scenario.signal_types import Series
from dmpc_ros.scenario.types import frozen


def read_values(entry: Entry, period: float, zone: tzinfo) -> Series:
    """Read `values`: a constant, a list with one value per step, or a map by time of day."""
    if entry.raw in ([], {}):
        raise entry.error("there are no values; give at least one")
    if not isinstance(entry.raw, dict):
        values = [item.number() for item in (entry.items() if entry.is_list else [entry])]
        return Series("start", frozen(period * np.arange(len(values))), frozen(values))
    daily: dict[float, tuple[float, str]] = {}
    for text, item in entry.named().items():
        value = item.number()
        other, written = daily.setdefault(_time_of_day(text, item) % DAY, (value, text))
        if other != value:
            raise item.error(
                f"this is the same time of day as {quoted(written)}, with another value"
            )
    times = sorted(daily)
    return Series("midnight", frozen(times), frozen([daily[time][0] for time in times]), zone)


def _time_of_day(text: str, entry: Entry) -> float:
    if (seconds := time_of_day(text)) is not None:
        return seconds
    # PyYAML reads 6:30 as 390 and 6:30:15 as 23415. It leaves times before 1:00 as text.
    if entry.line is None and text.isdecimal() and len(text) < 6:
        if 60 <= int(text) <= 1440:
            return 60.0 * int(text)
        if 3600 <= int(text) <= DAY:
            return float(text)
    raise entry.error(f"{quoted(text)} is not a time of day from 00:00 to 24:00, such as 06:30")


class Tables:
    """A cache of one scenario's CSV tables. Signals that name the same column share its series."""

    def __init__(self, folder: Path, zone: tzinfo) -> None:
        self._folder, self._zone = folder, zone
        self._tables: dict[Path, TimeTable] = {}
        self._series: dict[tuple[Path, str, Options], Series] = {}

    def read(self, keys: Section) -> Series:
        """Read a signal's `file`, `column`, `time`, `where` and `timezone`."""
        file = keys["file"]
        path, name = find_table(file, self._folder), keys["column"].text("the name of a column")
        options = _options(keys)
        if (path, name, options) not in self._series:
            try:
                if path not in self._tables:
                    self._tables[path] = TimeTable(path, self._zone)
                column = self._tables[path].column(name, options)
            except ScenarioError as error:
                raise file.error(f"{excerpt(str(file.raw), 200)}: {error}") from error
            column = column._replace(times=frozen(column.times), values=frozen(column.values))
            self._series[path, name, options] = Series(*column)
        return self._series[path, name, options]


def _options(keys: Section) -> Options:
    time, zone = keys.get("time"), keys.get("timezone")
    where = []
    for column, entry in keys.named("where", what="column").items():
        items = entry.items() if entry.is_list else [entry]
        if not items:
            raise entry.error("there are no values; give at least one")
        where.append((column, tuple(map(_cell, items))))
    return Options(
        time=time.text("the name of a column") if time else None,
        where=tuple(where),
        timezone=read_zone(zone) if zone else None,
    )


def _cell(entry: Entry) -> str:
    return str(entry.raw) if isinstance(entry.raw, float) else entry.text("the text of a cell")


def find_table(entry: Entry, folder: Path) -> Path:
    """Return the table that `file` names, in a scenario that lies in `folder`."""
    return find_file(entry, folder).resolve()
