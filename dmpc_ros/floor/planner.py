"""A robot's plan: a point that moves freely, as near to its route as the prices of gaps allow."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array

SMOOTH = 0.1  # seconds; a change of velocity costs as much as this long a distance from the route
VEER = math.radians(60)  # to the right, for a robot that makes no headway
VEER_TIME = 0.5  # seconds in which it does so

_OCTAGON = np.array([[1, 0], [0, 1], [0.5**0.5, 0.5**0.5], [0.5**0.5, -(0.5**0.5)]])


class Planner:
    """The variables are the velocities, in top speeds. Only the QP's vectors ever change."""

    def __init__(self, view: RobotView) -> None:
        robot, size, period = view.robot, view.horizon, view.period
        self._speed, self._priority, self._period = robot.speed[1], robot.priority, period
        self._sum = np.tril(np.ones((size, size)))
        self._smooth = (SMOOTH / period) ** 2
        change = np.eye(size) - np.eye(size, k=-1)
        H = self._sum.T @ self._sum + self._smooth * change.T @ change
        rows = np.kron(np.vstack([np.eye(size), change]), _OCTAGON)
        self._qp = view.backend(np.kron(H, np.eye(2)), rows)
        most = min(robot.speed_change / self._speed, 2.0)
        if robot.differential:
            most = min(most, min(map(abs, robot.turn_rate)) * period)
        self._bounds = np.repeat([1.0, most], 4 * size)
        self._stalled = 0.0
        self.plan = np.zeros((size + 1, 2))  # begins where the robot is

    def new_step(self, steps: int, place: Array, velocity: Array, reference: Array) -> None:
        """Take the robot's motion, and its route's place for each stage."""
        size, stride = len(self._sum), self._speed * self._period
        if 0 < steps <= size:
            order = np.minimum(np.arange(size + 1) + steps, size)
            self.plan = self.plan[order] + np.linspace(1, 0, size + 1)[:, None] * (place - self.plan[steps])
        else:
            self.plan = np.tile(place, (size + 1, 1))
        wanted = (reference - place) / stride
        start = velocity / max(self._speed, math.hypot(*velocity))
        self._q = -self._sum.T @ self._veered(wanted, (self.plan[-1] - place) / stride)
        self._q[0] -= self._smooth * start
        shift = np.zeros(len(self._bounds))
        shift[4 * size : 4 * size + 4] = _OCTAGON @ start
        self._low, self._high = shift - self._bounds, shift + self._bounds

    def solve(self, gradient: Array) -> bool:
        """Plan with the prices' part of the cost. Say whether that worked."""
        stride = self._speed * self._period
        q = self._q + self._sum.T @ gradient / (self._priority * stride)
        solution = self._qp.solve(q.ravel(), self._low, self._high)
        if solution is not None:
            moves = stride * solution.x.reshape(-1, 2).cumsum(axis=0)
            self.plan = np.vstack([self.plan[0], self.plan[0] + moves])
        return solution is not None

    def _veered(self, wanted: Array, planned: Array) -> Array:
        """Turn the aim to the right while the plan makes little headway, which breaks ties."""
        far = math.hypot(*wanted[-1])
        headway = float(planned @ wanted[-1]) / max(far**2, 1e-9)
        stalled = min(max(1 - headway / 0.7, 0.0), 1.0) * min(2 * far / len(wanted), 1.0)
        self._stalled += (stalled - self._stalled) * min(self._period / VEER_TIME, 1.0)
        cos, sin = math.cos(VEER * self._stalled), math.sin(VEER * self._stalled)
        return np.asarray(wanted @ [[cos, -sin], [sin, cos]])
