"""The picture of robots on their floor, to scale."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from dmpc_ros.runtime.monitor.diagnostics import Level, agent_health
from dmpc_ros.runtime.monitor.fleet_status import FleetStatus, has_reading
from dmpc_ros.runtime.monitor.scene.shapes import (
    BLUE,
    GREY,
    INK,
    SKY,
    VERMILION,
    YELLOW,
    Area,
    Disc,
    Lines,
    Point,
    Shape,
    label,
)
from dmpc_ros.scenario.floor.map_geometry import outline
from dmpc_ros.scenario.plants.robot import robot_of
from dmpc_ros.scenario.types import Array

_BODIES = {Level.OK: SKY, Level.WARN: YELLOW, Level.ERROR: VERMILION}
_USUAL_RADIUS = 0.2  # for a robot whose size is not known yet
_MAP_LINES = 4_000  # at most; they go out with every scene, at 48 bytes each


class FloorScene:
    """Walls, obstacles, the map, and for each robot its disc, goal, plan and reservation."""

    def __init__(self, fleet: FleetStatus) -> None:
        self._fleet = fleet
        self.reservations: dict[str, list[Point]] = {}  # their corners; a dead robot's are kept

    def draw(self) -> list[Shape]:
        """Return the whole scene as it is now."""
        fleet = self._fleet
        robots = [
            shape for name in fleet.names if name in fleet.latest for shape in self._robot(name)
        ]
        return [*self._floor(), *self._map, *robots]

    @cached_property
    def _map(self) -> list[Shape]:
        if (grid := self._fleet.scenario.floor.map) is None:
            return []
        return [Lines("map", _points(outline(grid, _MAP_LINES)), 0.05, INK, 0)]

    def _floor(self) -> Iterator[Shape]:
        floor = self._fleet.scenario.floor
        (left, bottom), (right, top) = np.clip([floor.low, floor.high], -1e3, 1e3).tolist()
        edges = Area(left, bottom, right - left, top - bottom).edges()
        walls = floor.low[1], floor.high[0], floor.high[1], floor.low[0]
        ends = [
            end for i, wall in enumerate(walls) if math.isfinite(wall) for end in edges[2 * i :][:2]
        ]
        yield Lines("floor", ends, 0.05, INK, 0)
        for obstacle in floor.obstacles:
            corners = _points(obstacle.corners)
            if obstacle.radius:
                yield Disc("obstacles", corners[0], obstacle.radius, GREY, 0)
            else:
                yield Lines("obstacles", _joined([*corners, corners[0]]), 0.05, INK, 0)

    def _robot(self, name: str) -> Iterator[Shape]:
        fleet, status = self._fleet, self._fleet.latest[name].status
        if len(status.state) != 3 or not np.isfinite(status.state).all():
            return
        corners, radius = self.reservations.get(name, []), self._radius(name)
        yield Lines("reservations", _joined([*corners, *corners[:1]]), radius / 12, VERMILION, 1)
        if not corners and not has_reading(status):
            return
        (x, y, heading), (goal_x, goal_y) = status.state.tolist(), status.target[:2].tolist()
        health, arm = agent_health(fleet, name), radius / 2
        cross = [
            (goal_x + u * arm, goal_y + v * arm) for u, v in ((-1, -1), (1, 1), (-1, 1), (1, -1))
        ]
        yield Lines("goals", cross, radius / 8, INK, 1)
        plan = [] if fleet.dead(name) else _points(status.plan_states[:, :2])
        yield Lines("plans", _joined(plan), radius / 8, BLUE, 2)
        yield Disc("robots", (x, y), radius, _BODIES[health.level], 3)
        nose = x + radius * math.cos(heading), y + radius * math.sin(heading)
        yield Lines("headings", [(x, y), nose], radius / 6, INK, 4)
        yield label(Area(x - 4 * radius, y + 1.1 * radius, 8 * radius, 0.7 * radius), name, "names")
        if health.level != Level.OK:
            area = Area(x - 8 * radius, y - 1.8 * radius, 16 * radius, 0.6 * radius)
            yield label(area, f"{health.level.name}: {health.causes[0]}", "health")

    def _radius(self, name: str) -> float:
        """Return the file's radius, or else half of the least width of the reservation."""
        if spec := self._fleet.scenario.agents.get(name):
            return robot_of(spec).radius
        corners = np.reshape(self.reservations.get(name, []), (-1, 2))
        return float(np.ptp(corners, axis=0).min()) / 2 if len(corners) else _USUAL_RADIUS


def _points(rows: Array) -> list[Point]:
    return [(x, y) for x, y in rows.tolist()]


def _joined(points: list[Point]) -> list[Point]:
    return [end for pair in pairwise(points) for end in pair]
