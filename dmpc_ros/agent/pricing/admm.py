"""Relaxed ADMM on the dual (after Bastianello and others): the implicit form of the exchange."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dmpc_ros.agent.exchange.link import Offer
from dmpc_ros.agent.pricing.prices import Prices
from dmpc_ros.agent.pricing.step_sizes import ADMM_RELAXATION, StepSizes
from dmpc_ros.mpc.arrays import peak, total
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.scenario.types import Array


class Admm(Prices):
    """Each round, with `W = (Σ R_ij)⁻¹`, `z_i = Σ z_ij` and a claim `y ≥ f_i`:

    λ_i  = W (y − b_i + z_i)    at argmin J_i + ½ ‖y − b_i + z_i‖²_W
    send   λ_i and γ_ij = R_ij λ_i − z_ij
    z_ij ← z_ij + ω (R_ij λ_j + γ_ji − z_ij)    for each neighbour heard
    """

    def _use(self, sizes: StepSizes) -> None:
        super()._use(sizes)
        self._W = np.asarray(np.linalg.inv(sizes.metric), dtype=float)

    def start_from(self, price: Array) -> None:
        """See `Prices`."""
        super().start_from(price)
        self._z = self._links.dot(price) - self.flow

    def keep_links(self, kept: Sequence[int], new: int) -> None:
        """See `Prices`."""
        super().keep_links(kept, new)
        self._z = np.pad(self._z[kept], ((0, new), (0, 0)))

    def bid(self) -> Plan | None:
        """See `Prices`."""
        centre = self._part - total(self._z)
        found = self._planner.claim(self._W, -self._W.dot(centre))
        if found is None:
            self.bid_fixed(self.claim)
            return None
        plan, covered = found
        self._note_claim(np.maximum(plan.usage, self._floor))
        self._offer(np.maximum(self._W.dot(covered - centre), 0.0))
        return plan

    def bid_fixed(self, claim: Array) -> None:
        """See `Prices`."""
        self._note_claim(claim)
        self._offer(self._project(claim - self._part + total(self._z)))

    def update(self, offers: list[Offer | None], closed: dict[int, Array]) -> float:
        """See `Prices`."""
        push, mismatch = self._differences(offers)
        change = ADMM_RELAXATION * (mismatch - push)
        for link, passed in closed.items():
            change[link] = self.flow[link] - passed
        self._z, self.flow = self._z + change, self.flow - change
        return max(peak(change), self._moved)

    def _offer(self, price: Array) -> None:
        self.price = self.offered = price
        self.flow = self._links.dot(price) - self._z
