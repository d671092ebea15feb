"""Predicts the other robots: each follows its plan, or without one stays in its reservation."""

from __future__ import annotations

import numpy as np

from dmpc_ros.floor.messages import START, Intent, Table
from dmpc_ros.floor.regions import circles
from dmpc_ros.floor.view import RobotView

_PLAN_LASTS = 3  # steps for which a received plan stays valid


class Others:
    """The other robots' predicted motion. Arrays are by robot index; `known` is False for self."""

    def __init__(self, view: RobotView) -> None:
        count, self._view, self._index = len(view.names), view, view.index
        self.plans = np.zeros((count, view.horizon + 1, 2))
        self.reach, self.inverse_priority = np.zeros((2, count))  # metres, and 1/priority
        self.known, self.planning, self.parked = np.zeros((3, count), bool)
        self._planned_at = np.full(count, -np.inf)
        self._step = 0

    def new_step(self, step: int, table: Table) -> None:
        """Shift the plans to this step."""
        order = np.minimum(
            np.arange(self._view.horizon + 1) + step - self._step, self._view.horizon
        )
        self.plans, self._step = self.plans[:, order.clip(0)], step
        self.take_table(table)

    def hear(self, index: int, intent: Intent | None) -> None:
        """Store the plan that a robot sent in this step. None means that it trades no prices."""
        self._planned_at[index] = -np.inf if intent is None else self._step
        if intent is not None:
            self.plans[index], self.parked[index] = intent.plan, intent.parked
            self.reach[index], self.inverse_priority[index] = intent.reach, 1 / intent.priority

    def take_table(self, table: Table) -> None:
        """Model each robot without a recent plan as a fixed circle round its requested region."""
        self.known = table.words[START] > 0
        self.known[self._index] = False
        self.planning = self.known & (self._planned_at >= self._step - _PLAN_LASTS)
        if (silent := self.known & ~self.planning).any():
            centres, self.reach[silent] = circles(table.regions[silent, 0])
            self.plans[silent], self.inverse_priority[silent] = centres[:, None], 0.0
