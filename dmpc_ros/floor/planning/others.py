"""Predicts the other robots: each follows its plan, or without one stays in its reservation."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.floor.messages import NUMBER, START, Intent, Table
from dmpc_ros.floor.regions import circles
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.floor_types import Obstacle
from dmpc_ros.scenario.types import Array

_PLAN_LASTS = 3  # steps for which a received plan stays valid


class Others:
    """The other robots' predicted motion. Arrays are by robot index; `known` is False for self."""

    def __init__(self, view: RobotView) -> None:
        count, self._view, self._index = len(view.names), view, view.index
        self.plans = np.zeros((count, view.horizon + 1, 2))
        self.reach, self.inverse_priority = np.zeros((2, count))  # metres, and 1/priority
        self.known, self.planning, self.insists = np.zeros((3, count), bool)
        self._goals = np.zeros((count, 2))
        self._planned_at, self._changed_at = np.full(count, -np.inf), np.zeros(count)
        self._numbers = np.zeros(count, np.uint64)
        self._step = 0

    def new_step(self, step: int, table: Table) -> None:
        """Shift the plans to this step, and note which robots have made a new request."""
        order = np.minimum(
            np.arange(self._view.horizon + 1) + step - self._step, self._view.horizon
        )
        self.plans, self._step = self.plans[:, order.clip(0)], step
        self._changed_at[table.words[NUMBER] != self._numbers] = step
        self._numbers = table.words[NUMBER]
        self.take_table(table)

    def hear(self, index: int, intent: Intent | None) -> None:
        """Store the plan that a robot sent in this step. None means that it cannot give way."""
        self._planned_at[index] = -np.inf if intent is None else self._step
        if intent is not None:
            self.plans[index], self._goals[index] = intent.plan[:-1], intent.plan[-1]
            self.reach[index], self.inverse_priority[index] = intent.reach, 1 / intent.priority
            self.insists[index] = intent.insists

    def take_table(self, table: Table) -> None:
        """Model each robot without a recent plan as a fixed circle round its requested region."""
        self.known = table.words[START] > 0
        self.known[self._index] = False
        self.planning = self.known & (self._planned_at >= self._step - _PLAN_LASTS)
        if (silent := self.known & ~self.planning).any():
            centres, self.reach[silent] = circles(table.regions[silent, 0])
            self.plans[silent] = centres[:, None]

    def silent(self) -> list[Obstacle]:
        """Return the robots without a recent plan, which will not give way, as obstacles."""
        silent = np.flatnonzero(self.known & ~self.planning)
        return [Obstacle(self.plans[i, :1], self.reach[i]) for i in silent]

    def stationary(self, place: Array, goal: Array | None) -> Array:
        """Return obstacles (x, y, r): silent robots, and overlapping goals of closer robots."""
        still = self.known & ~self.planning & (self._changed_at < self._step - _PLAN_LASTS)
        found = [(*self.plans[i, 0], self.reach[i]) for i in np.flatnonzero(still)]
        if goal is not None:
            clash = np.hypot(*(self._goals - goal).T) < self.reach + self._view.robot.reach
            ours = round(math.dist(place, goal), 2), self._index
            for i in np.flatnonzero(clash & self.planning):
                if (round(math.dist(self.plans[i, 0], self._goals[i]), 2), i) < ours:
                    found.append((*self._goals[i], 1.1 * self.reach[i]))
        return np.array(found).reshape(-1, 3)
