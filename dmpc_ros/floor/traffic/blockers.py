"""The discs that will not make way for a robot, and whose they are."""

from __future__ import annotations

import numpy as np

from dmpc_ros.floor.ground.walls import NO_WALLS, Walls, discs, joined
from dmpc_ros.floor.mover import UNMAPPED
from dmpc_ros.floor.traffic.timetable import Timetable
from dmpc_ros.floor.view import RobotView

_GRACE = 1.0  # seconds in which a robot that stands on a new goal may get a new one too


class Blockers:
    """Silent robots, those that stay, lasting laser returns, and a goal that another takes."""

    def __init__(self, view: RobotView, timetable: Timetable) -> None:
        self._index, self._reach, self._timetable = view.index, view.robot.reach, timetable
        self._robots: dict[int, tuple[complex, float]] = {}
        self._unmapped = NO_WALLS
        self._goal, self._since = complex(np.inf), 0.0  # and when it was given
        self.walls = NO_WALLS  # replaced whenever it changes

    @property
    def has_unmapped(self) -> bool:
        """Whether some of the discs are the laser's."""
        return bool(len(self._unmapped.radii))

    def update(self, place: complex, goal: complex, unmapped: Walls, now: float) -> None:
        """Gather the discs. Of two robots whose goals overlap, the nearer one gets its own."""
        if abs(goal - self._goal) > self._reach:
            self._goal, self._since = goal, now
        contested = now >= self._since + _GRACE
        robots, ours = {}, (round(abs(place - goal), 1), self._index)
        for robot, trip in self._timetable.trips.items():
            overlaps = contested and abs(trip.goal - goal) < self._reach + trip.reach
            if overlaps and (round(abs(trip.place - trip.goal), 1), robot) < ours:
                robots[robot] = trip.goal, trip.reach
        robots |= self._timetable.fixed()
        same = robots.keys() == self._robots.keys() and all(
            abs(centre - self._robots[i][0]) + abs(radius - self._robots[i][1]) < 0.2 * self._reach
            for i, (centre, radius) in robots.items()
        )
        if not (same and unmapped is self._unmapped):
            self._robots, self._unmapped = robots, unmapped
            found = np.array(list(robots.values()), complex).reshape(-1, 2)
            self.walls = joined(discs(found[:, 0], found[:, 1].real), unmapped)

    def owner(self, centre: complex) -> int:
        """Return the robot whose disc has this centre, or else `UNMAPPED`."""
        near = (i for i, (own, radius) in self._robots.items() if abs(own - centre) < radius)
        return next(near, UNMAPPED)
