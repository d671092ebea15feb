"""Primal-dual gradient rounds, with one flow per link."""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.exchange.link import Offer
from dmpc_ros.agent.pricing.prices import Prices
from dmpc_ros.mpc.arrays import peak, total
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

    def start_from(self, price: Array) -> None:
        """See `Prices`."""
        super().start_from(price)
        self._weighted: Array = self._step_sizes.metric.dot(price)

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
        self._pull = self._weighted + use - self._part - total(self.flow)
        self.offered = self._project(self._pull) if self._step_sizes.look_ahead else self.price

    def update(self, offers: list[Offer | None], closed: dict[int, Array]) -> float:
        """See `Prices`."""
        push, mismatch = self._differences(offers)
        change, before = push - 0.5 * mismatch, self._weighted
        for link, passed in closed.items():
            change[link] = passed - self.flow[link]
        self.flow = self.flow + change
        self.start_from(self._project(self._pull - total(change)))
        return max(peak(change), peak(self._weighted - before), self._moved)
