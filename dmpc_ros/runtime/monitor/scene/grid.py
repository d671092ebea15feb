"""Where the agents stand in the scene, and the links between them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise

from dmpc_ros.runtime.monitor.fleet_status import FleetStatus
from dmpc_ros.runtime.monitor.scene.shapes import BLUE, GREY, VERMILION, Area, Lines, Point, Shape

MOST_LINKS = 250  # drawn of each kind; a complete graph of 100 has 4,950
GAP = 0.1  # of a cell, on each side of its card
ASPECT = 1.35  # a cell's width over its height


class Grid:
    """Lays agents out in serpentine rows, so that those adjacent in the file are side by side."""

    def __init__(self, fleet: FleetStatus, area: Area) -> None:
        self._fleet = fleet
        names = fleet.names
        columns = math.ceil(math.sqrt(len(names)))
        rows = math.ceil(len(names) / columns)
        height = min(area.height / max(rows, 2), area.width / columns / ASPECT)
        width = ASPECT * height
        x, y = area.at(0.5, 0.5)
        left, top = x - columns * width / 2, y + rows * height / 2
        self._stroke = 0.016 * height
        self._places: dict[str, tuple[int, int]] = {}
        self._cells: dict[str, Area] = {}
        for index, name in enumerate(names):
            row, column = divmod(index, columns)
            column = columns - 1 - column if row % 2 else column
            self._places[name] = column, row
            self._cells[name] = Area(left + column * width, top - (row + 1) * height, width, height)

    def card(self, name: str) -> Area:
        """Return the place of an agent's card."""
        return self._cells[name].part(GAP, GAP, 1 - GAP, 1 - GAP)

    def links(self) -> dict[str, list[tuple[str, str]]]:
        """Sort the links into "alive" (heard both ways), "down" and "unknown" (still starting)."""
        fleet = self._fleet
        statuses = {name: fleet.status(name) for name in self._cells}
        deaf = {name: set(status.silent) for name, status in statuses.items() if status}
        dead = set(filter(fleet.dead, statuses))
        kinds: dict[str, list[tuple[str, str]]] = {"unknown": [], "alive": [], "down": []}
        for a, b in fleet.links:
            if a in dead or b in dead or b in deaf.get(a, ()) or a in deaf.get(b, ()):
                kinds["down"].append((a, b))
            else:
                kinds["alive" if a in deaf and b in deaf else "unknown"].append((a, b))
        return kinds

    def draw(self, kinds: dict[str, list[tuple[str, str]]]) -> Iterator[Shape]:
        """Yield the links. One that is down is crossed out."""
        for kind, colour, layer in (
            ("unknown", GREY, 0),
            ("alive", BLUE, 0),
            ("down", VERMILION, 1),
        ):
            ends: list[Point] = []
            for a, b in kinds[kind][:MOST_LINKS]:
                legs = list(pairwise(self._route(a, b)))
                ends += [end for leg in legs for end in leg]
                if kind == "down":
                    (x0, y0), (x1, y1) = max(legs, key=lambda leg: math.dist(*leg))
                    x, y, arm = (x0 + x1) / 2, (y0 + y1) / 2, 3.5 * self._stroke
                    ends += [
                        (x + u * arm, y + v * arm) for u, v in ((-1, -1), (1, 1), (-1, 1), (1, -1))
                    ]
            yield Lines(f"links {kind}", ends, self._stroke, colour, layer)

    def _route(self, a: str, b: str) -> list[Point]:
        """Join two cards: directly if they touch, else corner to corner along the gaps."""
        (column_a, row_a), (column_b, row_b) = self._places[a], self._places[b]
        right, up = column_b - column_a, row_a - row_b
        start, end = self._cells[a], self._cells[b]
        if max(abs(right), abs(up)) == 1:
            u, v = right * (0.5 - GAP), up * (0.5 - GAP)
            return [start.at(0.5 + u, 0.5 + v), end.at(0.5 - u, 0.5 - v)]
        # Each link leaves by the sides that face the other card, or else the left and the top.
        u0, u1 = int(right > 0), int(right < 0)
        v0, v1 = int(up >= 0), int(up <= 0)
        # Five offsets in each gap, so that links which share one can be told apart.
        offset = 0.3 * GAP * ((column_a + 2 * row_a + 3 * column_b + row_b) % 5 - 2)
        first, last = start.at(u0 + offset, v0 + offset), end.at(u1 + offset, v1 + offset)
        return [
            self.card(a).at(u0, v0),
            first,
            (last[0], first[1]),
            last,
            self.card(b).at(u1, v1),
        ]
