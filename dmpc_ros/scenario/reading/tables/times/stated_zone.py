"""Finds the time zone that a table states: beside its times, or in the lines above its header."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta, timezone, tzinfo
from typing import NamedTuple

from dmpc_ros.scenario.reading.dates import time_of_day
from dmpc_ros.scenario.reading.errors import ScenarioError, quoted
from dmpc_ros.scenario.reading.tables import epw
from dmpc_ros.scenario.reading.tables.csv_file import split
from dmpc_ros.scenario.reading.tables.rows import Rows
from dmpc_ros.scenario.reading.tables.times.column_names import zone_in
from dmpc_ros.scenario.reading.zone_labels import LABEL, labelled_zones

SETTLE = "give the signal the table's own 'timezone'"

ZONE_KEY = re.compile(
    r"(?:(data|local|site|station)[ _])?(?:time[ _]?zone|zeitzone|tz|(?:utc|gmt)[ _]offset)"
    r"(?:[ _]?\(?(seconds|s|hours|h)\)?)?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[-+]?\d{1,5}(?:[.,]\d+)?")
OF_TIMES = re.compile(r"\b(?:times|time ?stamps?|dates|time ?zone|time in|zeiten)\b", re.I)
_CLOCK_BEFORE = re.compile(r"\d:\d\d\W*$")
_TYPICAL = re.compile(r"month\W+year\W*", re.IGNORECASE)


class Statement(NamedTuple):
    """What a file says of its zone."""

    text: str
    place: str  # such as "line 2"
    zones: list[tzinfo]  # those that it may mean, the likeliest first


def stated_zone(
    lines: Sequence[str], rows: Rows, places: Sequence[int], local: tzinfo
) -> Statement | None:
    """Return the zone of the times in the columns `places`. `local` is the scenario's."""
    beside = next(_beside_the_times(rows, places), None)
    above = [] if beside else sorted(set(_above(lines, rows)))
    # A site's own zone gives way to that of the data.
    said = [beside] if beside else [each[1:] for each in above if each[0] == above[0][0]]
    found = [Statement(text, place, _zones(text, local)) for text, place in said]
    found = [each for each in found if each.zones or _is_value(each.text)]
    if not found:
        return None
    for each in found:
        if not each.zones:
            raise ScenarioError(f"{each.place}: the zone {quoted(each.text)} is unclear; {SETTLE}")
    # An offset beside a region's name is the one that was applied to all the rows.
    found.sort(key=lambda each: each.zones[0].utcoffset(None) is None)
    first = found[0]
    for each in found[1:]:
        kinds = {zone.utcoffset(None) is None for zone in (each.zones[0], first.zones[0])}
        if len(kinds) == 1 and each.zones[0] != first.zones[0]:
            raise ScenarioError(
                f"{first.place} gives the zone {quoted(first.text)}, and {each.place}"
                f" {quoted(each.text)}; {SETTLE}"
            )
    return first._replace(zones=list(dict.fromkeys(z for each in found for z in each.zones)))


def with_row_zones(texts: list[str], rows: Rows) -> list[str]:
    """Append each row's zone to its time, if a column of zones changes from row to row."""
    for _, cells in _zone_columns(rows):
        if len(set(cells)) > 1 and time_of_day(texts[0].split()[-1]) is not None:
            return [f"{text} {cell}" for text, cell in zip(texts, cells, strict=True)]
    return texts


def mentioned_zone(lines: Sequence[str], rows: Rows) -> str | None:
    """Return words for a zone above the header that is unknown, or may not be that of the rows."""
    for _, text, place in _above(lines, rows):
        return f"{place} names an unknown zone, {quoted(text)}"
    for number, line in enumerate(lines[: rows.header.line], 1):
        if match := LABEL.search(line):
            return f"line {number} mentions {quoted(match[0])}"
    return None


def states_typical_year(lines: Sequence[str], rows: Rows) -> bool:
    """Say whether the head is a typical year's: a station's line, or each month's own year."""
    listed = any(_TYPICAL.fullmatch(line.lstrip('"')) for line in lines[: rows.header.line])
    return listed or _station_offset(lines, rows) is not None


def _beside_the_times(rows: Rows, places: Sequence[int]) -> Iterator[tuple[str, str]]:
    """Yield a zone in the name or the unit of the times, or in a column of its own."""
    names = rows.header.names
    for row in (names, *rows.units):
        for place in places:
            if label := zone_in(row[place]):
                whole = "local" in row[place].lower() and LABEL.search(row[place])
                yield row[place] if whole else label, "the header"
    if match := LABEL.search(rows.columns[places[-1]][0].partition(" - ")[2]):
        yield match[0], f"line {rows.lines[0]}"
    for name, cells in _zone_columns(rows):
        if len(set(cells)) == 1:
            yield cells[0].strip(), f"the column {quoted(name)}"


def _zone_columns(rows: Rows) -> Iterator[tuple[str, list[str]]]:
    for name, cells in zip(rows.header.names, rows.columns, strict=True):
        if (key := ZONE_KEY.fullmatch(name)) and not key[1] and LABEL.fullmatch(cells[0].strip()):
            yield name, cells


def _above(lines: Sequence[str], rows: Rows) -> Iterator[tuple[int, str, str]]:
    """Yield each zone above the header with its rank, of which 0 is the surest, and its line."""
    if (offset := _station_offset(lines, rows)) is not None:
        yield 0, offset, "line 1"
        return
    head = [_cells(line.lstrip("# "), rows) for line in lines[: rows.header.line]]
    for i, cells in enumerate(head):
        below = head[i + 1] if i + 1 < len(head) else []
        tabular = len(cells) > 1 and not any(map(_is_value, cells))
        for j, cell in enumerate(cells):
            name, _, value = (part.strip() for part in re.sub("[=\t]", ":", cell).partition(":"))
            if not (key := ZONE_KEY.fullmatch(name)):
                continue
            rank = 1 if key[1] and key[1].lower() != "data" else 0
            under = tabular and len(below) >= len(cells) and not value
            value = value.strip(": ") or "".join(
                below[j : j + 1] if under else cells[j + 1 : j + 2]
            )
            if value and not value.lower().startswith("local"):
                yield rank, value, f"line {i + 1 + under}"
        match = LABEL.search(lines[i])
        before = lines[i][: match.start()] if match else ""
        if match and OF_TIMES.search(before) and not _CLOCK_BEFORE.search(before):
            yield 2, match[0], f"line {i + 1}"


def _station_offset(lines: Sequence[str], rows: Rows) -> str | None:
    """Return the hours from UTC in a weather file's first line, where they have a fixed place."""
    cells = _cells(lines[0], rows)
    if rows.header.names == epw.NAMES:
        return "".join(cells[8:9])
    # TMY3: the station's number, name and state, the offset, latitude, longitude and elevation.
    numbers = [_NUMBER.fullmatch(cell) is not None for cell in cells[1:]]
    station = numbers == [False, False, True, True, True, True] and cells[0].isdecimal()
    return cells[3] if station and rows.header.line == 1 else None


def _cells(line: str, rows: Rows) -> list[str]:
    cells = [cell.strip() for cell in split(line, rows.header.delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or LABEL.fullmatch(cell))


def _zones(text: str, local: tzinfo) -> list[tzinfo]:
    if not _NUMBER.fullmatch(text) or re.fullmatch(r"[-+]0\d\d\d", text):
        return labelled_zones(text, local)
    number = float(text.replace(",", "."))
    seconds = 3600 * number if abs(number) <= 14 else number
    possible = seconds % 900 == 0 and abs(seconds) <= 14 * 3600
    return [timezone(timedelta(seconds=seconds))] if possible else []
