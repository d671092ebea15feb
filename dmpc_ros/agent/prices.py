"""What PDGD and ADMM share: a price per row and stage, and a flow per link."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from dmpc_ros.agent.lanes import Lane
from dmpc_ros.agent.peers import Offer
from dmpc_ros.agent.planner import Planner
from dmpc_ros.agent.steps import K
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.mpc.qp import Backend
from dmpc_ros.scenario.types import Array


class Prices(ABC):
    """One agent's side of the iteration. It only advises: the ledger decides.

    `flow[j]` is `γ_ij`, what the agent should get from neighbour `j`. Arrays are replaced
    and never changed in place, because messages in flight refer to them.
    """

    def __init__(self, planner: Planner, lanes: list[Lane], part: Array, floor: Array) -> None:
        """Take `b_i`, the agent's equal part of the tightened limit, and its floor."""
        self._planner, self._lanes, self._part, self._floor = planner, lanes, part, floor
        self._width = len(part) // planner.problem.prediction.horizon
        self.forget()

    def forget(self) -> None:
        """Start from no prices and equal shares."""
        self.price: Array = np.zeros(len(self._part))
        self.flow: Array = np.zeros((len(self._lanes), len(self._part)))
        self.claim: Array = self._part  # what the latest bid needs of each row
        self._last_price = self.price

    def warm_start(self, steps: int) -> None:
        """Carry the last step's result over to one that lies `steps` later."""
        last, self._last_price = self._last_price, self.price
        gone = min(steps * self._width, len(self._part) - self._width)
        order = self._shift_order(gone)
        if (
            K["hold"]
            and np.abs(self.price - last).sum() < K["hold"] * np.abs(self.price - last[order]).sum()
        ):
            return
        self._shift(order)

    def _shift_order(self, gone: int) -> Array:
        places = np.arange(len(self._part))
        last = places[len(places) - self._width :]
        return np.concatenate([places[gone:], np.resize(last, gone)])

    def _shift(self, order: Array) -> None:
        self.price, self.flow = self.price[order], self.flow[:, order]

    @abstractmethod
    def start_from(self, price: Array) -> None:
        """Take a first guess of the price."""

    @abstractmethod
    def bid(self) -> Plan | None:
        """Answer the present prices with a plan, and set `claim`. None if no solve succeeds."""

    @abstractmethod
    def bid_fixed(self, claim: Array) -> None:
        """Ask for an amount that no price changes."""

    @abstractmethod
    def update(self, offers: list[Offer | None], closed: dict[int, Array]) -> float:
        """End a round, and return the largest change, in headrooms.

        `offers` has None for each neighbour not heard. `closed` has the links over which
        nothing more will pass, each with what has passed.
        """


class Projection:
    """`argmin ½ λᵀ M λ − gᵀ λ` over `λ ≥ 0`."""

    def __init__(self, M: Array, backend: Backend) -> None:
        self._unit = 1 / np.sqrt(np.diag(M))
        size = len(M)
        self._qp = backend(M * np.outer(self._unit, self._unit), np.eye(size))
        self._zero, self._open = np.zeros(size), np.full(size, np.inf)

    def __call__(self, g: Array) -> Array | None:
        """Return the minimiser, or None if the solver fails."""
        g = g * self._unit
        size = g.max(initial=0.0)
        if size <= 0:
            return self._zero
        size = max(size, -1e-6 * g.min())
        solution = self._qp.solve(g / -size, self._zero, self._open)
        return solution and np.maximum(solution.x, 0.0) * (size * self._unit)
