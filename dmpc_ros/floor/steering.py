"""From a plan to commands that the base can follow: the best, and then ever more careful ones."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from dmpc_ros.floor.motion import braked, wrapped
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array

AIM = 0.35  # seconds ahead on the plan, towards which a differential drive turns
TURN_TIME = 0.15  # seconds in which it means to have done so
_NEAR = 0.06  # of the radius, or half the margin: a plan that goes no further is one to stay


class Steering:
    """All commands keep the limits and the rate limits."""

    def __init__(self, view: RobotView) -> None:
        self._robot, self._period = view.robot, view.period
        self._aim = min(max(round(AIM / view.period), 1), view.horizon)
        self._near = max(_NEAR * view.robot.radius, view.robot.margin / 2)

    def commands(self, pose: Array, last: Array, plan: Array) -> Iterator[Array]:
        """Yield what to ask for, in the order of preference. The robot brakes if none will do."""
        moves = plan[1:] - plan[0]
        if np.abs(moves).max() < self._near:
            return
        brake, wish = braked(self._robot, last), moves[0] / self._period
        if not self._robot.differential:
            best = self._within_limits(wish, last)
            yield from (brake + part * (best - brake) for part in (1.0, 0.7, 0.4, 0.15))
            for turn in (-0.5, 0.5, -1.0, 1.0, -1.5, 1.5):  # slide along what is in the way
                cos, sin = math.cos(turn), math.sin(turn)
                yield self._within_limits(0.5 * wish @ [[cos, sin], [-sin, cos]], last)
            return
        speed, turn = self._differential(pose[2], wish, moves)
        best = self._within_limits(np.array([speed, turn]), last)
        stop = self._within_limits(np.array([0.0, turn]), last)
        yield from (stop + part * (best - stop) for part in (1.0, 0.7, 0.4, 0.15, 0.0))
        yield self._within_limits(np.array([0.0, turn / 3]), last)

    def _differential(self, heading: float, wish: Array, moves: Array) -> tuple[float, float]:
        robot, aim, far = self._robot, moves[self._aim - 1], math.hypot(*moves[-1])
        if math.hypot(*aim) < self._near:
            aim = moves[np.hypot(*moves.T).argmax()]
        off = wrapped(math.atan2(aim[1], aim[0]) - heading)
        speed = wish[0] * math.cos(heading) + wish[1] * math.sin(heading)
        turn_rate = min(map(abs, robot.turn_rate))
        # Backing up pays where it takes less time than turning round.
        backs = abs(off) > 1.9 and far < -robot.speed[0] * math.pi / turn_rate
        off = wrapped(off - math.pi) if backs else off
        # Faster, it would circle round the end of its plan.
        most = turn_rate * max(far, math.hypot(*aim)) / max(2 * abs(math.sin(off)), 1e-9)
        turn = min(abs(off) / max(TURN_TIME, self._period), (robot.turn_change / self._period * abs(off)) ** 0.5 if off else 0.0)
        return min(max(speed, -most), most), math.copysign(turn, off)

    def _within_limits(self, command: Array, last: Array) -> Array:
        robot = self._robot
        if robot.differential:
            change = np.array([robot.speed_change, robot.turn_change])
            low, high = zip(robot.speed, robot.turn_rate, strict=True)
            return np.asarray(command.clip(last - change, last + change).clip(low, high))
        change = _shortened(_shortened(command, robot.speed[1]) - last, robot.speed_change)
        return _shortened(last + change, robot.speed[1])


def _shortened(vector: Array, most: float) -> Array:
    return vector * (most / length) if (length := math.hypot(*vector)) > most else vector
