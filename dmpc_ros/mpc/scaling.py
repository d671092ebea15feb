"""The scales of a plant's QP. They set its conditioning, and not its optimum.

A linear cost needs a range and a proximal weight for each variable. Both come with the state,
the signals and the shared prices, so the file need not give them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import Array
from dmpc_ros.signals.outlook import Outlook

STRIDE = 1e3  # ranges by which its largest price can move a variable in one proximal step
_LEAST_STAKE = 1e-6  # relative to the largest stake, to keep the QP well conditioned
_WIDEST = 1e30  # caps an input's range, which grows with its plans if the cost is unbounded
_TRUST = 1e3  # an input's limits give its range if they lie within this factor of its other sizes


class Scaling(NamedTuple):
    """A linear cost's scales, rounded to powers of 4 and 16 so that small changes keep the QP."""

    ranges: tuple[float, ...]  # how far each input may move, in its own unit
    stakes: tuple[float, ...]  # the cost of one range: of each input, and then of each soft limit

    @property
    def amplitude(self) -> float:
        """The square root of the solver's unit of cost, which is the smallest proximal weight."""
        return float(np.sqrt(min(self.stakes) / STRIDE))

    @property
    def steepness(self) -> float:
        """The largest of `stakes`, in the solver's unit of cost."""
        return STRIDE * max(self.stakes) / min(self.stakes)


class Scaler:
    """Finds one plant's `Scaling`. Call `load` at each step, and then `scaling`."""

    def __init__(self, model: LinearModel, uses: Array) -> None:
        """Take the coefficients of the shared rows, per headroom."""
        n, m = model.B.shape
        self._model, self._effects = model, effects(model)
        self._uses = np.abs(uses) @ self._effects  # headrooms for a unit of each input
        self._soft = [each.index for each in model.soft_limits]
        self._weights = np.array([each.weight for each in model.soft_limits])
        self._quadratic = np.diag(model.weight)
        self._ranges, self._prices = np.zeros(m), np.zeros(m)
        self._matters = np.isfinite(model.low) | np.isfinite(model.high)
        self._matters[[*model.low_signals, *model.high_signals, *self._soft]] = True
        self._matters[:n] |= np.diag(model.Q) > 0

    def load(self, state: Array, ahead: Outlook, targets: Array) -> None:
        """Start a step. `state` and `targets` are deviations from the operating point."""
        model, n, origin = self._model, len(state), self._model.operating_point
        low, high = ahead.low - origin, ahead.high - origin
        self._prices = np.abs(_input_prices(model, ahead.price)).max(axis=0)

        sizes = _largest_finite(np.vstack([low, high, targets]))
        sizes[:n] = np.maximum(sizes[:n], np.abs([state, *ahead.push]).max(axis=0))
        sizes[n:] = np.abs(targets.clip(low, high)[:, n:]).max(axis=0)
        soft = np.vstack([ahead.soft_low, ahead.soft_high]) - origin[self._soft]
        sizes[self._soft] = np.maximum(sizes[self._soft], _largest_finite(soft))
        span = np.maximum(np.abs(low), np.abs(high))[:-1, n:].max(axis=0)
        # Several inputs can cancel in a state, so its narrow limits do not bound their size.
        moves = _ratio(self._effects[:n], _ratio(1.0, span, 0.0), np.inf).min(axis=1)
        balanced = np.isfinite(moves) & (np.count_nonzero(self._effects[:n], axis=1) > 1)
        sizes[:n] = np.maximum(sizes[:n], np.where(balanced, moves / _TRUST, 0.0))
        asked = _ratio((sizes * self._matters)[:n, None], self._effects[:n], np.inf).min(axis=0)
        needed = np.max(
            [
                sizes[n:],
                np.where(np.isinf(asked), 0.0, asked),
                _ratio(1.0, self._uses, 0.0).max(axis=0, initial=0.0),
                _ratio(self._prices, 2 * self._quadratic @ self._effects**2, 0.0),
            ],
            axis=0,
        )
        # Limits such as ±1e9 stand for none, and say nothing of the input's size.
        trusted = np.where(needed > 0, np.maximum(_TRUST * needed, span / _TRUST**2), span)
        ranges = np.maximum(np.where(np.isinf(span), needed, trusted), self._ranges)
        self._ranges = np.where(span > 0, np.minimum(span, ranges), self._ranges)

    def scaling(self, price: Array, inputs: Array) -> Scaling:
        """Return the scales, given prices by stage and row, and each input's peak in a plan."""
        # A far higher price at a later stage must not dominate the scale of stage 0.
        highest = price.max(axis=0)
        price = np.maximum(np.minimum(highest, _TRUST * price[0]), highest / _TRUST**1.5)
        self._ranges = np.maximum(self._ranges, np.minimum(inputs, _WIDEST))
        ranges = tuple(_rounded(each or 1.0, 4) for each in self._ranges.tolist())
        sizes = (self._effects * ranges).max(axis=1)
        stakes = (np.maximum(self._prices, price.dot(self._uses)) * ranges).tolist()
        stakes += (self._weights * sizes[self._soft]).tolist()
        least = min(filter(None, [*stakes, *(self._quadratic * sizes**2).tolist()]), default=1.0)
        floor = _LEAST_STAKE * max(stakes)
        return Scaling(ranges, tuple(_rounded(max(each or least, floor), 16) for each in stakes))

    def span(self) -> Array:
        """Return for each shared row the most headrooms that one input's range spans."""
        return np.asarray((self._uses * self._ranges).max(axis=1, initial=0.0))

    def worth(self) -> Array:
        """Return the plant's estimated cost per headroom of each shared row; 0 if it has none."""
        sizes = (self._effects * self._ranges).max(axis=1)
        slopes = self._quadratic * sizes
        slopes[self._soft] += self._weights
        # An input without a price of its own is worth what the others earn or cost.
        stake = max((self._prices * self._ranges).max(), (slopes * sizes).max())
        return _ratio(stake, self.span(), 0.0)


def quadratic_amplitude(model: LinearModel, scale: Array, reach: Array) -> float:
    """Return the square root of a typical quadratic cost, from the widest input range.

    `scale` is `Lqr.scale`, and `reach` each shared row's headrooms per unit of that root.
    """
    n, own = len(model.states), (model.high - model.low) / scale / 2
    inputs, others = (
        each[np.isfinite(each) & (each > 0)] for each in (own[n:], np.append(own[:n], 1 / reach))
    )
    widest = float(others.max()) if len(others) else np.inf
    if not len(inputs):
        return widest if len(others) else 1.0
    return min(float(inputs.max()), _TRUST * widest)


def effects(model: LinearModel) -> Array:
    """Return each state's and input's peak response to a unit impulse in each input."""
    most, response = np.zeros(model.B.shape), model.B
    for _ in model.states:
        most, response = np.maximum(most, np.abs(response)), model.A @ response
    return np.vstack([most, np.eye(len(model.inputs))])


def _input_prices(model: LinearModel, price: Array) -> Array:
    """Return the linear cost per unit of each input at each stage, direct and via the states."""
    n = len(model.states)
    if not price[:, :n].any():
        return price[:-1, n:]
    costate, prices = price[-1, :n], []
    for stage in price[-2::-1]:
        prices.append(stage[n:] + costate @ model.B)
        costate = stage[:n] + costate @ model.A
    return np.array(prices[::-1])


def _largest_finite(values: Array) -> Array:
    return np.asarray(np.where(np.isfinite(values), np.abs(values), 0.0).max(axis=0))


def _ratio(above: Array | float, below: Array, otherwise: float) -> Array:
    """Return `above / below` where both are positive, and `otherwise` elsewhere."""
    both = (above > 0) & (below > 0)
    return np.where(both, above / np.where(both, below, 1.0), otherwise)


def _rounded(value: float, base: float) -> float:
    return float(base ** round(math.log(value, base)))
