"""Asks for the best command whose region is clear of walls and of the others' reservations."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from dmpc_ros.floor.motion import sweep
from dmpc_ros.floor.pose import PoseTracker
from dmpc_ros.floor.regions import APART, depths, region
from dmpc_ros.floor.reservations import Reservations
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array

FLOOR = -1  # in place of a robot's index: a wall or an obstacle is in the way


class Mover:
    """Call `new_step`, and then `ask` as often as the last request has met another."""

    def __init__(self, view: RobotView, real_driver: bool) -> None:
        self._view, self._robot, self._index = view, view.robot, view.index
        # A real base keeps its command until its watchdog fires, and brakes smoothly, not in steps.
        watchdog = max(view.robot.watchdog, 1.5 * view.period) + view.period / 2
        self._kept = watchdog if real_driver else view.period
        full = np.array([view.robot.speed[1], 0.0])
        length = np.abs(sweep(view.robot, np.zeros(3), full, self._kept, view.period)).max()
        self.stopping = float(length / full[0])  # a reservation's length, in seconds at full speed
        self.command: Array | None = None  # that has been asked for
        self.hindrance: int | None = None  # what the best command ran into

    def new_step(self, tracker: PoseTracker, reservations: Reservations) -> None:
        """Work out what the robot does in any case, and what it has to keep clear of."""
        view, robot, held = self._view, self._robot, reservations.held
        self._pose, self._reservations, self.command = tracker.pose, reservations, None
        rest = sweep(robot, self._pose, tracker.last_command, self._kept - view.period, view.period)
        self._braking = region(rest, robot.reach)
        if held is not None and tracker.reading is not None:
            if (region(self._pose[None, :2], robot.reach) <= held + APART).all():
                self._braking = np.minimum(self._braking, held)  # the path is in both
            behind = np.minimum(region(tracker.reading[None, :2], robot.reach), held)
            self._braking = np.maximum(self._braking, behind)  # a base may lag its commands
        self._lines = self._halfway_lines()
        self._normals, self._offsets = self._floor_sides(self._pose[:2], rest)

    def ask(self, commands: Iterable[Array]) -> None:
        """Ask for the first of these that fits, or else for braking alone."""
        self.command = self.hindrance = move = None
        for command in commands:
            points = sweep(self._robot, self._pose, command, self._kept, self._view.period)
            move = region(points, self._robot.reach)
            hindrance = self._in_the_way(points, move)
            if hindrance is None:
                self.command, self._move = command, move
                break
            self.hindrance = hindrance if self.hindrance is None else self.hindrance
        self._reservations.ask(self._braking, None if self.command is None else move)

    @property
    def collides(self) -> bool:
        """Whether the request overlaps one that has been heard since."""
        return self.command is not None and not self._reservations.allows(self._braking, self._move).all()

    def _in_the_way(self, points: Array, move: Array) -> int | None:
        if (points @ self._normals.T < self._offsets).any():
            return FLOOR
        fits = self._reservations.allows(self._braking, move)
        robots, sides, bounds = self._lines
        fits[robots] &= move[sides] <= bounds
        return None if fits.all() else int(fits.argmin())

    def _halfway_lines(self) -> tuple[Array, Array, Array]:
        """Return the robots, sides and bounds within which requests seldom collide."""
        asked = self._reservations.table.regions[:, 0]
        own = self._braking if self._reservations.held is None else np.maximum(asked[self._index], self._braking)
        overlaps = depths(own, asked)
        sides, gaps = overlaps.argmin(axis=1), -overlaps.min(axis=1)
        robots = np.flatnonzero((gaps > 4 * APART) & ~self._reservations.missing)
        return robots, sides[robots], own[sides[robots]] + gaps[robots] / 2 - APART

    def _floor_sides(self, place: Array, rest: Array) -> tuple[Array, Array]:
        """Return half planes for the robot's centre. Where it is too near, it may not go nearer."""
        floor, reach = self._view.floor, self._robot.reach + APART
        found = [obstacle.away(place[None]) for obstacle in floor.obstacles]
        normals = np.vstack([np.eye(2), -np.eye(2), *(direction for _, direction in found)])
        distances = np.concatenate([place - floor.low, floor.high - place, *(d for d, _ in found)])
        return normals, normals @ place - np.maximum(distances - reach, 1e-12)
