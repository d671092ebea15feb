"""One robot's MPC problem: a point mass tracks its route, with priced separation constraints."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array

SMOOTH = 0.1  # seconds; a velocity change Δv costs as much as a tracking error of SMOOTH · Δv
VEER = math.radians(60)  # largest rightward rotation of the reference, for a blocked robot
VEER_TIME = 0.3  # seconds; the time constant of that rotation

_OCTAGON = np.array([[1, 0], [0, 1], [0.5**0.5, 0.5**0.5], [0.5**0.5, -(0.5**0.5)]])


class Planner:
    """A QP in the velocities over top speed. Its matrices are constant."""

    def __init__(self, view: RobotView) -> None:
        robot, size, period = view.robot, view.horizon, view.period
        self._view, self._stride = view, robot.speed[1] * period
        self._sum = np.tril(np.ones((size, size)))
        self._smooth = (SMOOTH / period) ** 2
        change = np.eye(size) - np.eye(size, k=-1)
        self._H = np.kron(self._sum.T @ self._sum + self._smooth * change.T @ change, np.eye(2))
        self._A = np.kron(np.vstack([np.eye(size), change]), _OCTAGON)
        self._qp = view.backend(self._H, self._A)
        most = min(robot.speed_change / robot.speed[1], 2.0)
        if robot.differential:
            most = min(most, min(map(abs, robot.turn_rate)) * period)
        self._bounds = np.repeat([1.0, most], 4 * size)
        self._q, self._low, self._high = np.zeros((size, 2)), -self._bounds, self._bounds
        self._stalled = 0.0
        self.plan = np.zeros((size + 1, 2))  # the present position, then one for each stage

    def new_step(
        self, steps: int, place: Array, velocity: Array, reference: Array, crowded: bool
    ) -> None:
        """Shift the plan by `steps` stages, and set the QP's cost and bounds for this step."""
        size, stride = len(self._sum), self._stride
        if 0 < steps <= size:
            order = np.minimum(np.arange(size + 1) + steps, size)
            drift = np.linspace(1, 0, size + 1)[:, None] * (place - self.plan[steps])
            self.plan = self.plan[order] + drift
        else:
            self.plan = np.tile(place, (size + 1, 1))
        wanted, planned = (reference - place) / stride, (self.plan[-1] - place) / stride
        start = velocity / max(self._view.robot.speed[1], math.hypot(*velocity))
        self._q = -self._sum.T @ self._veered(wanted, planned, crowded)
        self._q[0] -= self._smooth * start
        shift = np.zeros(len(self._bounds))
        shift[4 * size : 4 * size + 4] = _OCTAGON @ start
        self._low, self._high = shift - self._bounds, shift + self._bounds

    def solve(self, gradient: Array) -> bool:
        """Solve with the added cost `Σ gradientᵀ p`. On failure keep the plan, and return False."""
        q = (self._q + self._sum.T @ gradient / self._stride).ravel()
        solution = self._qp.solve(q, self._low, self._high)
        if solution is not None:
            moves = self._stride * solution.x.reshape(-1, 2).cumsum(axis=0)
            self.plan = np.vstack([self.plan[0], self.plan[0] + moves])
        return solution is not None

    def _veered(self, wanted: Array, planned: Array, crowded: bool) -> Array:
        """Rotate the reference to the right while the plan makes little progress, to break ties."""
        far = math.hypot(*wanted[-1])
        headway = float(planned @ wanted[-1]) / max(far**2, 1e-9)
        stalled = crowded * min(max(1 - headway, 0.0), 1.0) * min(2 * far / len(wanted), 1.0)
        self._stalled += (stalled - self._stalled) * min(self._view.period / VEER_TIME, 1.0)
        cos, sin = math.cos(VEER * self._stalled), math.sin(VEER * self._stalled)
        return np.asarray(wanted @ [[cos, -sin], [sin, cos]])
