"""Primal-dual gradient rounds, with one flow per link."""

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


class Pdgd(Prices):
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
        self._B = [K["c"] * coupling(fleet, name, lane) for lane in lanes]
        M = K["theta"] * curvature(fleet, name, fleet.carried[name])
        places = np.arange(len(part))
        for lane, B in zip(lanes, self._B, strict=True):
            M[np.ix_(places[lane.mine], places[lane.mine])] += 2 * B
        self._M = M
        self._project = Projection(M, fleet.backend)
        self._claims: dict[Kind, Claim] = {}
        self._anchor = np.where(np.isfinite(floor), floor, 0.0)

    def start_from(self, price: Array) -> None:
        self.price = price

    def bid(self) -> Plan | None:
        planner = self._planner
        if planner.floor_binds:
            found = planner.ask(self._floored)
            plan = found and found[0]
        else:
            plan = planner.ask(lambda firm: planner.problem.priced(self.price, firm))
        if plan is not None:
            self.claim = np.maximum(plan.usage, self._floor)
        return plan

    def bid_fixed(self, claim: Array) -> None:
        self.claim = claim

    def _floored(self, firm: Kind):
        weight = 1e-5 / np.diag(self._M)
        if firm not in self._claims:
            self._claims[firm] = self._planner.problem.claiming(np.diag(weight), firm)
        return self._claims[firm].solve(self.price - weight * self.claim, self._floor)

    def update(self, offers: list[Offer | None], closed: dict[int, Array]) -> float:
        price, flow = self.price, self.flow.copy()
        excess = self.claim - self._part
        for link, (lane, offer) in enumerate(zip(self._lanes, offers, strict=True)):
            if link in closed:
                flow[link] = closed[link]
            elif offer is not None:
                rows = lane.mine
                push = self._B[link] @ (price[rows] - offer[0])
                flow[link, rows] = (flow[link, rows] - offer[1]) / 2 + push
                excess[rows] -= push
        excess -= flow.sum(axis=0)
        following = self._project(self._M @ price + excess)
        if following is not None:
            self.price = following
        change = np.abs(flow - self.flow).max(initial=0.0)
        self.flow = flow
        return float(max(change, np.abs(self._M @ (self.price - price)).max(initial=0.0)))
