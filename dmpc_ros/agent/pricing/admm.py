"""Relaxed ADMM on the dual (after Bastianello and others): the implicit form of the exchange."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dmpc_ros.agent.exchange.link import Offer
from dmpc_ros.agent.pricing.prices import Prices
from dmpc_ros.agent.pricing.step_sizes import ADMM_RELAXATION, StepSizes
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
        self._z = self._weighted(price) - self.flow

    def keep_links(self, kept: Sequence[int], new: int) -> None:
        """See `Prices`."""
        super().keep_links(kept, new)
        self._z = np.pad(self._z[kept], ((0, new), (0, 0)))

    def bid(self) -> Plan | None:
        """See `Prices`."""
        centre = self._part - self._z.sum(axis=0)
        found = self._planner.claim(self._W, -self._W @ centre)
        if found is None:
            self.bid_fixed(self.claim)
            return None
        plan, covered = found
        self._note_claim(np.maximum(plan.usage, self._floor))
        self._offer(np.maximum(self._W @ (covered - centre), 0.0))
        return plan

    def bid_fixed(self, claim: Array) -> None:
        """See `Prices`."""
        self._note_claim(claim)
        self._offer(self._project(claim - self._part + self._z.sum(axis=0)))

    def update(self, offers: list[Offer | None], closed: dict[int, Array]) -> float:
        """See `Prices`."""
        change = np.zeros(self._z.shape)
        for link, offer in enumerate(offers):
            if link in closed:
                change[link] = self.flow[link] - closed[link]
            elif offer is not None:
                rows = self._step_sizes.places[link]
                goal = self._step_sizes.links[link] @ offer[0] + offer[1]
                change[link, rows] = ADMM_RELAXATION * (goal - self._z[link, rows])
        self._z, self.flow = self._z + change, self.flow - change
        return float(np.abs(change).max(initial=self._moved))

    def _offer(self, price: Array) -> None:
        self.price = self.offered = price
        self.flow = self._weighted(price) - self._z

    def _weighted(self, price: Array) -> Array:
        """Return `R_ij λ` for each link."""
        out = np.zeros(self.flow.shape)
        for link, rows in enumerate(self._step_sizes.places):
            out[link, rows] = self._step_sizes.links[link] @ price[rows]
        return out
