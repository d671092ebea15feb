"""The gauges of the shared limits."""

from __future__ import annotations

import math
from collections.abc import Iterator

from dmpc_ros.runtime.monitor.fleet_status import FleetStatus
from dmpc_ros.runtime.monitor.scene.shapes import (
    BLUE,
    INK,
    PAPER,
    VERMILION,
    YELLOW,
    Area,
    Box,
    Lines,
    Shape,
    fraction,
    label,
)
from dmpc_ros.scenario.rows import limit_rows

MOST_GAUGES = 8


class Gauges:
    """Each shared limit's latest total against its bounds."""

    def __init__(self, fleet: FleetStatus) -> None:
        self._limits = fleet.scenario.shared_limits
        self._fleet = fleet
        self._spans: dict[str, tuple[float, float]] = {}
        for row in limit_rows(fleet.scenario):
            # From beyond the operating point to a little past the bound.
            ends = [row.bound - row.sign * 2 * row.scale, row.bound + row.sign * 0.2 * row.scale]
            limit = self._limits[row.limit]
            if math.isfinite(limit.low) and math.isfinite(limit.high):
                ends = [limit.low - 0.2 * row.scale, limit.high + 0.2 * row.scale]
            elif row.sign * row.bound > 0:
                ends = [0.0, 1.15 * row.bound]
            ends += self._spans.get(row.limit, ())
            self._spans[row.limit] = min(ends), max(ends)

    def draw(self, area: Area) -> Iterator[Shape]:
        """Yield a gauge for each limit, or for the tightest where there are many."""
        past, broken = self._fleet.excesses(), set(self._fleet.broken())
        tightest = sorted(past, key=lambda name: (name not in broken, -past[name]))[:MOST_GAUGES]
        title = "Shared limits" if past else "No shared limits"
        if len(tightest) < len(past):
            title = f"Tightest {len(tightest)} of {len(past)} limits"
        yield label(area.part(0, 0.955, 1, 0.995), title)
        step = 0.93 / max(len(tightest), 5)
        for i, name in enumerate(name for name in past if name in tightest):
            place = area.part(0.04, 0.93 - (i + 0.9) * step, 0.96, 0.93 - i * step)
            yield from self._gauge(place, name, name in broken)

    def _gauge(self, area: Area, name: str, broken: bool) -> Iterator[Shape]:
        limit, span = self._limits[name], self._spans.get(name, (0.0, 1.0))
        sides = zip(("min", "max"), self._fleet.bounds(name), strict=True)
        bounds = {side: bound for side, bound in sides if math.isfinite(bound)}
        if any(not span[0] <= bound <= span[1] for bound in bounds.values()):  # a bound moved
            margin = 0.15 * (max(*span, *bounds.values()) - min(*span, *bounds.values()))
            ends = [*span, *(b + margin * ((b > span[1]) - (b < span[0])) for b in bounds.values())]
            span = self._spans[name] = min(ends), max(ends)
        total = self._fleet.totals.get(name, math.nan)
        known = math.isfinite(total)
        words = f"{name} = {total:.5g}" if known else f"{name} = ?"
        words += "" if limit.hard else " (soft)"
        yield label(area.part(0, 0.76, 1, 0.98), words + (" BROKEN" if broken else ""))
        track = area.part(0, 0.32, 1, 0.68)
        start, end = sorted((fraction(0.0, *span), fraction(total if known else 0.0, *span)))
        yield Box("cards", track, YELLOW if broken else PAPER, 2)
        yield Box("totals", track.part(start, 0, end, 1), VERMILION if broken else BLUE, 3)
        marks = [track.at(fraction(b, *span), v) for b in bounds.values() for v in (-0.15, 1.15)]
        yield Lines("limits", marks, 0.05, INK, 6)
        for side, bound in bounds.items():
            u = min(max(fraction(bound, *span), 0.22), 0.78)
            yield label(area.part(u - 0.22, 0.05, u + 0.22, 0.23), f"{side} {bound:.5g}")
