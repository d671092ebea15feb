"""The base class of the price iterations: prices `λ_i` and, for each link, flows `γ_ij`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.exchange.link import Offer
from dmpc_ros.agent.messages import SoftTerms
from dmpc_ros.agent.pricing.step_sizes import StepSizes
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.arrays import total
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.scenario.types import Array, Indices, Ints, Mask


class Residuals(NamedTuple):
    """A round's consensus residuals, per link, stage and shared row."""

    flow: Array  # γ_ij + γ_ji, in headrooms: positive if the two ends count on more than exists
    price: Array  # λ_i − λ_j


class Prices(ABC):
    """One agent's side of the price iteration. It proposes shares, and the ledger grants them.

    `flow[j]` is `γ_ij`, what the agent should get from neighbour `j`. Arrays are replaced
    and never changed in place, because messages in flight refer to them.
    """

    def __init__(self, view: AgentView, planner: Planner, sizes: StepSizes) -> None:
        self._planner, self._view, self.sizes = planner, view, sizes
        self.part = view.base_shares[1:].ravel()  # b_i, tightened one stage further than a share
        self._floor, self._width = view.least_claim, len(view.rows)
        self.soft, self._sides = ~view.guarded, _soft_sides(view)
        self.flow: Array = np.zeros((len(sizes.links), len(self.part)))
        self.price: Array = np.zeros(len(self.part))
        self.claim: Array = self.part  # the latest bid's use, but at least the fail-safe's
        self._last_price = self.price
        self._soft_give: Array | None = None

    def begin(self, part: Array) -> None:
        """Start a step with its `b_i`."""
        self.part = part

    def retune(self, sizes: StepSizes) -> None:
        """Go on from the present prices and flows with other step sizes."""
        self.sizes, self._soft_give = sizes, None

    def keep_links(self, kept: Sequence[int], new: int) -> None:
        """Keep the flows of some links, and add `new` links. Call `retune` before the next bid."""
        self.flow = np.pad(self.flow[kept], ((0, new), (0, 0)))
        self.sizes = self.sizes.on_links(kept, new)

    def forget(self) -> None:
        """Reset the prices and the flows to 0."""
        self.flow, self.claim = np.zeros(self.flow.shape), self.part
        self.start_from(np.zeros(len(self.part)))
        self._last_price = self.price

    def start_from(self, price: Array, places: Mask | bool = True) -> None:
        """Overwrite the price where `places` is True, and keep the flows."""
        self.price = np.where(places, price, self.price)

    def warm_start(self, steps: int) -> Indices:
        """Shift prices and flows by `steps` stages, and return the index array of that shift.

        The last stage repeats. Nothing is shifted if that would have predicted the last step's
        prices better, as under a limit that stays active. This saves a quarter of the rounds while
        such a fleet comes to rest.
        """
        order = _later(len(self.part), self._width, steps)
        price, earlier, self._last_price = self.price, self._last_price, self.price
        if sum(abs(price - earlier).tolist()) < sum(abs(price - earlier[order]).tolist()):
            return slice(None)
        self._reorder(order)
        return order

    def _reorder(self, order: Ints) -> None:
        self.price, self.flow = self.price[order], self.flow.take(order, axis=1)

    def netted(self, prices: Array) -> Array:
        """Subtract the common part of the prices on a soft limit's `max` and `min`.

        Only their difference affects a plan, and at the optimum one of them is 0.
        """
        upper, lower, ratio = self._sides
        if not len(upper):
            return prices
        both, prices = np.minimum(prices[..., upper], prices[..., lower] * ratio), prices.copy()
        prices[..., upper] -= both
        prices[..., lower] -= both / ratio
        return prices.clip(0)

    def size_of_price(self) -> Array:
        """Return the price, with `|λ_max − λ_min|` on both rows of each two-sided soft limit."""
        upper, lower, ratio = self._sides
        if not len(upper):
            return self.price
        price = self.price.copy()
        price[upper] = abs(price[upper] - price[lower] * ratio)
        price[lower] = price[upper] / ratio
        return price

    def soft_terms(self) -> SoftTerms | None:
        """Return the latest round's `SoftTerms`, or None without soft limits."""
        if not self.soft.any():
            return None
        if self._soft_give is None:  # reusing the array avoids rebuilding the QP
            self._soft_give = np.diag(self.sizes.give.diagonal() * self.soft)
        centre = self.part + total(self.flow) - self._soft_give.diagonal() * self.price
        return SoftTerms(centre, self._soft_give)

    @abstractmethod
    def bid(self) -> Plan | None:
        """Solve for a plan at the present prices, and set `claim`. None if no solve succeeds."""

    @abstractmethod
    def bid_fixed(self, claim: Array) -> None:
        """Bid a use that does not depend on the price, when the agent cannot plan."""

    @abstractmethod
    def update(self, offers: list[Offer | None], closed: dict[int, Array]) -> Residuals:
        """End a round: update from the neighbours' prices and flows, and return the residuals.

        `offers` has None for each neighbour not heard. `closed` maps each link that cannot trade to
        the net gift received over it, at which its flow is fixed.
        """

    def _residuals(self, offers: list[Offer | None]) -> Residuals:
        """Return each link's residuals, which are 0 for a neighbour that was not heard."""
        own, flow = self.price, self.flow
        if not offers:
            return Residuals(flow, flow)
        heard = [offer or (own, -flow[link]) for link, offer in enumerate(offers)]
        prices, flows = (
            np.concatenate(each).reshape(flow.shape) for each in zip(*heard, strict=True)
        )
        return Residuals(flow + flows, (own - prices) * self.sizes.carried)


def _soft_sides(view: AgentView) -> tuple[Ints, Ints, Array]:
    """Return the indices of two-sided soft limits' `max` and `min`, and their units' ratio."""
    rows, places = view.rows, np.arange(len(view.base)).reshape(view.horizon, len(view.rows))
    pairs = zip(rows.limits, rows.limits[1:], rows.hard, strict=False)
    upper = np.flatnonzero([first == second and not hard for first, second, hard in pairs])
    ratio = view.block(np.abs(rows.units[upper] / rows.units[upper + 1]))
    return places[:, upper].ravel(), places[:, upper + 1].ravel(), ratio


@lru_cache(maxsize=64)
def _later(size: int, width: int, steps: int) -> Ints:
    """Return the indices that shift a per-stage array by `steps` stages, repeating the last."""
    gone = min(steps * width, size - width)
    return np.concatenate([np.arange(gone, size), np.resize(np.arange(size)[-width:], gone)])
