"""A robot's progress along its timed route, and the stretch that it may drive now."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.floor.ground.walls import Walls
from dmpc_ros.floor.mover import UNMAPPED
from dmpc_ros.floor.plane import Points, unit
from dmpc_ros.floor.routes.track import SPACING, Track
from dmpc_ros.floor.traffic.timetable import Timetable
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array

_CUSP = math.cos(math.radians(110))  # at a sharper corner the robot stops, and does not cut it


class Follower:
    """Keeps the order of a timetable, and not its times (as RMTRACK does: Čáp and others, 2016)."""

    def __init__(self, view: RobotView, corners: Array) -> None:
        robot = view.robot
        self.track, self._reach = Track(corners, robot.reach), robot.reach
        self._close = 0.25 * robot.reach + robot.margin / 2
        braking = robot.speed[1] * view.period * (robot.speed[1] / robot.speed_change + 2)
        self._count = 8 + math.ceil((braking + 0.5 * robot.speed[1]) / (SPACING * robot.reach))
        steps = np.diff(self.track.points)
        moves = np.flatnonzero(np.abs(steps) > 1e-9)
        turns = (unit(steps[moves[1:]]) * unit(steps[moves[:-1]]).conj()).real
        self._stops = np.append(moves[:-1][turns < _CUSP] + 1, len(steps))
        self.passed = 0  # the last sample reached
        self.ahead: Points = self.track.points[:1]  # from that one, to where it must stop
        self.awaited: int | None = None  # who or what ends `ahead`
        self.in_turn = False  # whether that is a robot that is due first

    @property
    def at_end(self) -> bool:
        """Whether the last sample has been reached."""
        return self.passed == len(self.track.points) - 1

    @property
    def left(self) -> float:
        """The metres still to go."""
        return float(np.abs(np.diff(self.track.points[self.passed :])).sum())

    def advance(self, place: complex, timetable: Timetable, unmapped: Walls) -> None:
        """Update `passed`, and then `ahead`."""
        points, first = self.track.points, self.passed
        if self.at_end:
            self.ahead, self.awaited, self.in_turn = points[-1:], None, False
            return
        window = slice(first + 1, first + 1 + self._count)
        free, self.awaited = timetable.first_wait(points[window], self.track.times[window])
        last = first + free
        while True:
            stop = min(
                int(self._stops[self._stops.searchsorted(self.passed, "right") % len(self._stops)]),
                last,
            )
            far = np.abs(points[self.passed : stop + 1] - place)
            nearest = len(far) - 1 - int(far[::-1].argmin())
            if far[-1] < self._close:
                nearest = len(far) - 1
            elif nearest == len(far) - 1 and stop in self._stops:
                nearest = max(nearest - 1, 0)
            self.passed += nearest
            if self.passed < stop or stop == last:
                break
        self.ahead = points[self.passed : stop + 1]
        self.awaited = self.awaited if stop == last else None
        self.in_turn = self.awaited is not None
        self._stop_short(place, timetable, unmapped)

    def _stop_short(self, place: complex, timetable: Timetable, unmapped: Walls) -> None:
        """End `ahead` before anyone who stands on it, whatever the timetable says."""
        robots, bodies = timetable.bodies()
        for walls, names, least in ((bodies, robots, 0.7), (unmapped, None, 1.0)):
            if not len(walls.radii) or len(self.ahead) < 2:
                continue
            gaps = np.abs(self.ahead[1:, None] - walls.starts) - walls.radii
            now = np.abs(place - walls.starts) - walls.radii
            taken = gaps < np.minimum(least * self._reach, now)
            if taken.any():
                sample, which = divmod(int(taken.argmax()), len(now))
                self.ahead = self.ahead[: max(sample - 1, 1)]
                self.awaited, self.in_turn = UNMAPPED if names is None else names[which], False
