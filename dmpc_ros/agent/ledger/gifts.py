"""Sizes the gifts. The giver always keeps a feasible plan, and its `least_share`."""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.agent.pricing.prices import Prices
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.arrays import largest, total
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.scenario.types import Array

NO_NEED = np.zeros(0)

_NEGLIGIBLE = 1e-12  # headrooms; a smaller gift is not worth a solve
_NEED_PRICE_FACTOR = 0.7  # a need is the extra share that an agent would use at this times λ
_FORWARDED_NEED = 0.4  # the fraction of a neighbour's need passed on, to draw share from afar


class Giver:
    """Turns the price iteration's flows `γ_ij` into gifts in the ledger."""

    def __init__(
        self,
        view: AgentView,
        planner: Planner,
        prices: Prices,
        ledger: Ledger,
        neighbours: list[Neighbour],
    ) -> None:
        self._planner = planner
        self._floor, self._hard = view.least_share, view.guarded
        self._only_priced = np.flatnonzero(view.only_priced)
        self._prices, self._ledger, self._neighbours = prices, ledger, neighbours

    def follow_flows(self, share: Array, iterate: Plan | None, closing: bool) -> Array | float:
        """Give each neighbour what the flows ask, as far as this agent keeps a feasible plan.

        While `closing`, or without an iterate, it also keeps the share that its latest bid uses.
        Return the total given, per stage and row.
        """
        ledger = self._ledger
        owed = np.maximum(ledger.net() - self._prices.flow, 0.0)
        for neighbour in self._neighbours:
            if not neighbour.open:
                owed[neighbour.index] = 0.0
        if len(self._only_priced):
            owed[:, self._only_priced] = 0.0
        wanted = total(owed)
        if largest(wanted) <= _NEGLIGIBLE:
            return 0.0
        spare = wanted
        if iterate is None or closing:
            spare = np.clip(share - np.maximum(self._prices.claim, self._floor), 0.0, wanted)
        if iterate is not None:
            spare = self._planner.spare(share, spare, iterate)
        ledger.give(owed * (spare / np.maximum(wanted, _NEGLIGIBLE)))
        return spare

    def close(self, share: Array, give: bool) -> Array:
        """Return how much more share this agent, or one reached through it, could use.

        When the rounds end early, most of the extra cost is due to share held by an agent whose
        inputs are saturated. With `give`, unused share goes to the neighbours that need it.
        """
        found = self._planner.valuation(share)
        if found is None:
            return NO_NEED
        plan, worth = found
        needs = np.zeros(self._ledger.given.shape)
        for neighbour in self._neighbours:
            if neighbour.open and neighbour.need is not None:
                needs[neighbour.index] = neighbour.need
        if give:
            surplus = np.maximum(share - np.maximum(plan.usage, self._floor), 0.0)
            surplus[self._only_priced] = 0.0
            weights = np.where(needs > _NEGLIGIBLE, needs, 0.0) ** 2  # squared: cheaper under loss
            self._ledger.give(weights * (surplus / np.maximum(total(weights), _NEGLIGIBLE**2)))
        price = self._prices.price
        # A price above the share's multiplier would hide the need, so cap it at the multiplier.
        bargain = np.where(self._hard, np.minimum(worth, _NEED_PRICE_FACTOR * price), price)
        wish = self._planner.priced(bargain)
        own = np.maximum((wish or plan).usage - self._planner.allowed(share), 0.0)
        return np.maximum(own, _FORWARDED_NEED * needs.max(axis=0, initial=0.0))
