"""Converts a neighbour's messages to this agent's shared rows and units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dmpc_ros.agent.exchange.theta import unpack
from dmpc_ros.agent.messages import Dual, Terms
from dmpc_ros.design.view import AgentView, LinkEnd
from dmpc_ros.scenario.types import Array, Indices, Ints

Offer = tuple[Array, Array]  # a neighbour's price and its flow over one link


@dataclass(frozen=True, eq=False)
class TheirTheta:
    """A neighbour's data for the step sizes: its `Θ` on the link's rows, and its guest count."""

    theta: Array | None  # None: its cost is linear
    theta_id: int
    guests: int


class Link:
    """Maps a neighbour's per-stage arrays onto our rows, with 0 on rows that it does not carry.

    Two agents may scale a row differently, since the scale can depend on their own models.
    """

    def __init__(self, end: LinkEnd, view: AgentView) -> None:
        self.end, self._horizon, self._members = end, view.horizon, view.contract.members
        own, theirs = view.rows.numbers, end.their_rows
        shared = sorted(set(own) & set(theirs))
        self.columns = np.searchsorted(own, shared).astype(int)  # the common rows' indices in ours
        self._their_columns = np.searchsorted(theirs, shared).astype(int)
        self.places = self._places(self.columns, len(own))  # their indices in per-stage arrays
        self._their_places = self._places(self._their_columns, len(theirs))
        self._size, self._their_size = view.horizon * len(own), view.horizon * len(theirs)
        self._same_rows, self._unit = own == theirs, np.abs(view.rows.units)[self.columns]
        live = [row.index for row in view.moving_rows if row.live]
        self._live = np.tile(np.isin(self.columns, live), view.horizon)
        self._their_unit: tuple[float, ...] | None = None
        self._block, self._alike = slice(0), False  # see `set_layout`
        # Factors from their units to ours. A live limit's totals are fractions, and need none.
        self._for_use = self._for_prices = self._for_totals = np.ones(len(self._live))
        self._source: tuple[object, ...] = ()  # what `told` was built from
        self.told: TheirTheta | None = None  # replaced when it changes
        self.slope: Array = np.zeros(self._size)  # replaced when it changes; 0 where unknown
        self._slope_source = b""

    def _places(self, columns: Ints, width: int) -> Indices:
        if len(columns) == width:
            return slice(None)
        return (np.arange(self._horizon)[:, None] * width + columns).ravel()

    def set_layout(self, terms: Terms, position: int = 0) -> None:
        """Set the unit conversion from `terms`, and this link's index among the sender's links."""
        self._block = slice(position * self._their_size, (position + 1) * self._their_size)
        if terms.unit == self._their_unit:
            return
        self._their_unit = terms.unit
        ratio = np.array(terms.unit)[self._their_columns] / self._unit
        self._alike = self._same_rows and bool((ratio == 1).all())
        self._for_use = np.tile(ratio, self._horizon)
        self._for_prices = 1 / self._for_use
        self._for_totals = np.where(self._live, 1.0, self._for_use)

    def need(self, message: Dual) -> Array:
        """Return how much more share the neighbour could use, in our headrooms."""
        return message.need if self._alike else self._ours(message.need, self._for_use)

    def offer(self, message: Dual) -> Offer:
        """Return the neighbour's price `λ_j` and its flow `γ_ji`, in our units."""
        price, flow = message.price, message.flow[self._block]
        if self._alike:
            return price, flow
        return self._ours(price, self._for_prices), self._ours(flow, self._for_use)

    def totals(self, values: Array) -> Array:
        """Return this link's part of a message's `given` or `seen`, in our units."""
        block = values[self._block]
        return block if self._alike else self._ours(block, self._for_totals)

    def learn(self, terms: Terms) -> None:
        """Update `told` from `terms`, unless they name a `Θ` that has not been received."""
        source = terms.theta_id, terms.unit, len(terms.links)
        if source == self._source:
            return
        told, theta = self.told, None
        if told is not None and self._source[:2] == source[:2]:
            theta = told.theta
        elif terms.theta_id and len(terms.theta):
            blocks = terms.theta.reshape(-1, self._their_size)
            theta = unpack(blocks[:, self._their_places] * self._for_use)
        elif terms.theta_id:
            return
        guests = sum(name not in self._members for name in terms.links)
        self.told, self._source = TheirTheta(theta, terms.theta_id, guests), source

    def learn_slope(self, message: Dual) -> None:
        """Store the neighbour's step-size scale (see `Slope`), in our units."""
        if (source := message.slope.tobytes()) != self._slope_source:
            slope, self._slope_source = np.abs(message.slope), source
            self.slope = slope if self._alike else self._ours(slope, self._for_use**2)

    def _ours(self, block: Array, factor: Array) -> Array:
        ours = np.zeros(self._size)
        ours[self.places] = block[self._their_places] * factor
        return ours
