"""The paper's own form of PDGD, with the scalar steps `α` and `β`."""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.exchange.link import Offer
from dmpc_ros.agent.pricing.prices import Prices, Residuals
from dmpc_ros.agent.pricing.step_sizes import StepSizes
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.arrays import total
from dmpc_ros.mpc.cost_form import cost_form
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.scenario.types import Array


class ScalarPdgd(Prices):
    """Each round:

    f_i  = the usage of argmin J_i + λ_iᵀ f_i
    send   λ_i and γ_ij
    γ_ij ← (γ_ij − γ_ji)/2 + β a_ij (λ_i − λ_j)    for each neighbour heard
    λ_i  ← max(0, λ_i + α (f_i − b_i − Σ_j γ_ij))

    A linear cost has no unique `f_i`, so `bid` then takes the last line as a proximal step.
    """

    def __init__(self, view: AgentView, planner: Planner, sizes: StepSizes) -> None:
        super().__init__(view, planner, sizes)
        self._proximal = cost_form(view.model).proximal
        self._stepped = False  # whether `bid` has already updated the price

    def bid(self) -> Plan | None:
        self._stepped = self._proximal
        if self._proximal:
            centre = self.part + total(self.flow) - self.sizes.own * self.price
            plan, self.price = self._planner.claim(centre, self.sizes.give) or (None, self.price)
        else:
            plan = self._planner.bid(self.price)
        self.claim = self.claim if plan is None else np.maximum(plan.usage, self._floor)
        return plan

    def bid_fixed(self, claim: Array) -> None:
        self.claim, self._stepped = claim, False

    def update(self, offers: list[Offer | None], closed: dict[int, Array]) -> Residuals:
        residuals = self._residuals(offers)
        self.flow = self.flow - residuals.flow / 2 + self.sizes.times(residuals.price)
        for link, passed in closed.items():
            self.flow[link] = passed
        if not self._stepped:
            excess = self.claim - self.part - total(self.flow)
            self.price = np.maximum(self.price + excess / self.sizes.own, 0.0)
        return residuals
