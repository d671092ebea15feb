"""The convergence test of a step's rounds, on residuals that vanish only at the optimum."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dmpc_ros.agent.messages import Unsettled
from dmpc_ros.agent.pricing.prices import Prices, Residuals
from dmpc_ros.agent.pricing.slope import Slope
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.arrays import largest, peak, total
from dmpc_ros.mpc.cost_form import cost_form
from dmpc_ros.scenario.types import Array

SETTLED = 5e-4  # the tolerance at stage 0, as a fraction of the use or of the price
FAR = 2e-2  # the relative residual above which the operator is warned
_COARSEST_STAGE = 1.6e-2  # the tolerance doubles with each stage up to this: later steps refine
# In a larger fleet the tolerance grows with the users, since their errors average out.
_FEW_USERS, _MANY_USERS = 6, 48
_OF_JITTER = 0.2  # the least tolerance, as a fraction of the use's change due to sensor noise
_COARSEST = 0.03  # the largest tolerance, however noisy the sensors
_PRICE_SCALE_CAP = 30  # a stage's price scale is at most this times the highest price up to it
_MOST_CIRCLING = 8  # the most by which discounting circular flow narrows the tolerance
_LEAST_SIZE = 1e-6  # headrooms


class Phase(IntEnum):
    """The part of a step that a round is in. Share left unused is the main cost of an early end."""

    TRADING = 0
    ASKING = 1  # each agent says how much more share it could use
    CLOSING = 2  # it also keeps what it bids for, and passes unused share on
    LAST = 3  # it no longer follows the flows: share meant for an agent further on cannot arrive


def phase_of(number: int, left: float) -> Phase:
    """Return a round's phase when `left` rounds remain, including it. The first two only trade."""
    if number < 2 or left > 3:
        return Phase.TRADING
    return Phase.ASKING if left > 2 else Phase.CLOSING if left > 1 else Phase.LAST


class Round(NamedTuple):
    """The residuals of one round."""

    residuals: Residuals
    step: Array  # the change of the agent's own price in the round
    dual_residual: float  # see `LocalProblem.dual_residual`


class Stopping:
    """Tests each round for convergence. The plans are optimal exactly when all of these are zero:

    - each link's `γ_ij + γ_ji`, over the size of the agent's use and flows on that row;
    - each link's `λ_i − λ_j`, and the price's own last step, over that row's highest price;
    - the gradient of a linear cost's proximal term, over the cost's largest gradient.

    None is weighted by a step size, so a poor step size cannot make a round look converged.
    """

    def __init__(self, view: AgentView, prices: Prices, slope: Slope) -> None:
        self._prices, self._slope, self._limits = prices, slope, view.rows.limits
        self._shape = view.horizon, len(view.rows)
        self._row_of_place = view.block(np.arange(len(view.rows)))
        stages = np.arange(view.horizon)
        crowd = np.clip(view.rows.users, _FEW_USERS, _MANY_USERS) / _FEW_USERS
        finest = np.outer(2.0 ** stages.clip(max=16), SETTLED * crowd)
        self._finest = finest.ravel().clip(max=_COARSEST_STAGE)
        self._stage_weights = 0.5 ** (stages + 1)
        self._soft = prices.soft
        self._form = cost_form(view.model)
        self._price_factor = view.block(crowd.clip(max=self._form.price_tolerance))
        self._jitter, self._part = 0.0, self._finest
        self._latest: Round | None = None
        self.size = self.tolerance = np.ones(len(self._finest))  # in headrooms; see `measure`

    def begin(self, jitter: float) -> None:
        """Start a step, in which sensor noise has moved the use by `jitter` headrooms."""
        self._jitter, self._latest = jitter, None
        self.measure()

    def measure(self) -> None:
        """Update each row's magnitude `size` and the tolerances, from the use and the flows."""
        prices = self._prices
        sizes = abs(np.concatenate([prices.part, prices.claim, prices.flow.ravel()]))
        stages = sizes.reshape(self._shape[0] * (2 + len(prices.flow)), self._shape[1])
        self.size = stages.max(axis=0, initial=_LEAST_SIZE)[self._row_of_place]
        noise = np.minimum(_OF_JITTER * self._jitter / self.size, _COARSEST)
        self._part = np.maximum(self._finest, noise)
        self.tolerance = self._part * self.size
        if self._soft.any():
            # Flow that only circles a loop of links must not widen what a soft limit is missed by.
            use = stages[: 2 * self._shape[0]].max(axis=0, initial=1.0)[self._row_of_place]
            narrower = self._part * use.clip(self.size / _MOST_CIRCLING, self.size)
            self.tolerance = np.where(self._soft, narrower, self.tolerance)

    def moving(self, latest: Round) -> bool:
        """Record a round's residuals, and say whether any exceeds its tolerance."""
        self._latest = latest
        if peak(latest.residuals.flow / self.tolerance) > 1 or latest.dual_residual > SETTLED:
            return True
        gaps = np.maximum(np.abs(latest.residuals.price).max(axis=0, initial=0.0), abs(latest.step))
        return largest(gaps / (self.level() * self._part * self._price_factor)) > 1

    def unsettled(self, lacking: Array) -> Unsettled | None:
        """Return the limit with the worst residual in the last round, if that exceeds `FAR`.

        `lacking` is the bid's use beyond the share, which is a further residual. Only stage 0 is
        applied, so each stage has half the weight of the one before.
        """
        if self._latest is None or not len(lacking):
            return None
        self.measure()
        worst = np.maximum(self._relative(self._latest), lacking / self.size)
        worst = worst.clip(self._latest.dual_residual, 1.0)
        by_row = self._stage_weights.dot(worst.reshape(self._shape))
        row = int(by_row.argmax())
        return Unsettled(self._limits[row], float(by_row[row])) if by_row[row] > FAR else None

    def excess(self) -> Array:
        """Return the largest of `f_i − b_i − Σ_j γ_ij` and each `γ_ij + γ_ji`, over `size`."""
        prices = self._prices
        excess = prices.claim - prices.part - total(prices.flow)  # covers a row that is on no link
        links = prices.flow[:0] if self._latest is None else self._latest.residuals.flow
        return np.asarray(np.max([excess, *links], axis=0) / self.size)

    def level(self) -> Array:
        """Return the scale of price residuals per stage and row: about the row's highest price.

        A term in `size / slope` keeps it above 0. It is capped, so that a far higher price at a
        later stage, which may be infeasible, does not mask the residuals of earlier stages.
        """
        nominal, price = self._slope.nominal, self._prices.size_of_price()
        slope = np.where(nominal > 0, nominal / self._form.small_price, self._slope.in_use)
        small = self.size / slope
        so_far = np.maximum.accumulate(price.reshape(self._shape)).ravel() + small
        return np.asarray(np.minimum(self._by_row(price) + small, _PRICE_SCALE_CAP * so_far))

    def _relative(self, latest: Round) -> Array:
        """Return the largest relative residual for each stage and row."""
        level = self.level()
        flow, price = latest.residuals
        parts = flow / self.size, price / level, latest.step / level
        return np.asarray(np.abs(np.vstack(parts)).max(axis=0))

    def _by_row(self, block: Array) -> Array:
        """Replace each entry of a per-stage array by its row's maximum over the stages."""
        return np.asarray(block.reshape(self._shape).max(axis=0)[self._row_of_place])
