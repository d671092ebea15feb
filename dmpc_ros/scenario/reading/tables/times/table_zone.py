"""Chooses a table's time zone: the signal's `timezone`, else the file's, else the scenario's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.reading.errors import ScenarioError, quoted
from dmpc_ros.scenario.reading.tables.rows import Rows
from dmpc_ros.scenario.reading.tables.times.stated_zone import (
    SETTLE,
    Statement,
    mentioned_zone,
    stated_zone,
)
from dmpc_ros.scenario.reading.tables.times.vague_zone import Vague, vague_above, vague_beside
from dmpc_ros.scenario.reading.zones import to_posix

Choice = tuple[tzinfo, str, list[str]]  # the zone, words for `dmpc check`, and warnings


@dataclass(frozen=True)
class ZoneChoice:
    """All that bears on the zone of a table's times."""

    lines: Sequence[str]
    rows: Rows
    places: Sequence[int]  # the columns of the times
    given: tzinfo | None  # the signal's `timezone`
    local: tzinfo  # the scenario's

    def choose(self, wall: NDArray[np.float64], compact: bool) -> Choice:
        """Return the zone of these wall-clock times. `compact` is as in `Stamps`."""
        beside = list(vague_beside(self.rows, self.places))
        labels = [*beside, *vague_above(self.lines, self.rows)]
        standard = next((each for each in beside or labels if each.standard), None)
        if self.given is not None:
            warnings = self._overruled(wall)
            if standard and not _alike(wall, self.given, _standard(self.given, wall)):
                warnings.append(
                    f"'timezone' has summer time, and overrules {_cited(standard)}; for standard"
                    f" time all year, give {_standard(self.given, wall)}"
                )
            return self.given, f"in {self.given}, the signal's timezone", warnings
        if stated := self._stated():
            zone, words, warnings = _likeliest(stated, wall)
            if standard and zone.utcoffset(None) is None:
                return _in_standard_time(standard, zone, wall)
            unread = [_unread(each) for each in beside if not each.standard][:1]
            return (
                zone,
                words,
                warnings + [f"{u}; if they are not in {zone}, {SETTLE}" for u in unread],
            )
        if standard:
            return _in_standard_time(standard, self.local, wall)
        doubts = []
        if labels:
            doubts.append(_unread(labels[0]))
        elif self.local.utcoffset(None) is None and _even(wall) and not _even_in(wall, self.local):
            doubts.append("its rows ignore a change of the clocks")
        elif compact and not _alike(wall, self.local, None):
            doubts.append("times written as bare digits are often in UTC")
        elif mention := mentioned_zone(self.lines, self.rows):
            doubts.append(mention)
        warnings = [f"{each}; if they are not in {self.local}, {SETTLE}" for each in doubts]
        return (
            self.local,
            f"in {self.local}, the scenario's zone, as the file states none",
            warnings,
        )

    def _stated(self) -> Statement | None:
        return stated_zone(self.lines, self.rows, self.places, self.local)

    def _overruled(self, wall: NDArray[np.float64]) -> list[str]:
        try:
            stated = self._stated()
        except ScenarioError:  # the key settles what the file leaves unclear
            return []
        if stated is None or any(_alike(wall, zone, self.given) for zone in stated.zones):
            return []
        return [f"'timezone' overrules {quoted(stated.text)} in {stated.place}"]


def _cited(label: Vague) -> str:
    return f"{quoted(label.text)} in {label.place}"


def _unread(label: Vague) -> str:
    return f"{_cited(label)} may be a zone of the times, and is not understood"


def _in_standard_time(label: Vague, region: tzinfo, wall: NDArray[np.float64]) -> Choice:
    """Take a region's clock without summer time. The label does not say that it is that region."""
    zone = _standard(region, wall)
    warning = (
        f"{_cited(label)} is taken for the standard time of {region}, which is {zone} all year;"
        f" if it is another place's, or solar time, {SETTLE}"
    )
    return zone, f"in {zone}, from {_cited(label)}", [warning]


def _standard(zone: tzinfo, wall: NDArray[np.float64]) -> tzinfo:
    """Return a zone's offset in winter, in the year of the last row."""
    year = (datetime(1970, 1, 1) + timedelta(seconds=wall.max())).year if wall.size else 2026
    seasons = (datetime(year, month, 15, tzinfo=zone) for month in (1, 7))
    return timezone(min(each.utcoffset() or timedelta() for each in seasons))


def _likeliest(stated: Statement, wall: NDArray[np.float64]) -> Choice:
    """Of the zones that a statement may mean, take one in which the rows are evenly spaced."""
    fitting = [zone for zone in stated.zones if len(stated.zones) == 1 or _even_in(wall, zone)]
    zone, *others = fitting or stated.zones
    warnings = [
        f"{quoted(stated.text)} may also mean {other} all year; if so, {SETTLE}"
        for other in others
        if zone.utcoffset(None) is None and not _alike(wall, zone, other)
    ]
    return zone, f"in {zone}, from {quoted(stated.text)} in {stated.place}", warnings[:1]


def _alike(wall: NDArray[np.float64], zone: tzinfo, other: tzinfo | None) -> bool:
    """Say whether two zones give the same times. None is UTC."""
    posix = to_posix(wall, other) if other else wall
    return np.array_equal(to_posix(wall, zone), posix, equal_nan=True)


def _even_in(wall: NDArray[np.float64], zone: tzinfo) -> bool:
    """Say whether times are evenly spaced in a zone. Rows for whole days are so in any."""
    posix = to_posix(wall, zone)
    return _even(posix[~np.isnan(posix)]) or not np.any(wall % 86_400)


def _even(times: NDArray[np.float64]) -> bool:
    return len(np.unique(np.diff(times))) <= 1
