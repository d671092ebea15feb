"""How strongly a round's plan is held to the last, where the cost is linear.

The weight is a price per unit of input: the spread of what an input costs across the
horizon, over its range. Both come with the signals, so no scale is needed from the file.
"""

from __future__ import annotations

import numpy as np

from dmpc_ros.scenario.types import Array, Model
from dmpc_ros.signals.outlook import Outlook

GAIN = 1.0
SOFT_PART = 0.3  # of the cost that a soft limit would put on an input, if it were broken


def damping(model: Model, ahead: Outlook, usual_range: Array, last: Array) -> Array:
    """Return one weight for each input, in powers of 2. One without a scale keeps its `last`."""
    n = len(model.states)
    ranges = (ahead.high - ahead.low)[:-1, n:].max(axis=0)
    ranges = np.where(np.isinf(ranges), usual_range, ranges)
    prices = input_prices(model, ahead.price)
    spread = np.maximum(np.ptp(prices, axis=0), 0.1 * np.abs(prices).max(axis=0))
    spread = spread + SOFT_PART * _soft_prices(model, len(prices))
    known = (spread > 0) & (ranges > 0)
    wanted = np.where(known, GAIN * spread / np.where(known, ranges, 1.0), last)
    return np.asarray(2.0 ** np.round(np.log2(wanted)))


def input_prices(model: Model, price: Array) -> Array:
    """Return what a unit of each input costs at each stage, with the states that it moves."""
    n = len(model.states)
    costate, prices = price[-1, :n], []
    for stage in price[-2::-1]:
        prices.append(stage[n:] + costate @ model.B)
        costate = stage[:n] + costate @ model.A
    return np.array(prices[::-1])


def _soft_prices(model: Model, horizon: int) -> Array:
    """Return the most that a unit of each input can change the soft limits' cost in one step."""
    n, m = model.B.shape
    weights = np.zeros(n + m)
    for each in model.soft_limits:
        weights[each.index] += each.weight
    most, response = np.zeros(m), model.B
    for _ in range(min(n, horizon)):
        most, response = np.maximum(most, weights[:n] @ np.abs(response)), model.A @ response
    return np.asarray(most + weights[n:])
