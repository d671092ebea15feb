"""Breaks jams, as at a door, where equal prices would hold two robots still for good."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.floor.planning.others import Others
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array

STUCK = 2.0  # horizons without headway, after which a robot insists
MEEK = 0.03  # of its priority, while a robot lets another by
_GIVE_UP = 4.0  # horizons for which it does so without being moved
_TURN = 12.0  # horizons after which the order of precedence is reversed, for a dead end


class Jam:
    """A robot that is stuck insists. One in its way then lets it by, unless that insists more."""

    def __init__(self, view: RobotView, others: Others) -> None:
        self._view, self._others, self._index = view, others, view.index
        self._least, self._stuck = math.inf, 0  # the way that was left, and for how many steps
        self._letting_by: int | None = None
        self._anchor, self._unmoved, self._clear = np.zeros(2), 0, 0
        self.still = 0  # steps without headway

    @property
    def insists(self) -> bool:
        """Whether the others should let this robot by."""
        return self._letting_by is None and self._stuck > STUCK * self._view.horizon

    @property
    def weight(self) -> float:
        """The robot's priority at present."""
        return self._view.robot.priority * (1.0 if self._letting_by is None else MEEK)

    def new_step(self, step: int, place: Array, left: float, price: Array) -> None:
        """Take the length of the way that is left, and the prices with each robot."""
        view, reach = self._view, self._view.robot.reach
        self._stuck, self.still = self._stuck + 1, self.still + 1
        if left < max(self._least - reach / 2, reach / 2) or left > self._least + 4 * reach:
            self._least, self._stuck, self.still = left, 0, 0
        if self._letting_by is not None:
            self._go_on_letting_by(place, bool(price[self._letting_by].any()))
            return
        order = 1 if step // (_TURN * view.horizon) % 2 else -1
        pressing = self._others.insists & self._others.planning & price.any(axis=1)
        for other in np.flatnonzero(pressing).tolist():
            theirs = -self._others.ease[other], order * other
            if not self.insists or theirs > (-1 / self.weight, order * self._index):
                self._letting_by, self._anchor, self._unmoved, self._clear = other, place, 0, 0

    def _go_on_letting_by(self, place: Array, in_the_way: bool) -> None:
        self._unmoved, self._clear = self._unmoved + 1, 0 if in_the_way else self._clear + 1
        if math.dist(place, self._anchor) > 2 * self._view.robot.reach:
            self._anchor, self._unmoved = place, 0
        horizon = self._view.horizon
        if self._clear > horizon / 3 or self._unmoved > _GIVE_UP * horizon:
            self._letting_by, self._stuck = None, 0
