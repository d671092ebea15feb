"""The picture of a fleet that `markers` carries.

It is flat, and fills the same 16 m by 10 m whatever the fleet, so one `.rviz` file fits all.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from dmpc_ros.nodes.monitor.diagnostics import agent_health
from dmpc_ros.nodes.monitor.fleet_status import FleetStatus
from dmpc_ros.nodes.monitor.scene.cards import Card
from dmpc_ros.nodes.monitor.scene.grid import Grid
from dmpc_ros.nodes.monitor.scene.shapes import (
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
from dmpc_ros.report.terminal.limits import TOLERANCE, excess
from dmpc_ros.scenario.rows import limit_rows

BOARD = Area(-8.0, -5.0, 16.0, 10.0)
MOST_GAUGES = 8


class Gauges:
    """Each shared limit's latest total against its bounds."""

    def __init__(self, fleet: FleetStatus) -> None:
        self._limits = fleet.scenario.shared_limits
        self._rows = limit_rows(fleet.scenario)
        self.totals: Mapping[str, float] = {}
        self._spans: dict[str, tuple[float, float]] = {}
        for row in self._rows:
            # From beyond the operating point to a little past the bound.
            ends = [row.bound - row.sign * 2 * row.scale, row.bound + row.sign * 0.2 * row.scale]
            limit = self._limits[row.limit]
            if math.isfinite(limit.low) and math.isfinite(limit.high):
                ends = [limit.low - 0.2 * row.scale, limit.high + 0.2 * row.scale]
            elif row.sign * row.bound > 0:
                ends = [0.0, 1.15 * row.bound]
            ends += self._spans.get(row.limit, ())
            self._spans[row.limit] = min(ends), max(ends)

    def broken(self) -> list[str]:
        """Return the hard limits that the totals break."""
        past = self._excesses()
        return [name for name in past if past[name] > TOLERANCE and self._limits[name].hard]

    def draw(self, area: Area) -> Iterator[Shape]:
        """Yield a gauge for each limit, or for the tightest where there are many."""
        past, broken = self._excesses(), set(self.broken())
        tightest = sorted(past, key=lambda name: (name not in broken, -past[name]))[:MOST_GAUGES]
        title = "Shared limits" if past else "No shared limits"
        if len(tightest) < len(past):
            title = f"Tightest {len(tightest)} of {len(past)} limits"
        yield label(area.part(0, 0.955, 1, 0.995), title)
        step = 0.93 / max(len(tightest), 5)
        for i, name in enumerate(name for name in past if name in tightest):
            place = area.part(0.04, 0.93 - (i + 0.9) * step, 0.96, 0.93 - i * step)
            yield from self._gauge(place, name, name in broken)

    def _excesses(self) -> dict[str, float]:
        past = dict.fromkeys(self._limits, -math.inf)
        for row in self._rows:
            if row.limit in self.totals:
                past[row.limit] = max(past[row.limit], excess(row, self.totals[row.limit]))
        return past

    def _gauge(self, area: Area, name: str, broken: bool) -> Iterator[Shape]:
        limit, span = self._limits[name], self._spans.get(name, (0.0, 1.0))
        total = self.totals.get(name, math.nan)
        known = math.isfinite(total)
        words = f"{name} = {total:.5g}" if known else f"{name} = ?"
        words += "" if limit.hard else " (soft)"
        yield label(area.part(0, 0.76, 1, 0.98), words + (" BROKEN" if broken else ""))
        track = area.part(0, 0.32, 1, 0.68)
        start, end = sorted((fraction(0.0, *span), fraction(total if known else 0.0, *span)))
        yield Box("cards", track, YELLOW if broken else PAPER, 2)
        yield Box("totals", track.part(start, 0, end, 1), VERMILION if broken else BLUE, 3)
        bounds = {
            side: bound
            for side, bound in (("min", limit.low), ("max", limit.high))
            if math.isfinite(bound)
        }
        marks = [track.at(fraction(b, *span), v) for b in bounds.values() for v in (-0.15, 1.15)]
        yield Lines("limits", marks, 0.05, INK, 6)
        for side, bound in bounds.items():
            u = min(max(fraction(bound, *span), 0.22), 0.78)
            yield label(area.part(u - 0.22, 0.05, u + 0.22, 0.23), f"{side} {bound:.5g}")


class Scene:
    """Cards for the agents, their links, and gauges beside them."""

    def __init__(self, fleet: FleetStatus) -> None:
        self._fleet = fleet
        self._grid = Grid(fleet, BOARD.part(0.015, 0.06, 0.765, 0.98))
        self._cards = {n: Card(fleet, n, self._grid.card(n)) for n in fleet.scenario.agents}
        self.gauges = Gauges(fleet)

    def draw(self) -> list[Shape]:
        """Return the whole scene as it is now."""
        links = self._grid.links()
        shapes = [*self._grid.draw(links), *self.gauges.draw(BOARD.part(0.78, 0.06, 1, 0.97))]
        for name, card in self._cards.items():
            shapes += card.draw(agent_health(self._fleet, name))
        tanks = all(card.tanks for card in self._cards.values())
        key = "Dashes: set-points. Streams: inflows." if tanks else "Black marks: targets."
        alive = f"{len(links['alive'])} of {len(self._fleet.scenario.links)} links alive"
        shapes.append(label(BOARD.part(0, 0.01, 1, 0.04), f"{key} Crosses: links down. {alive}."))
        return shapes
