"""Adapts the scale of the step sizes `R_ij`, the *slope*, for each stage and shared row.

The best `R_ij` is about the flow's distance from its optimum over the price's. Both are unknown,
and saturated inputs or a linear cost make `Θ` a poor guess. So every few rounds the agent compares
how far the two have just moved, as in residual balancing. Flows that drift under a steady price
call for a larger slope, and a price that drifts under steady flows for a smaller one.

The iteration converges for any slopes that stop changing, so the constants set only the speed.
"""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.exchange.theta import row_means
from dmpc_ros.agent.pricing.admm import Admm
from dmpc_ros.agent.pricing.prices import Prices
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.arrays import total
from dmpc_ros.mpc.cost_form import cost_form
from dmpc_ros.scenario.types import Array, Indices, Mask

_WINDOW, _GROWTH = 4, 0.1  # rounds between updates: usual, and as a fraction of those so far
_FEWEST_CHANGES, _MOST_CHANGES = 5, 64  # updates per step; with few rounds the window is shorter
_GAIN, _DEAD_BAND, _MOST_OCTAVES = 0.8, 0.5, 2.0  # of one update, on a log₂ scale
_NEIGHBOURS = 0.7  # weight of the neighbours' mean in an update, which keeps the slopes alike
_OTHER_STAGES = 1e-3  # weight of all stages' mean squared change, added to each stage's own
# A soft limit's violation is the flow residual, so its slope only falls in the last rounds.
_LAST_ROUNDS, _LAST_OCTAVES = 12, -1.25
_STILL = 1e-4  # a change below this fraction of a row's use is treated as noise
_GUESS = 0.3  # a linear cost's nominal slope, as a fraction of its range of use over its worth
_WIDEST = 1e6  # the factor by which a slope may differ from the nominal one
_NEGLIGIBLE = 1.5  # a change by a smaller factor is not worth rebuilding the step sizes
_UNKNOWN = 1e12  # stands in for an unknown slope: so large that the price stays at 0


class Slope:
    """The expected change in use per unit of price, in headrooms, for each stage and shared row.

    It is 0 where the agent has no estimate, as on a row that it relays, until a neighbour's comes.
    """

    def __init__(self, view: AgentView, theta: Array) -> None:
        rows = view.rows
        self._shape = view.horizon, len(rows)
        self.nominal = row_means(theta, len(rows))
        self.values = self.nominal  # replaced when it changes
        self.in_use = _known(self.values)
        self._highest = self.nominal  # in this step; stands in where `nominal` is 0
        self._theirs = np.zeros((0, len(self.values)))
        # Only the difference of a soft limit's two prices matters, so both rows adapt together.
        limits = np.array(rows.limits)
        tied = ((limits[:, None] == limits) & ~rows.hard) | np.eye(len(rows), dtype=bool)
        self._tied = tied * (rows.units[:, None] / rows.units) ** 2
        self._form = cost_form(view.model)
        self._equal_share = 1 / rows.users
        self._last_octaves = view.block(np.where(rows.hard, np.inf, _LAST_OCTAVES))
        self._row_of_place = view.block(np.arange(len(rows)))
        self._due, self._changes = 0, 0
        self._then: Array | None = None  # the links' flows and prices at the last update

    def new_step(self, order: Indices, guess: Array) -> None:
        """Shift the slopes by the index `order`, and take their geometric mean with the nominal.

        Under a linear cost, the nominal slope is proportional to `guess`: for each row, the range
        of the agent's use over its estimated cost per headroom.
        """
        if not self._form.has_theta:
            self.nominal = _GUESS * guess[self._row_of_place]
        self._due, self._changes, self._then = 0, 0, None
        nominal, last = self.nominal, self.values[order]
        # With no nominal slope to return to, raise a fallen one to the neighbours' mean.
        last = np.where(nominal > 0, last, np.maximum(last, self._neighbour_mean()[order]))
        self._change_to(np.where(nominal * last > 0, np.sqrt(nominal * last), nominal + last))
        self._highest = self.values

    def hear(self, theirs: Array) -> None:
        """Store the neighbours' slopes, and use their mean where this agent has none."""
        self._theirs = theirs
        if np.count_nonzero(self.values) < len(self.values):
            self._change_to(np.where(self.values > 0, self.values, self._neighbour_mean()))

    def due(self, number: int) -> bool:
        """Say whether to `adapt` in the round with this number."""
        return number >= self._due and self._changes < _MOST_CHANGES

    def adapt(self, number: int, left: float, prices: Prices, size: Array, level: Array) -> None:
        """Rescale the slopes by the ratio of flow change to price change since the last update.

        About `left` rounds remain. `size` is the magnitude of use and flows, and `level` of prices.
        """
        window = min(_WINDOW, max((number + left) / _FEWEST_CHANGES, 2))
        self._due = number + int(max(window, number * _GROWTH))
        if not isinstance(prices, Admm) or not prices.flow.size:
            return
        then, now = self._then, np.array([prices.link_flow, prices.link_price])
        if then is None or then.shape != now.shape:
            self._then = now
            return
        self._then, self._changes = now, self._changes + 1
        moves = now[0] - then[0], prices.sizes.times(now[1] - then[1])
        squares = np.square(moves).sum(axis=1).reshape(2, *self._shape).dot(self._tied)
        others = _OTHER_STAGES / self._shape[0] * squares.sum(axis=1, keepdims=True)
        squares += np.minimum(others, squares.sum(axis=0))  # so no infeasible stage dominates
        flows, price = squares.reshape(2, -1)
        # A flow beyond any agent's use only circulates in the graph, so its change is capped.
        reach = np.maximum(abs(prices.claim), abs(prices.part)).reshape(self._shape).max(axis=0)
        farthest = np.maximum(reach, self._equal_share)[self._row_of_place]
        weakness = self._form.weak_price * size / (level * self.in_use)
        weight = np.maximum(self._form.flow_weight, weakness**2)
        flows, still = np.minimum(flows, farthest**2) * weight, (_STILL * size) ** 2
        octaves = np.log2((flows + still) / (price + still)) / 2
        octaves = _GAIN * (octaves - _within(octaves, _DEAD_BAND))
        if left <= min(_LAST_ROUNDS, number):
            octaves = np.minimum(octaves, self._last_octaves)
        around, own = self._neighbour_mean(), self.values
        blend = np.where(own > 0, around**_NEIGHBOURS * own ** (1 - _NEIGHBOURS), around)
        self._change_to(blend * 2 ** _within(octaves, _MOST_OCTAVES))

    def restore(self, places: Mask | bool = True) -> Array | None:
        """Raise slopes at `places` to nominal. Return old over new, or None if none is far below.

        Call it when the problem has proved infeasible: the prices wound up as the slopes fell.
        """
        usual = np.where(self.nominal > 0, self.nominal, self._highest)
        below = np.minimum(self.in_use / np.where(places & (usual > 0), usual, self.in_use), 1.0)
        if below.min(initial=1.0) > 2.0**-_MOST_OCTAVES:
            return None
        self.values, self._then = self.values / below, None
        self.in_use = _known(self.values)
        return below

    def _neighbour_mean(self) -> Array:
        """Return the mean of the neighbours' values, or the agent's own where it has heard none."""
        count = total(np.sign(self._theirs))
        return np.where(count > 0, total(self._theirs) / np.maximum(count, 1), self.values)

    def _change_to(self, values: Array) -> None:
        old, nominal = self.values, self.nominal
        bounded = np.minimum(np.maximum(values, nominal / _WIDEST), nominal * _WIDEST)
        values = np.where(nominal > 0, bounded, values)
        if np.count_nonzero((values > _NEGLIGIBLE * old) | (old > _NEGLIGIBLE * values)):
            self.values, self.in_use = values, _known(values)
            self._highest = np.maximum(self._highest, values)


def _known(values: Array) -> Array:
    """Return the slopes, with `_UNKNOWN` in place of 0."""
    return np.where(values > 0, values, _UNKNOWN)


def _within(values: Array, bound: float) -> Array:
    return np.asarray(np.minimum(np.maximum(values, -bound), bound))
