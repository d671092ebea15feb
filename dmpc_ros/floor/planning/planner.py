"""One robot's MPC problem: a point mass tracks its route, with priced separation constraints."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.floor_types import Obstacle
from dmpc_ros.scenario.types import Array

SMOOTH = 0.1  # seconds; a velocity change Δv costs as much as a tracking error of SMOOTH · Δv
VEER = math.radians(60)  # largest rightward rotation of the reference, for a blocked robot
VEER_TIME = 0.3  # seconds; the time constant of that rotation
BERTH = 0.1  # clearance from walls, obstacles and silent robots, as a fraction of `Robot.reach`
_NEAREST = 3  # at each stage, only this many of the nearest walls and obstacles are constraints
_SLACK_WEIGHT = 1e3  # quadratic weight on the slack of those constraints; the tracking error has 1

_OCTAGON = np.array([[1, 0], [0, 1], [0.5**0.5, 0.5**0.5], [0.5**0.5, -(0.5**0.5)]])


class Planner:
    """A QP in the velocities over top speed. Its matrices are constant away from obstacles."""

    def __init__(self, view: RobotView) -> None:
        robot, size, period = view.robot, view.horizon, view.period
        self._view, self._stride = view, robot.speed[1] * period
        self._sum = np.tril(np.ones((size, size)))
        self._smooth = (SMOOTH / period) ** 2
        change = np.eye(size) - np.eye(size, k=-1)
        self._H = np.kron(self._sum.T @ self._sum + self._smooth * change.T @ change, np.eye(2))
        self._A = np.kron(np.vstack([np.eye(size), change]), _OCTAGON)
        self._qp = self._open_floor = view.backend(self._H, self._A)
        most = min(robot.speed_change / robot.speed[1], 2.0)
        if robot.differential:
            most = min(most, min(map(abs, robot.turn_rate)) * period)
        self._bounds = np.repeat([1.0, most], 4 * size)
        self._q, self._low, self._high = np.zeros((size, 2)), -self._bounds, self._bounds
        self._stalled, self._has_room = 0.0, True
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
        self._q = -self._sum.T @ self._veered(wanted, planned, crowded and self._has_room)
        self._q[0] -= self._smooth * start
        shift = np.zeros(len(self._bounds))
        shift[4 * size : 4 * size + 4] = _OCTAGON @ start
        self._qp = self._open_floor
        self._low, self._high = shift - self._bounds, shift + self._bounds

    def keep_clear(self, robots: Sequence[Obstacle]) -> None:
        """Add soft constraints for walls, obstacles and `robots`, linearised at the last plan."""
        floor, size, places = self._view.floor, len(self._sum), self.plan[1:]
        berth, travel = (1 + BERTH) * self._view.robot.reach, self._stride * size
        near = floor.near(self.plan[0], travel + berth)
        found = [each.distance(places) for each in (*near, *robots)]
        walls = np.hstack([places - floor.low, floor.high - places]).T
        room = np.vstack([walls, *(distance for distance, _ in found)]) - berth
        self._has_room = bool(room.min() > berth / 2)  # else veering would lead along a wall
        if room.min() > travel / 2:
            return
        sides = np.repeat(np.vstack([np.eye(2), -np.eye(2)])[:, None], size, axis=1)
        normals = np.vstack([sides, *(direction[None] for _, direction in found)])
        nearest = np.argsort(room, axis=0)[:_NEAREST]
        which, stages = np.nonzero(np.take_along_axis(room, nearest, 0) < travel)
        chosen = nearest[which, stages], stages
        normals, room = normals[chosen], room[chosen]
        least = ((places[stages] - self.plan[0]) * normals).sum(axis=1) - room
        rows = (self._sum[stages, :, None] * normals[:, None]).reshape(len(stages), -1)
        slacks = np.eye(size)[stages] / _SLACK_WEIGHT**0.5
        A = np.block([[self._A, np.zeros((len(self._A), size))], [rows, slacks]])
        self._qp = self._view.backend(block_diag(self._H, np.eye(size)), A)
        self._low = np.concatenate([self._low, least / self._stride])
        self._high = np.concatenate([self._high, np.full(len(stages), np.inf)])

    def solve(self, gradient: Array) -> bool:
        """Solve with the added cost `Σ gradientᵀ p`. On failure keep the plan, and return False."""
        size = len(self._sum)
        q = (self._q + self._sum.T @ gradient / self._stride).ravel()
        q = q if self._qp is self._open_floor else np.concatenate([q, np.zeros(size)])
        solution = self._qp.solve(q, self._low, self._high)
        if solution is not None:
            moves = self._stride * solution.x[: 2 * size].reshape(-1, 2).cumsum(axis=0)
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
