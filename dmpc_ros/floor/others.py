"""What a robot expects of the others: their plans, or else that they stay in their reservations."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.floor.messages import NUMBER, START, Move, Table
from dmpc_ros.floor.regions import circles
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array

_PLAN_LASTS = 3  # steps


class Others:
    """Arrays are over the whole fleet, and `known` leaves the robot itself out."""

    def __init__(self, view: RobotView) -> None:
        count, self._view, self._index = len(view.names), view, view.index
        self.plans = np.zeros((count, view.horizon + 1, 2))
        self.reach, self.ease = np.zeros(count), np.zeros(count)  # the latter is 1/priority, or 0
        self.known = np.zeros(count, bool)
        self._goals = np.zeros((count, 2))
        self._planned_at, self._changed_at = np.full(count, -np.inf), np.zeros(count)
        self._numbers = np.zeros(count, np.uint64)
        self._step = 0

    def new_step(self, step: int, table: Table) -> None:
        """Move the plans up."""
        order = np.minimum(np.arange(self._view.horizon + 1) + step - self._step, self._view.horizon)
        self.plans, self._step = self.plans[:, order.clip(0)], step
        self._changed_at[table.words[NUMBER] != self._numbers] = step
        self._numbers = table.words[NUMBER]
        self.fill_in(table)

    def hear(self, index: int, message: Move) -> None:
        """Take a message of this step."""
        self._planned_at[index] = self._step if len(message.plan) else -np.inf
        if len(message.plan):
            self.plans[index], self._goals[index] = message.plan[:-1], message.plan[-1]
            self.reach[index], self.ease[index] = message.reach, 1 / message.priority

    def fill_in(self, table: Table) -> None:
        """Put those without a recent plan where their reservations are."""
        self.known = table.words[START] > 0
        self.known[self._index] = False
        silent = self.known & (self._planned_at < self._step - _PLAN_LASTS)
        if silent.any():
            centres, self.reach[silent] = circles(table.regions[silent, 0])
            self.plans[silent], self.ease[silent] = centres[:, None], 0.0

    def standing(self, place: Array, goal: Array | None) -> Array:
        """Return circles to go round: the silent, and a goal that another robot is nearer to."""
        still = self.known & (self.ease == 0) & (self._changed_at < self._step - _PLAN_LASTS)
        found = [(*self.plans[i, 0], self.reach[i]) for i in np.flatnonzero(still)]
        if goal is not None:
            clash = np.hypot(*(self._goals - goal).T) < self.reach + self._view.robot.reach
            ours = round(math.dist(place, goal), 2), self._index
            for i in np.flatnonzero(clash & self.known & (self.ease > 0)):
                if (round(math.dist(self.plans[i, 0], self._goals[i]), 2), i) < ours:
                    found.append((*self._goals[i], 1.1 * self.reach[i]))
        return np.array(found).reshape(-1, 3)
