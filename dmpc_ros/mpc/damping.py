"""How strongly a round's plan is held to the last, where the cost is linear.

The weight is the most that a unit of an input costs or earns across the horizon, over
twice its range. Both come with the signals, so no scale is needed from the file.
"""

from __future__ import annotations

import numpy as np

from dmpc_ros.scenario.types import Array, Model
from dmpc_ros.signals.outlook import Outlook

_STRIDE = 2.0  # ranges by which the largest price moves an input in one round
_IN_RESERVE = 0.01  # of what a soft limit would cost if it were broken
_BROKEN = 2e-3  # of what the inputs can do to a variable: a soft limit is broken past this


def damping(model: Model, ahead: Outlook, ranges: Array, path: Array, paid: Array) -> Array:
    """Return one weight for each input, in powers of 2, or NaN where nothing gives it a scale.

    `ranges` serves for inputs without limits. `path` has the physical states and inputs of
    stages 0 to N under the last plan, and `paid` the most that the shared limits charge for a
    unit of each input.
    """
    n, soft = len(model.states), [each.index for each in model.soft_limits]
    own = (ahead.high - ahead.low)[:-1, n:].max(axis=0)
    ranges = np.where(np.isinf(own), ranges, own)
    price, weights = ahead.price.copy(), np.array([each.weight for each in model.soft_limits])
    effects = _effects(model)[soft]
    near = _BROKEN * effects @ ranges
    above, below = path[:, soft] > ahead.soft_high + near, path[:, soft] < ahead.soft_low - near
    price[:-1, soft] += (weights * (above * 1.0 - below))[:-1]  # no plan has seen the last stage
    size = np.max([np.abs(_input_prices(model, price)).max(axis=0), paid], axis=0)
    size = np.maximum(size, _IN_RESERVE * weights @ effects)
    known = (size > 0) & (ranges > 0)
    weight = np.divide(size, _STRIDE * ranges, out=np.full(len(size), np.nan), where=known)
    return np.asarray(2.0 ** np.round(np.log2(weight)))


def _input_prices(model: Model, price: Array) -> Array:
    """Return what a unit of each input costs at each stage, with the states that it moves."""
    n = len(model.states)
    costate, prices = price[-1, :n], []
    for stage in price[-2::-1]:
        prices.append(stage[n:] + costate @ model.B)
        costate = stage[:n] + costate @ model.A
    return np.array(prices[::-1])


def _effects(model: Model) -> Array:
    """Return the most that a unit of each input, for one step, does to each variable soon after."""
    most, response = np.zeros(model.B.shape), model.B
    for _ in model.states:
        most, response = np.maximum(most, np.abs(response)), model.A @ response
    return np.vstack([most, np.eye(len(model.inputs))])
