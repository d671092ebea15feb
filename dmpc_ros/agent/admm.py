"""Relaxed ADMM on the dual: the implicit form of the same exchange."""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.fleet import Fleet
from dmpc_ros.agent.lanes import Lane
from dmpc_ros.agent.peers import Offer
from dmpc_ros.agent.planner import Planner
from dmpc_ros.agent.prices import Prices, Projection
from dmpc_ros.agent.steps import K, coupling, curvature
from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.problem import Claim, Plan
from dmpc_ros.scenario.types import Array


class Admm(Prices):
    def __init__(
        self,
        fleet: Fleet,
        name: str,
        planner: Planner,
        lanes: list[Lane],
        part: Array,
        floor: Array,
    ) -> None:
        super().__init__(planner, lanes, part, floor)
        self._R = [K["r"] * coupling(fleet, name, lane) for lane in lanes]
        total = 1e-6 * curvature(fleet, name, fleet.carried[name])
        places = np.arange(len(part))
        for lane, R in zip(lanes, self._R, strict=True):
            total[np.ix_(places[lane.mine], places[lane.mine])] += R
        self._W = np.linalg.inv(total)
        self._project = Projection(total, fleet.backend)
        self._claims: dict[Kind, Claim] = {}

    def forget(self) -> None:
        super().forget()
        self._z = np.zeros_like(self.flow)

    def _shift(self, order: Array) -> None:
        super()._shift(order)
        self._z = self._pull(self.price) - self.flow

    def _pull(self, price):
        out = np.zeros_like(self.flow)
        for link, lane in enumerate(self._lanes):
            out[link, lane.mine] = self._R[link] @ price[lane.mine]
        return out

    def start_from(self, price: Array) -> None:
        self.price = price
        self._z = self._pull(price)

    def bid(self) -> Plan | None:
        centre = self._part - self._z.sum(axis=0)
        found = self._planner.ask(
            lambda firm: self._claim(firm).solve(-self._W @ centre, self._floor)
        )
        if found is None:
            return None
        plan, claim = found
        self.claim = np.maximum(plan.usage, self._floor)
        self.price = np.maximum(self._W @ (claim - centre), 0.0)
        self.flow = self._pull(self.price) - self._z
        return plan

    def bid_fixed(self, claim: Array) -> None:
        self.claim = claim
        price = self._project(claim - self._part + self._z.sum(axis=0))
        if price is not None:
            self.price = price
            self.flow = self._pull(price) - self._z

    def _claim(self, firm: Kind) -> Claim:
        if firm not in self._claims:
            self._claims[firm] = self._planner.problem.claiming(self._W, firm)
        return self._claims[firm]

    def update(self, offers: list[Offer | None], closed: dict[int, Array]) -> float:
        change = np.zeros_like(self._z)
        for link, (lane, offer) in enumerate(zip(self._lanes, offers, strict=True)):
            if link in closed:
                change[link] = self.flow[link] - closed[link]
            elif offer is not None:
                rows = lane.mine
                change[link, rows] = K["relax"] * (
                    self._R[link] @ offer[0] + offer[1] - self._z[link, rows]
                )
        self._z = self._z + change
        return float(np.abs(change).max(initial=0.0))
