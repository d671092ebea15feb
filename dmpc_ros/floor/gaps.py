"""Priced gaps. For each near thing and stage, `nᵀ (p − its place) ≥ gap` has a price.

Two robots price their row together, so the one that can yield more cheaply does. What cannot
yield, such as a wall or a silent robot, has a row too, which the robot prices alone.
"""

from __future__ import annotations

import numpy as np

from dmpc_ros.floor.others import Others
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array

STEP = 1.0  # of the longest that is stable for one row
MOST = 3.0  # of a price, as a multiple of what the robot would pay to keep up its speed
SPARE = 0.08  # of the gap, kept at rest
SPEED_SPARE = 0.06  # seconds of both robots' speed that are kept too, for errors of steering
TWIST = 0.4  # radians by which `n` is turned at the last stage, so that both keep right
TURN = 4.0  # radians a second: `n` turns no faster, or plans would pass through each other
LOOK = 1.0


class Gaps:
    """One robot's prices, and what they add to its cost."""

    def __init__(self, view: RobotView, others: Others, stopping: float) -> None:
        """`stopping` is the length of a reservation, in seconds at full speed."""
        self._view, self._others, self._stopping = view, others, stopping
        self._travel = view.robot.speed[1] * view.period * view.horizon
        self._stages = np.arange(1, view.horizon + 1) / view.horizon
        floor = view.floor
        sides = np.vstack([np.eye(2), -np.eye(2)])
        walls = np.concatenate([floor.low, np.negative(floor.high)])
        self._sides, self._walls = sides[np.isfinite(walls)], walls[np.isfinite(walls)]
        self.price = np.zeros((len(view.names), view.horizon))  # with each robot
        self._own = np.zeros((len(self._walls) + len(floor.obstacles), view.horizon))
        self._near_obstacles: list[int] = []
        self.gradient = np.zeros((view.horizon, 2))  # of the cost, by each stage's place
        self.busy = False  # whether any row has a price

    def new_step(self, steps: int, place: Array) -> None:
        """Move the prices up."""
        order = np.minimum(np.arange(self._view.horizon) + steps, self._view.horizon - 1)
        self.price, self._own = self.price[:, order], self._own[:, order]
        far = self._travel + 2 * self._view.robot.reach
        obstacles = enumerate(self._view.floor.obstacles)
        self._near_obstacles = [i for i, each in obstacles if each.away(place[None])[0][0] < far]

    def update(self, plan: Array, theirs: dict[int, Array]) -> None:
        """Take one gradient step. `plan` begins where the robot is; `theirs` are the pairs' prices."""
        robot = self._view.robot
        for index, price in theirs.items():
            self.price[index] = (self.price[index] + price) / 2
        near, normals, short, ease = self._robot_rows(plan)
        fixed, fixed_normals, fixed_short = self._floor_rows(plan)
        normals, short = np.vstack([normals, fixed_normals]), np.vstack([short, fixed_short])
        ease = np.concatenate([ease, np.zeros(len(fixed))])[:, None] + 1 / robot.priority
        prices = np.vstack([self.price[near], self._own[fixed]])
        rows = ((prices > 0) | (short > 0)).sum(axis=0).clip(1)
        prices = (prices + STEP * short / (ease * np.sqrt(rows))).clip(0, 2 * MOST * self._travel / ease)
        self.price, self._own = np.zeros(self.price.shape), np.zeros(self._own.shape)
        self.price[near], self._own[fixed] = prices[: len(near)], prices[len(near) :]
        self.gradient = -(prices[..., None] * normals).sum(axis=0)
        self.busy = bool(prices.any())

    def _robot_rows(self, plan: Array) -> tuple[Array, Array, Array, Array]:
        """Return the near robots, each row's `n` and what it is short of, and how easily they yield."""
        others, period = self._others, self._view.period
        apart = (plan - others.plans) @ [1, 1j]
        gaps = (self._view.robot.reach + others.reach) * (1 + SPARE)
        close = np.abs(apart).min(axis=1) < gaps + 2 * self._stopping * self._view.robot.speed[1] + gaps
        near = np.flatnonzero(others.known & (close | self.price.any(axis=1)))
        apart = apart[near]
        own, theirs = (np.diff(each @ [1, 1j]) / period for each in (plan, others.plans[near]))
        # A swing of about half a turn is taken to be to the right.
        swings = (np.diff(np.angle(apart)) + 0.9 * np.pi) % (2 * np.pi) - 0.9 * np.pi
        angles = np.angle(apart[:, :1]) + swings.clip(-TURN * period, TURN * period).cumsum(axis=1)
        speeds = np.abs(own) + np.abs(theirs)
        haste = np.minimum(np.abs(own - theirs).max(axis=1, keepdims=True) / self._view.robot.speed[1], 1.0)
        keeps_right = (swings.sum(axis=1, keepdims=True) > -0.5) * (others.ease[near, None] > 0)
        normals = np.exp(1j * (angles + TWIST * self._stages * haste * keeps_right))
        closing = (-own / normals).real.clip(0) + (theirs / normals).real.clip(0)
        need = gaps[near, None] + LOOK * self._stopping * closing + SPEED_SPARE * speeds
        short = need - (apart[:, 1:] / normals).real
        return near, np.stack([normals.real, normals.imag], axis=2), short, others.ease[near]

    def _floor_rows(self, plan: Array) -> tuple[list[int], Array, Array]:
        """Return the walls and the near obstacles, with each row's `n` and what it is short of."""
        view, places = self._view, plan[1:]
        found = [view.floor.obstacles[i].away(places) for i in self._near_obstacles]
        distances = np.vstack([self._sides @ places.T - self._walls[:, None], *(d for d, _ in found)])
        sides = np.repeat(self._sides[:, None], view.horizon, axis=1)
        normals = np.vstack([sides, *(direction[None] for _, direction in found)])
        rows = [*range(len(sides)), *(len(sides) + i for i in self._near_obstacles)]
        return rows, normals, view.robot.reach * (1 + SPARE) - distances
