"""The ground with the discs that will not make way, and how near to a goal a robot can come."""

from __future__ import annotations

from collections.abc import Generator, Mapping
from typing import NamedTuple

import numpy as np

from dmpc_ros.floor.ground.ground import Ground
from dmpc_ros.floor.ground.roadmap import COMFORT, Roadmap
from dmpc_ros.floor.ground.walls import NO_WALLS, Walls
from dmpc_ros.floor.plane import Points
from dmpc_ros.floor.routes.straighten import ENOUGH
from dmpc_ros.scenario.plants.robot import Robot
from dmpc_ros.scenario.types import Array

_DETOUR = 200  # radii; a route stays within this of being as near the goal as its start is
_NEARLY = 0.25  # radii; a goal that a wall lets the robot come this near to is not blocked


class Destination(NamedTuple):
    """Where the way to a goal ends: at the goal, or as near to it as the robot can get."""

    place: complex
    blocked: bool  # whether that is too far from the goal to count as arriving
    obstruction: complex | None  # the blocker that cuts the way; None if no blocker does


class Terrain:
    """Generators yield the work done, as those of `Routing` do."""

    def __init__(self, ground: Ground, robot: Robot) -> None:
        self.ground, self.blockers, self._reach = ground, NO_WALLS, robot.reach
        self._nearly = max(_NEARLY * robot.reach, robot.goal_tolerance)
        self._patched: tuple[Roadmap, Roadmap] | None = None  # without and with the blockers
        self._floods: dict[complex, Array] = {}  # the latest cost-to-go, by its goal

    def set_blockers(self, blockers: Walls) -> None:
        """Take the discs that will not make way."""
        if blockers is not self.blockers:
            self.blockers, self._patched = blockers, None

    def fits(self, place: complex) -> bool:
        """Say whether the robot could stand at a place."""
        line = np.array([place, place])
        buried = self.ground.buries(place)
        return not buried and self.misses_blockers(line) and self.misses_walls(line, 1.0)

    def misses_blockers(self, corners: Points) -> bool:
        """Say whether a polyline is well clear of the blockers."""
        line, (centres, _, radii) = Walls(corners[:-1], corners[1:], np.zeros(1)), self.blockers
        return bool((radii + ENOUGH * self._reach <= line.distances(centres[:, None]).T).all())

    def misses_walls(self, corners: Points, room: float) -> bool:
        """Say whether a polyline keeps `room` radii from the walls."""
        least, field = room * self._reach, self.ground.field
        return not len(self.ground.walls.radii) or field.of_line(corners, 1.1 * least) >= least

    def roadmap(self, *places: complex) -> Roadmap:
        """Return a roadmap round the walls and the blockers, which covers some places."""
        bare = self.ground.roadmap(np.array(places))
        if self._patched is None or self._patched[0] is not bare:
            self._patched, self._floods = (bare, bare.blocked_by(self.blockers)), {}
        return self._patched[1]

    def to_go(
        self, roadmap: Roadmap, end: complex, entries: Mapping[int, float]
    ) -> Generator[int, None, Array]:
        """Find the metres from nodes to `end`, for at least one of `entries` if it has a way."""
        nodes, known = np.fromiter(entries, np.intp), self._floods.get(end)
        if known is None or not np.isfinite(known[nodes]).any():
            known = yield from roadmap.flood(roadmap.links(end), nodes, _DETOUR * self._reach)
            self._floods = {end: known}
        return known

    def destination(self, place: complex, goal: complex) -> Generator[int, None, Destination]:
        """Find how near to a goal the walls and the blockers let the robot come."""
        roadmap, reach = self.roadmap(place, goal), self._reach
        entries, ends = roadmap.links(place), np.array([goal])
        if (clear := roadmap.field.nearest(ends, 2 * reach)[0])[0] < 1.01 * reach:
            ends, clear = roadmap.field.pushed(ends, 1.02 * reach)
        end, culprit_near = complex(ends[0]), None
        to_go = (yield from self.to_go(roadmap, end, entries)) if clear[0] >= reach else None
        if to_go is None or not np.isfinite(to_go[list(entries)]).any():
            end, by_blockers = yield from self._nearest(roadmap, place, goal)
            culprit_near = end if by_blockers else None
        if (self.blockers.distances(goal) < reach).any():
            culprit_near = goal
        cause = None
        if culprit_near is not None:
            cause = complex(self.blockers.starts[self.blockers.distances(culprit_near).argmin()])
        blocked = abs(end - goal) > self._nearly
        stays = blocked and abs(end - place) < reach  # it is nearly as good as anywhere
        return Destination(place if stays else end, blocked, cause)

    def _nearest(
        self, roadmap: Roadmap, place: complex, goal: complex
    ) -> Generator[int, None, tuple[complex, bool]]:
        """Find the best place to wait for a goal, and whether only blockers cut the way to it."""
        reached = np.flatnonzero(np.isfinite((yield from roadmap.flood(roadmap.links(place)))))
        left, by_blockers = np.abs(roadmap.points[reached] - goal), False
        if len(self.blockers.radii):
            bare = self.ground.roadmap(np.array([place, goal]))
            unblocked = (yield from bare.flood(bare.links(goal)))[reached]
            if by_blockers := bool(np.isfinite(unblocked).any()):
                left = unblocked  # go as far as it can along the way that there would be
        cramped = (COMFORT * self._reach - roadmap.clearances[reached]).clip(0)
        best = reached[np.argsort(left + 10 * cramped)[:1]]
        return complex(roadmap.points[best[0]]) if len(best) else place, by_blockers


def is_blocked(ground: Ground, robot: Robot, place: complex, goal: complex) -> bool:
    """Say whether the walls keep a robot from its goal."""
    search = Terrain(ground, robot).destination(place, goal)
    try:
        while True:
            next(search)
    except StopIteration as done:
        return bool(done.value.blocked)
