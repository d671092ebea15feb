"""Priced gaps. For each near pair and stage, the row `nᵀ (p_i − p_j) ≥ gap` has a price.

The two robots price it together, so the one that can yield more cheaply does. The constants
were chosen on swaps and doors. Try any change on all layouts: `python -m benchmarks floor`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from dmpc_ros.floor.planning.others import Others
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array

STEP = 2.0  # of the gradient step that is stable whatever the limits
MOST = 3.0  # of a price, as a multiple of what the two would pay to keep up their speed
SPARE = 0.08  # of the two radii, kept at rest
SPEED_SPARE = 0.06  # seconds of both robots' speed that are kept too, for errors of steering
SETTLING = 0.15  # of the change in the gap that the speeds call for, taken in each round
TWIST = 0.5  # radians by which `n` is turned at the last stage, so that both keep right
TURN = 4.0  # radians a second: `n` turns no faster, or plans would pass through each other
SQUEEZED, SLOW = 0.85, 0.2  # where plans keep only the first part of the gap, it turns slower


class Gaps:
    """One robot's prices, and what they add to its cost."""

    def __init__(self, view: RobotView, others: Others, stopping: float) -> None:
        """`stopping` is the length of a reservation, in seconds at full speed."""
        self._view, self._others, self._stopping = view, others, stopping
        self._speed = view.robot.speed[1]
        self._stages = np.arange(1, view.horizon + 1) / view.horizon
        self.price = np.zeros((len(view.names), view.horizon))  # with each robot
        self._extra = np.zeros(self.price.shape)  # of each gap, for the speeds
        self.gradient = np.zeros((view.horizon, 2))  # of the cost, by each stage's place
        self.busy = False  # whether any row has a price

    def new_step(self, steps: int) -> None:
        """Move the prices up."""
        order = np.minimum(np.arange(self._view.horizon) + steps, self._view.horizon - 1)
        self.price, self._extra = self.price[:, order], self._extra[:, order]

    def update(self, plan: Array, weight: float, theirs: dict[int, Array]) -> None:
        """Take one gradient step, from the mean of each pair's price here and among `theirs`."""
        view, others = self._view, self._others
        for index, price in theirs.items():
            self.price[index] = (self.price[index] + price) / 2
        apart = (plan - others.plans) @ [1, 1j]
        gaps = (view.robot.reach + others.reach) * (1 + SPARE)
        close = np.abs(apart).min(axis=1) < 2 * (gaps + self._stopping * self._speed)
        near = np.flatnonzero(others.planning & (close | self.price.any(axis=1)))
        prices, self.price = self.price[near], np.zeros(self.price.shape)
        self.gradient, self.busy = np.zeros((view.horizon, 2)), False
        if not len(near):
            return
        normals, short = self._rows(near, plan, apart[near], gaps[near])
        ease = others.ease[near, None] + 1 / weight
        rows = ((prices > 0) | (short > 0)).sum(axis=0).clip(1)
        most = 2 * MOST * self._speed * view.period * view.horizon / ease
        self.price[near] = prices = (prices + STEP * short / (ease * rows**0.5)).clip(0, most)
        push = (prices * normals).sum(axis=0)
        self.gradient, self.busy = -np.column_stack([push.real, push.imag]), bool(prices.any())

    def _rows(self, near: Any, plan: Array, apart: Any, gaps: Array) -> tuple[Any, Array]:
        """Return each row's `n` and its shortfall. Vectors are complex numbers."""
        period = self._view.period
        own, theirs = (np.diff(p @ [1, 1j]) / period for p in (plan, self._others.plans[near]))
        # A swing of about half a turn is taken to be to the right.
        swings = (np.diff(np.angle(apart)) + 0.9 * np.pi) % (2 * np.pi) - 0.9 * np.pi
        kept = np.minimum(np.abs(apart[:, 1:]), np.abs(apart[:, :-1])) / gaps[:, None]
        most = TURN * period * ((kept - SQUEEZED) / (1 - SQUEEZED)).clip(SLOW, 1)
        angles = np.angle(apart[:, :1]) + swings.clip(-most, most).cumsum(axis=1)
        haste = np.minimum(np.abs(own - theirs).max(axis=1, keepdims=True) / self._speed, 1.0)
        keeps_right = swings.sum(axis=1, keepdims=True) > -0.5
        normals = np.exp(1j * (angles + TWIST * self._stages * haste * keeps_right))
        closing = (-own / normals).real.clip(0) + (theirs / normals).real.clip(0)
        extra = self._stopping * closing + SPEED_SPARE * (np.abs(own) + np.abs(theirs))
        self._extra[near] += SETTLING * (extra - self._extra[near])
        return normals, gaps[:, None] + self._extra[near] - (apart[:, 1:] / normals).real
