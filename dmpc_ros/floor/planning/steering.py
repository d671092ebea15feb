"""Turns a point-mass plan into candidate commands for the base, from fastest to most cautious."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from dmpc_ros.floor.motion import within_limits, wrapped
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.plants.robot import braked
from dmpc_ros.scenario.types import Array

AIM = 0.35  # seconds; the look-ahead along the plan, which a differential drive steers towards
TURN_TIME = 0.15  # seconds in which to remove the heading error


class Steering:
    """Generates commands within the robot's limits and rate limits."""

    def __init__(self, view: RobotView) -> None:
        self._robot, self._period = view.robot, view.period
        self._aim = min(max(round(AIM / view.period), 1), view.horizon)
        self._near = 0.9 * min(view.robot.goal_tolerance, 0.25 * view.robot.reach)  # a dead band

    def aim(self, plan: Array) -> Array | None:
        """Return the displacement to the look-ahead point, or None for a plan in the dead band."""
        moves = plan[1:] - plan[0]
        lengths = np.hypot(*moves.T)
        stage = self._aim - 1 if lengths[self._aim - 1] > self._near else lengths.argmax()
        return moves[stage] if lengths[stage] > self._near else None

    def commands(self, pose: Array, last: Array, plan: Array, turn: float = 0.0) -> Iterator[Array]:
        """Yield candidate commands, best first, for the plan rotated by `turn` radians."""
        cos, sin = math.cos(turn), math.sin(turn)
        plan = (plan - plan[0]) @ [[cos, sin], [-sin, cos]]
        aim, wish = self.aim(plan), plan[1] / self._period * max(cos, 0.3)
        if aim is None:
            return
        stop = braked(self._robot, last)
        if self._robot.differential:
            wish = np.array(self._differential(pose[2], wish, aim, math.hypot(*plan[-1])))
            stop = within_limits(self._robot, wish * [0, 1], last)
        best = within_limits(self._robot, wish, last)
        yield from (stop + part * (best - stop) for part in (1.0, 0.6, 0.25))
        if turn and self._robot.differential:  # last resort: turn on the spot, or while braking
            yield from (stop, within_limits(self._robot, wish * [0, 0.3], last))

    def _differential(
        self, heading: float, wish: Array, aim: Array, far: float
    ) -> tuple[float, float]:
        robot = self._robot
        off = wrapped(math.atan2(aim[1], aim[0]) - heading)
        speed = wish[0] * math.cos(heading) + wish[1] * math.sin(heading)
        turn_rate = min(map(abs, robot.turn_rate))
        # Reverse where that takes less time than turning round.
        backs = abs(off) > 1.9 and far < -robot.speed[0] * math.pi / turn_rate
        off = wrapped(off - math.pi) if backs else off
        # Above this speed, the robot would orbit the end of its plan.
        most = turn_rate * max(far, math.hypot(*aim)) / max(2 * abs(math.sin(off)), 1e-9)
        turn = abs(off) / max(TURN_TIME, self._period)
        if off:  # the turn must be able to stop in time, under its rate limit
            turn = min(turn, (robot.turn_change / self._period * abs(off)) ** 0.5)
        return min(max(speed, -most), most), math.copysign(turn, off)
