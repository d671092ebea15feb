"""A robot's reference: the way to its goal or along its path, round stationary obstacles."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.floor.planning.detour import Detours
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.floor_types import Obstacle
from dmpc_ros.scenario.types import Array

_BERTH = 0.12  # clearance from stationary obstacles, as a fraction of `Robot.reach`
_PASSED = 1.2  # a waypoint counts as reached within this multiple of `Robot.reach`


class Route:
    """The reference trajectory along a path of waypoints. A goal is a path of one waypoint."""

    def __init__(self, view: RobotView) -> None:
        self._view, self._reach = view, view.robot.reach
        self._wished = dict(view.spec.setpoint)
        self._path: Array | None = None  # the remaining waypoints
        self._joined = False  # whether the waypoints behind the robot have been dropped
        self._way: Array | None = None  # the detour to the next waypoint
        self._standing = np.zeros((0, 3))
        self._detours = self._lay_out()
        self.blocked = False  # whether the next waypoint is unreachable
        self.left = 0.0  # metres still to go

    @property
    def goal(self) -> Array | None:
        """The end of the path, once that is known."""
        return None if self._path is None else self._path[-1]

    def set_goal(self, values: dict[str, float]) -> None:
        """Set the goal's `x`, `y` or both. This replaces any path."""
        if self._path is not None:
            self._wished = dict(zip("xy", self._path[-1].tolist(), strict=True))
        self._wished |= values
        self._path = None

    def follow(self, points: Array) -> None:
        """Set a path. It is joined at the earliest waypoint that is about as near as any other."""
        self._path, self._way, self._joined = points, None, False

    def reference(self, place: Array, standing: Array) -> Array:
        """Return each stage's position at top speed, round the circles (x, y, r) in `standing`."""
        view = self._view
        if self._path is None:
            wishes = [self._wished.get(axis, now) for axis, now in zip("xy", place, strict=True)]
            self.follow(np.array([wishes]))
        if standing.shape != self._standing.shape or np.abs(standing - self._standing).sum() > 0.02:
            self._standing, self._way = standing, None
            self._detours = self._lay_out()
        path = self._advance(place)
        way = self._way_to(path[0], place)
        points = np.vstack([place, way, *([] if self.blocked else [path[1:]])])
        lengths = np.concatenate([[0.0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
        self.left = float(lengths[-1])
        ahead = view.robot.speed[1] * view.period * np.arange(1, view.horizon + 1)
        return np.column_stack([np.interp(ahead, lengths, values) for values in points.T])

    def _lay_out(self) -> Detours:
        floor, robots = self._view.floor, [Obstacle(c[None, :2], c[2]) for c in self._standing]
        return Detours(floor, [*floor.obstacles, *robots], (1 + _BERTH) * self._reach)

    def _advance(self, place: Array) -> Array:
        """Drop the waypoints that are passed or inside an obstacle, and return the rest."""
        path = self._path
        assert path is not None
        if not self._joined:
            far = np.hypot(*(path - place).T)
            self._joined, path = True, path[(far < far.min() + self._reach).argmax() :]
            if (
                len(path) > 1
                and (path[1] - path[0]) @ (place - path[0]) > 0
                and far.min() < math.dist(*path[:2])
            ):
                path = path[1:]
        near = max(_PASSED * self._reach, 2 * self._view.robot.speed[1] * self._view.period)
        while len(path) > 1 and (
            self._passed(path, place, near) or not self._detours.is_free(path[:1])[0]
        ):
            path, self._way = path[1:], None
        self._path = path
        return path

    @staticmethod
    def _passed(path: Array, place: Array, near: float) -> bool:
        """Say whether the robot is at the first waypoint, or near it and nearer to the second."""
        first, second = (math.dist(place, point) for point in path[:2])
        return first < near or second < first < 3 * near

    def _way_to(self, point: Array, place: Array) -> Array:
        detours, way = self._detours, self._way
        start = detours.nearest_free(place, place)
        if way is not None:
            hidden = detours.crossed(np.tile(start, (len(way), 1)), way).any(axis=1)
            way = None if hidden.all() else way[np.flatnonzero(~hidden)[-1] :]
        if way is None:
            way = detours.way(start, detours.nearest_free(point, start))
            self.blocked = math.dist(way[-1], point) > 2 * _BERTH * self._reach
        self._way = way
        return way
