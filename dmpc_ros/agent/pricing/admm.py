"""Relaxed ADMM on the dual problem, which converges for any convex cost and under loss."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.exchange.link import Offer
from dmpc_ros.agent.pricing.prices import Prices, Residuals
from dmpc_ros.agent.pricing.projection import projection
from dmpc_ros.agent.pricing.step_sizes import RELAXATION, StepSizes
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.arrays import total
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.scenario.types import Array, Ints, Mask


class Admm(Prices):
    """Each link has a price `μ_ij` and a flow `g_ij`, on which its two ends come to agree.

    The link offers the agent `γ_ij = g_ij + R_ij (λ_i − μ_ij)`: more, the more it pays. Each round:

    λ_i  = the price at which the best plan uses no more than `b_i + Σ_j γ_ij`
    send   λ_i and γ_ij
    z_ij ← z_ij + ω (R_ij λ_j + γ_ji − z_ij)    for each neighbour heard, with `z = R μ − g`

    `z` is the state variable of Bastianello et al. (arXiv:1901.09252). It is stored as `μ` and `g`,
    which stay valid when the step size `R` changes.
    """

    def __init__(self, view: AgentView, planner: Planner, sizes: StepSizes) -> None:
        super().__init__(view, planner, sizes)
        self.link_price, self.link_flow = np.zeros(self.flow.shape), np.zeros(self.flow.shape)
        self._free_flow = self.flow  # `γ_ij` at `λ_i = 0`
        self._project: Callable[[Array], Array | None] | None = None

    def retune(self, sizes: StepSizes) -> None:
        super().retune(sizes)
        self._project = None

    def keep_links(self, kept: Sequence[int], new: int) -> None:
        super().keep_links(kept, new)
        self.link_price = np.vstack([self.link_price[kept], np.tile(self.price, (new, 1))])
        self.link_flow = np.pad(self.link_flow[kept], ((0, new), (0, 0)))

    def forget(self) -> None:
        super().forget()
        self.link_flow = self.flow

    def start_from(self, price: Array, places: Mask | bool = True) -> None:
        super().start_from(price, places)
        self.link_price = np.where(places, price, self.link_price)

    def begin(self, part: Array) -> None:
        super().begin(part)
        self.price, self.link_price = self.netted(self.price), self.netted(self.link_price)

    def _reorder(self, order: Ints) -> None:
        super()._reorder(order)
        self.link_price, self.link_flow = self.link_price[:, order], self.link_flow[:, order]

    def bid(self) -> Plan | None:
        found = self._planner.claim(self._free_share(), self.sizes.give)
        if found is None:
            self.bid_fixed(self.claim)
            return None
        plan, price = found
        self._offer(np.maximum(plan.usage, self._floor), price)
        return plan

    def bid_fixed(self, claim: Array) -> None:
        if self._project is None:
            self._project = projection(self.sizes.give, self.sizes.diagonal, self._view.backend)
        self._offer(claim, self._project(claim - self._free_share()))

    def update(self, offers: list[Offer | None], closed: dict[int, Array]) -> Residuals:
        residuals, sizes = self._residuals(offers), self.sizes
        ahead = self.price - self.link_price
        if not all(offers):
            ahead[[offer is None for offer in offers]] = 0.0
        self.link_price = self.link_price + RELAXATION * (2 * ahead - residuals.price)
        change = 2 * sizes.times(ahead) - residuals.flow
        self.link_flow = self.link_flow + RELAXATION * change
        for link, passed in closed.items():
            residuals.flow[link] = self.flow[link] - passed
            self.link_price[link], self.link_flow[link] = self.price, passed
        return residuals

    def _free_share(self) -> Array:
        """Return `b_i + Σ_j γ_ij` at `λ_i = 0`."""
        self._free_flow = self.link_flow - self.sizes.times(self.link_price)
        return self.part + total(self._free_flow) - self.sizes.own * self.price

    def _offer(self, claim: Array, price: Array | None) -> None:
        """Store a bid's use and price, and update the flows. If `price` is None, keep the last."""
        self.claim, self.price = claim, self.price if price is None else price
        self.flow = self._free_flow + self.sizes.times(self.price)
