"""Breaks deadlocks, as at a door, where equal prices would hold two robots still for good."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.floor.planning.others import Others
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array

STUCK = 2.0  # horizons without progress, after which a robot claims right of way
GIVE_WAY_WEIGHT = 0.03  # factor on a robot's priority while it gives way to another
_GIVE_UP = 4.0  # horizons without being displaced, after which a robot stops giving way
_TIE_BREAK_PERIOD = 12.0  # horizons between reversals of the tie-break, which clear a dead end


class Jam:
    """A stuck robot claims right of way. If two claim it, priority decides, and then the index."""

    def __init__(self, view: RobotView, others: Others) -> None:
        self._view, self._others, self._index = view, others, view.index
        self._least, self._stuck = math.inf, 0  # least distance to go so far, and steps since then
        self._letting_by: int | None = None
        self._anchor, self._unmoved, self._clear = np.zeros(2), 0, 0
        self.still = 0  # steps without progress

    @property
    def insists(self) -> bool:
        """Whether this robot claims right of way."""
        return self._letting_by is None and self._stuck > STUCK * self._view.horizon

    @property
    def weight(self) -> float:
        """The weight on the robot's cost: its priority, lowered while it gives way."""
        return self._view.robot.priority * (1.0 if self._letting_by is None else GIVE_WAY_WEIGHT)

    def new_step(self, step: int, place: Array, left: float, price: Array) -> None:
        """Track progress and decide whom to give way to. `left` is the metres still to go."""
        view, reach = self._view, self._view.robot.reach
        self._stuck, self.still = self._stuck + 1, self.still + 1
        if left < max(self._least - reach / 2, reach / 2) or left > self._least + 4 * reach:
            self._least, self._stuck, self.still = left, 0, 0
        if self._letting_by is not None:
            self._go_on_letting_by(place, bool(price[self._letting_by].any()))
            return
        order = 1 if step // (_TIE_BREAK_PERIOD * view.horizon) % 2 else -1
        pressing = self._others.insists & self._others.planning & price.any(axis=1)
        for other in np.flatnonzero(pressing).tolist():
            theirs = -self._others.inverse_priority[other], order * other
            if not self.insists or theirs > (-1 / self.weight, order * self._index):
                self._letting_by, self._anchor, self._unmoved, self._clear = other, place, 0, 0

    def _go_on_letting_by(self, place: Array, in_the_way: bool) -> None:
        self._unmoved, self._clear = self._unmoved + 1, 0 if in_the_way else self._clear + 1
        if math.dist(place, self._anchor) > 2 * self._view.robot.reach:
            self._anchor, self._unmoved = place, 0
        horizon = self._view.horizon
        if self._clear > horizon / 3 or self._unmoved > _GIVE_UP * horizon:
            self._letting_by, self._stuck = None, 0
