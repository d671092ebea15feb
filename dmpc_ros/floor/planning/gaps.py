"""Prices (multipliers) of the separation constraints `nᵀ (p_i − p_j) ≥ gap`, by pair and stage.

Both robots of a pair update its price, so the one that can give way more cheaply does. The
constants are tuned on swaps and doors. Try any change on all layouts: `python -m benchmarks floor`.
"""

from __future__ import annotations

import numpy as np

from dmpc_ros.floor.planning.others import Others
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array, Ints

STEP_SIZE = 2.0  # dual step size, as a multiple of one that is stable whatever the limits
PRICE_CAP = 3.0  # cap on a price, as a multiple of what the pair would pay to keep full speed
REST_CLEARANCE = 0.08  # clearance at rest, as a fraction of the sum of the two radii
SPEED_CLEARANCE = 0.06  # seconds; times the sum of the two speeds, a clearance for steering errors
GAP_FILTER = 0.15  # low-pass gain, per round, on the part of the gap that depends on speed
TWIST = 0.5  # radians by which `n` is rotated at the last stage, so that both robots keep right
TURN = 4.0  # rad/s; rate limit on `n` along the horizon, or plans would pass through each other
SQUEEZED, SLOW = 0.85, 0.2  # the rate limit falls to SLOW · TURN at a distance of SQUEEZED · gap


class Gaps:
    """One robot's prices for its separation constraints, and the linear cost that they add."""

    def __init__(self, view: RobotView, others: Others, stopping: float) -> None:
        """`stopping` is the length of a reservation, in seconds at full speed."""
        self._view, self._others, self._stopping = view, others, stopping
        self._speed = view.robot.speed[1]
        self._stages = np.arange(1, view.horizon + 1) / view.horizon
        self.price = np.zeros((len(view.names), view.horizon))  # by other robot and stage
        self._extra = np.zeros(self.price.shape)  # metres added to each gap for the speeds
        self.gradient = np.zeros((view.horizon, 2))  # of the price term, by each stage's position
        self.any_price = False  # whether any price is nonzero

    def new_step(self, steps: int) -> None:
        """Warm start: shift the prices by `steps` stages, repeating the last stage."""
        order = np.minimum(np.arange(self._view.horizon) + steps, self._view.horizon - 1)
        self.price, self._extra = self.price[:, order], self._extra[:, order]

    def clear(self) -> None:
        """Drop all prices."""
        self.price, self.any_price = np.zeros(self.price.shape), False

    def update(self, plan: Array, weight: float, theirs: dict[int, Array], parked: bool) -> None:
        """Average each pair's price with the other robot's, then take a projected gradient step."""
        view, others = self._view, self._others
        for index, price in theirs.items():
            self.price[index] = (self.price[index] + price) / 2
        apart = (plan - others.plans) @ [1, 1j]
        gaps = (view.robot.reach + others.reach) * (1 + REST_CLEARANCE)
        close = np.abs(apart).min(axis=1) < 2 * (gaps + self._stopping * self._speed)
        # Two at rest need no room, and one at rest leaves it to the others to pass it.
        heeded = others.planning & ~others.parked if parked else others.known
        near = np.flatnonzero(heeded & (close | self.price.any(axis=1)))
        prices, self.price = self.price[near], np.zeros(self.price.shape)
        self.gradient, self.any_price = np.zeros((view.horizon, 2)), False
        if not len(near):
            return
        normals, short = self._rows(near, plan, apart[near], gaps[near])
        give = others.inverse_priority[near, None] + 1 / weight
        rows = ((prices > 0) | (short > 0)).sum(axis=0).clip(1)
        most = 2 * PRICE_CAP * self._speed * view.period * view.horizon / give
        self.price[near] = prices = (prices + STEP_SIZE * short / (give * rows**0.5)).clip(0, most)
        push = (prices * normals).sum(axis=0)
        self.gradient, self.any_price = -np.column_stack([push.real, push.imag]), bool(prices.any())

    def _rows(self, near: Ints, plan: Array, apart: Array, gaps: Array) -> tuple[Array, Array]:
        """Return each constraint's normal `n`, as a complex number, and its violation in metres."""
        period = self._view.period
        own, theirs = (np.diff(p @ [1, 1j]) / period for p in (plan, self._others.plans[near]))
        # Wrap to [−0.9π, 1.1π), so that a head-on pair passes on the right.
        swings = (np.diff(np.angle(apart)) + 0.9 * np.pi) % (2 * np.pi) - 0.9 * np.pi
        kept = np.minimum(np.abs(apart[:, 1:]), np.abs(apart[:, :-1])) / gaps[:, None]
        most = TURN * period * ((kept - SQUEEZED) / (1 - SQUEEZED)).clip(SLOW, 1)
        angles = np.angle(apart[:, :1]) + swings.clip(-most, most).cumsum(axis=1)
        haste = np.minimum(np.abs(own - theirs).max(axis=1, keepdims=True) / self._speed, 1.0)
        keeps_right = swings.sum(axis=1, keepdims=True) > -0.5
        normals = np.exp(1j * (angles + TWIST * self._stages * haste * keeps_right))
        closing = (-own / normals).real.clip(0) + (theirs / normals).real.clip(0)
        extra = self._stopping * closing + SPEED_CLEARANCE * (np.abs(own) + np.abs(theirs))
        self._extra[near] += GAP_FILTER * (extra - self._extra[near])
        return normals, gaps[:, None] + self._extra[near] - (apart[:, 1:] / normals).real
