"""Primal-dual gradient rounds, with one flow per link."""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.exchange.link import Offer
from dmpc_ros.agent.pricing.prices import Prices
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.scenario.types import Array


class Pdgd(Prices):
    """Each round, with `step(γ)` the projected gradient step from `λ_i` in the metric `M_i`:

    f_i  = the usage of argmin J_i + λ_iᵀ f_i
    send   λ̂_i = step(γ), or in the paper's scalar form λ̂_i = λ_i
    γ_ij ← (γ_ij − γ_ji)/2 + B_ij (λ̂_i − λ̂_j)    for each neighbour heard
    λ_i  ← step(γ)

    Where bids are damped, the step is taken on `2 f_i − f_last` (Chambolle and Pock, 2011).
    """

    def bid(self) -> Plan | None:
        """See `Prices`."""
        plan = self._planner.bid(self.price)
        claim = self.claim if plan is None else np.maximum(plan.usage, self._floor)
        self._step_on(claim, 2 * claim - self.claim if self._damped else claim)
        return plan

    def bid_fixed(self, claim: Array) -> None:
        """See `Prices`."""
        self._step_on(claim, claim)

    def _step_on(self, claim: Array, use: Array) -> None:
        self._note_claim(claim)
        self._pull = self._step_sizes.metric @ self.price + use - self._part
        ahead = self._step_sizes.look_ahead
        self.offered = self._project(self._pull - self.flow.sum(axis=0)) if ahead else self.price

    def update(self, offers: list[Offer | None], closed: dict[int, Array]) -> float:
        """See `Prices`."""
        flow = self.flow.copy()
        for link, offer in enumerate(offers):
            if link in closed:
                flow[link] = closed[link]
            elif offer is not None:
                rows = self._step_sizes.places[link]
                push = self._step_sizes.links[link] @ (self.offered[rows] - offer[0])
                flow[link, rows] = (flow[link, rows] - offer[1]) / 2 + push
        price = self._project(self._pull - flow.sum(axis=0))
        moved = (flow - self.flow).ravel(), self._step_sizes.metric @ (price - self.price)
        self.price, self.flow = price, flow
        return float(np.abs(np.concatenate(moved)).max(initial=self._moved))
