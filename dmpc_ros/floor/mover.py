"""Requests a reservation for the best command that clears the walls and other reservations."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from dmpc_ros.floor.ground.walls import NO_WALLS, Walls
from dmpc_ros.floor.motion import sweep
from dmpc_ros.floor.plane import as_points
from dmpc_ros.floor.pose import PoseTracker
from dmpc_ros.floor.regions import APART, DIRECTIONS, depths, region
from dmpc_ros.floor.reservations import Reservations
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array, Ints

# In place of a robot's index: a wall is in the way, or something that only the laser sees.
FLOOR, UNMAPPED = -1, -2

_TURNS = np.radians([-1e-6, -15, 15, -30, 30, -50, 50, -70, 70, -90, 90, -110, 110])
_PROBE = 0.3  # length of the trial move in `free_turn`, as a fraction of `Robot.reach`


class Mover:
    """Picks a step's command. Call `new_step` and `ask`, and `ask` again whenever `collides`."""

    def __init__(self, view: RobotView, real_driver: bool) -> None:
        self._view, self._robot, self._index = view, view.robot, view.index
        # A real base keeps its command until its watchdog fires, and brakes smoothly, not in steps.
        watchdog = max(view.robot.watchdog, 1.5 * view.period) + view.period / 2
        self._hold_time = watchdog if real_driver else view.period
        full = np.array([view.robot.speed[1], 0.0])
        length = np.abs(sweep(view.robot, np.zeros(3), full, self._hold_time, view.period)).max()
        self.stopping = float(length / full[0])  # a reservation's length, in seconds at full speed
        robot = view.robot
        fastest = np.array([max(map(abs, limits)) for limits in (robot.speed, robot.turn_rate)])
        points = sweep(robot, np.zeros(3), fastest, self._hold_time, view.period)
        self.farthest = 1.5 * float(np.abs(points).max())  # metres; a bound on any sweep
        # A step's data, which `new_step` sets.
        self._reservations = Reservations(view.index, len(view.names), 1, False)
        self._pose = self._last = self._braking = self._move = np.zeros(0)
        self._walls = {FLOOR: NO_WALLS}
        self._lines = np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0)
        self.command: Array | None = None  # the command that awaits approval
        self.hindrance: int | None = (
            None  # what blocked the best command: a robot's index, or as above
        )

    def new_step(
        self, tracker: PoseTracker, reservations: Reservations, walls: Walls, unmapped: Walls
    ) -> None:
        """Compute the region that braking needs, and the constraints on this step's move."""
        view, robot, held = self._view, self._robot, reservations.held
        self._pose, self._reservations, self.command = tracker.pose, reservations, None
        self._last = tracker.last_command
        rest = sweep(robot, self._pose, self._last, self._hold_time - view.period, view.period)
        self._braking = region(rest, robot.reach)
        if held is not None and tracker.reading is not None:
            if (region(self._pose[None, :2], robot.reach) <= held + APART).all():
                self._braking = np.minimum(self._braking, held)  # the path lies in both regions
            behind = np.minimum(region(tracker.reading[None, :2], robot.reach), held)
            self._braking = np.maximum(self._braking, behind)  # a base may lag its commands
        self._lines = self._halfway_lines()
        self._walls = {k: w for k, w in ((FLOOR, walls), (UNMAPPED, unmapped)) if len(w.radii)}

    def ask(self, commands: Iterable[Array]) -> None:
        """Request the first command that fits, or else only the room to brake."""
        self.command = self.hindrance = None
        for command in commands:
            points = sweep(self._robot, self._pose, command, self._hold_time, self._view.period)
            move = region(points, self._robot.reach)
            if (hindrance := self._in_the_way(points, move)) is None:
                self.command, self._move = command, move
                break
            self.hindrance = hindrance if self.hindrance is None else self.hindrance
        self._reservations.ask(self._braking, None if self.command is None else self._move)

    @property
    def collides(self) -> bool:
        """Whether the pending request overlaps another robot's that has arrived since."""
        return (
            self.command is not None
            and not self._reservations.allows(self._braking, self._move).all()
        )

    def free_turn(self, aim: Array) -> float:
        """Return the least rotation of `aim` (radians, right first) that clears a short move."""
        angles = math.atan2(aim[1], aim[0]) + _TURNS
        ways = _PROBE * self._robot.reach * np.column_stack([np.cos(angles), np.sin(angles)])
        moves = region(self._pose[None, :2], self._robot.reach) + (ways @ DIRECTIONS).clip(0)
        clear = self._reservations.allows(self._braking, moves[:, None, None]).all(axis=1)
        for turn, way in zip(_TURNS[clear], ways[clear], strict=True):
            if self._wall_in_the_way(self._pose[None, :2] + way) is None:
                return float(turn)
        return float(_TURNS[0])

    def _wall_in_the_way(self, points: Array) -> int | None:
        if not self._walls:
            return None
        hull, reach = as_points(np.vstack([self._pose[:2], points])), self._robot.reach + APART
        return next(
            (k for k, walls in self._walls.items() if not walls.keep_off(hull, reach)), None
        )

    def _in_the_way(self, points: Array, move: Array) -> int | None:
        if (wall := self._wall_in_the_way(points)) is not None:
            return wall
        fits = self._reservations.allows(self._braking, move)
        robots, sides, bounds = self._lines
        fits[robots] &= move[sides] <= bounds
        return None if fits.all() else int(fits.argmin())

    def _halfway_lines(self) -> tuple[Ints, Ints, Array]:
        """Return (robots, directions, bounds) that halve each gap, so requests seldom collide."""
        asked = self._reservations.table.regions[:, 0]
        held = self._reservations.held is not None
        own = np.maximum(asked[self._index], self._braking) if held else self._braking
        overlaps = depths(own, asked)
        sides, gaps = overlaps.argmin(axis=1), -overlaps.min(axis=1)
        robots = np.flatnonzero((gaps > 4 * APART) & ~self._reservations.missing)
        return robots, sides[robots], own[sides[robots]] + gaps[robots] / 2 - APART
