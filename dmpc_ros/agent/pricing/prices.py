"""What PDGD and ADMM share: a price per row and stage, and a flow per link."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.exchange.link import Offer
from dmpc_ros.agent.pricing.projection import projection
from dmpc_ros.agent.pricing.step_sizes import StepSizes
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.arrays import peak
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.scenario.types import Array


class Prices(ABC):
    """One agent's side of the iteration. It only advises: the ledger decides.

    `flow[j]` is `γ_ij`, what the agent should get from neighbour `j`. Arrays are replaced
    and never changed in place, because messages in flight refer to them.
    """

    def __init__(self, view: AgentView, planner: Planner, sizes: StepSizes) -> None:
        self._planner, self._backend = planner, view.backend
        self._damped = view.model.economic
        self._part = view.base_shares[1:].ravel()  # b_i, tightened one stage further than a share
        self._floor, self._width = view.block(view.rows.floor), len(view.rows)
        self._links: Array  # the matrix of each link
        self._use(sizes)
        self.flow: Array = np.zeros((len(sizes.links), len(self._part)))
        self.forget()

    def aim_at(self, part: Array) -> None:
        """Take this step's `b_i`."""
        self._part = part

    def retune(self, sizes: StepSizes) -> None:
        """Go on from the present prices and flows with other step sizes."""
        self._use(sizes)
        self.start_from(self.price)

    def keep_links(self, kept: Sequence[int], new: int) -> None:
        """Keep the flows of some links, and add `new` links. Call `retune` before the next bid."""
        self.flow = np.pad(self.flow[kept], ((0, new), (0, 0)))
        self._links = np.pad(self._links[kept], ((0, new), (0, 0), (0, 0)))

    def _use(self, sizes: StepSizes) -> None:
        self._step_sizes, self._links = sizes, sizes.links
        self._projection = projection(sizes.metric, sizes.diagonal, self._backend)

    def forget(self) -> None:
        """Start from no prices and equal shares."""
        self.flow = np.zeros(self.flow.shape)
        self._moved = 0.0  # how far a damped plan's claim moved in the latest bid
        self.claim: Array = self._part  # what the latest bid needs of each row
        self.start_from(np.zeros(len(self._part)))
        self._last_price = self.price

    def start_from(self, price: Array) -> None:
        """Take a guess of the price, and keep the flows."""
        self.price = price
        self.offered = price  # what the neighbours are told

    def warm_start(self, steps: int) -> None:
        """Carry the last step's result over to one that lies `steps` later.

        Prices move up by as many stages, and the last repeats. But under a limit that
        binds for good they look the same from each step, so then they stay. That saves
        a quarter of the rounds while such a fleet comes to rest.
        """
        order = _later(len(self._part), self._width, steps)
        price, earlier, self._last_price = self.price, self._last_price, self.price
        if not sum(abs(price - earlier).tolist()) < sum(abs(price - earlier[order]).tolist()):
            price, self.flow = price[order], self.flow.take(order, axis=1)
        self.start_from(price)

    def _note_claim(self, claim: Array) -> None:
        self._moved = peak(claim - self.claim) if self._damped else 0.0
        self.claim = claim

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

    def _differences(self, offers: list[Offer | None]) -> tuple[Array, Array]:
        """Return `B_ij (λ̂_i − λ̂_j)` and `γ_ij + γ_ji` for each link, or 0 if it is silent."""
        own, flow = self.offered, self.flow
        heard = [offer or (own, -flow[link]) for link, offer in enumerate(offers)]
        theirs = np.array(heard).reshape(len(heard), 2, len(own))
        return (self._links @ (own - theirs[:, 0])[:, :, None])[:, :, 0], flow + theirs[:, 1]

    def _project(self, g: Array) -> Array:
        """Return `argmin ½ λᵀ M λ − gᵀ λ` over `λ ≥ 0`, or the price if the solver fails."""
        price = self._projection(g)
        return self.price if price is None else price


@lru_cache(maxsize=64)
def _later(size: int, width: int, steps: int) -> Any:
    """Return where each place of a block was some steps ago. New stages repeat the last."""
    gone = min(steps * width, size - width)
    return np.concatenate([np.arange(gone, size), np.resize(np.arange(size)[-width:], gone)])
