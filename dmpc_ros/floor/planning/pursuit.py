"""Follows a stretch of a timed route, by pure pursuit of the farthest point in plain sight."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterator

import numpy as np

from dmpc_ros.floor.ground.walls import Walls
from dmpc_ros.floor.motion import within_limits, wrapped
from dmpc_ros.floor.plane import Points
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.plants.robot import braked
from dmpc_ros.scenario.types import Array

LOOK = 0.4  # seconds at top speed; the look-ahead, or 1.5 radii if that is more
TURN_TIME = 0.2  # seconds in which to remove the heading error
STRAY = 0.65  # radii by which the robot may leave its line while it turns towards it
_CALM = 0.1  # radians of heading error that are left alone, if to mend it would reverse the turn
_BRAKING = 0.8  # the part of its deceleration that it plans with


def look_ahead(view: RobotView) -> float:
    """Return the metres along its route at which a robot aims."""
    return max(1.5 * view.robot.reach, view.robot.speed[1] * max(LOOK, 2.5 * view.period))


class Pursuit:
    """Call `aim` once in each step, and then `commands`."""

    def __init__(self, view: RobotView, free_turn: Callable[[Array], float]) -> None:
        """`free_turn` gives the least rotation of a direction that lets the robot move."""
        robot, self._period = view.robot, view.period
        self._robot, self._free_turn = robot, free_turn
        self.look = look_ahead(view)
        self._slowing = _BRAKING * min(robot.speed_change, 2 * robot.speed[1]) / view.period
        self._turn_time = max(TURN_TIME, 1.5 * view.period)
        self._turn_rate = (
            min(map(abs, robot.turn_rate))
            if robot.differential
            else 2 * self._slowing / robot.speed[1]
        )
        self._wish: Array | None = None
        self._side = 0.0  # the sign of the last turn
        self._off = 0.0  # the last heading error
        self._held = 0  # steps in which it has faced its aim, and been kept from moving
        self._sidestep: complex | None = None

    def aim(self, pose: Array, ahead: Points, close: float, walls: Walls, held: bool) -> None:
        """Aim along `ahead`, to stop within `close` of its end. `held`: its last move failed."""
        place, reach = complex(pose[0], pose[1]), self._robot.reach
        points = ahead[1:] if len(ahead) > 1 else ahead
        along = np.abs(np.diff(points, prepend=place)).cumsum()
        self._held = self._held + 1 if held and abs(self._off) < 0.2 else 0
        if along[-1] <= close or (len(ahead) < 3 and abs(points[-1] - place) <= close):
            self._wish = self._sidestep = None
            return
        seen = points[: max(int(along.searchsorted(self.look)), 1) + 1]
        target, room = complex(seen[-1]), math.inf
        if len(walls.radii):
            clear, now = walls.clearances(place, seen), walls.distances(place).min()
            at_ends = np.minimum(walls.distances(seen[:, None]).min(axis=1), now)
            good = clear >= np.minimum(
                1.1 * reach, np.maximum(0.99 * at_ends, min(reach, 0.999 * now))
            )
            best = int(np.flatnonzero(good)[-1] if good.any() else clear.argmax())
            target, room = complex(seen[best]), min(clear[best], now) - reach
        if self._held > 2:
            way = (target - place) / abs(target - place)
            turn = self._free_turn(np.array([way.real, way.imag]))
            self._sidestep, self._held = place + 0.5 * reach * way * cmath.exp(1j * turn), 0
        if self._sidestep is not None and not 0.2 * reach < abs(self._sidestep - place) < reach:
            self._sidestep = None
        speed, far, room = self._top_speed(points, along), along[-1], 0.0 if held else room
        if self._sidestep is not None:
            target, speed, far, room = self._sidestep, 0.4 * self._robot.speed[1], reach / 2, 0.0
        self._steer(pose[2], target - place, speed, far, room, close)

    def turn_to(self, error: float) -> None:
        """Turn on the spot by `error` radians."""
        self._wish = np.array([0.0, self._turn(error)])

    def commands(self, last: Array) -> Iterator[Array]:
        """Yield candidate commands, from the best to the most cautious."""
        if self._wish is None:
            return
        robot, wish = self._robot, self._wish
        best, stop = within_limits(robot, wish, last), braked(robot, last)
        if robot.differential:
            stop = within_limits(robot, wish * [0, 1], last)
        yield from (stop + part * (best - stop) for part in (1.0, 0.6, 0.25, 0.08))
        if robot.differential:
            yield stop

    def _top_speed(self, points: Points, along: Array) -> float:
        """Return the speed from which it can still slow down for each corner, and for the end."""
        end = along[-1]
        speed = min(
            self._robot.speed[1], math.sqrt(2 * self._slowing * end), end / (1.5 * self._period)
        )
        if len(points) > 4:
            turns = np.abs(
                np.angle((points[4:] - points[2:-2]) * (points[2:-2] - points[:-4]).conj())
            )
            at_corners = (
                2
                * STRAY
                * self._robot.reach
                / (turns * (turns / 2 / self._turn_rate + self._turn_time / 2) + 1e-9)
            )
            speed = min(speed, np.sqrt(at_corners**2 + 2 * self._slowing * along[:-4]).min())
        return float(speed)

    def _steer(
        self, heading: float, way: complex, speed: float, far: float, room: float, close: float
    ) -> None:
        robot = self._robot
        if not robot.differential:
            self._wish = np.array([way.real, way.imag]) * speed / max(abs(way), 1e-9)
            return
        off, sense = wrapped(cmath.phase(way) - heading), 1.0
        if abs(off) > 1.9 and far < -robot.speed[0] * 0.6 * math.pi / self._turn_rate:
            off, sense = wrapped(off - math.pi), -1.0  # to reverse is quicker than to turn round
        # While it turns by `off`, it strays by about this many metres for each m/s.
        strays = abs(math.sin(off)) * (abs(off) / 2 / self._turn_rate + self._turn_time) + 1e-9
        speed = min(
            speed * max(math.cos(off), 0.0), min(STRAY * robot.reach, abs(way) / 3) / strays
        )
        # Turning the other way must be needed: to keep off a wall, or to come close to the end.
        band = min(
            _CALM, 0.5 * room / self.look, math.inf if far > self.look else 0.7 * close / far
        )
        calm = off * self._side <= 0 and abs(off) < band
        self._off, self._wish = off, np.array([sense * speed, 0.0 if calm else self._turn(off)])

    def _turn(self, error: float) -> float:
        self._side = math.copysign(1.0, error)
        stoppable = math.sqrt(self._robot.turn_change / self._period * abs(error)) if error else 0.0
        return self._side * min(abs(error) / self._turn_time, stoppable)
