"""Chooses a table's time zone: the signal's `timezone`, else the file's, else the scenario's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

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
        if self.given is not None:
            return self.given, f"in {self.given}, the signal's timezone", self._overruled(wall)
        if stated := self._stated():
            return _likeliest(stated, wall)
        doubts = []
        if self.local.utcoffset(None) is None and _even(wall) and not _even_in(wall, self.local):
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
