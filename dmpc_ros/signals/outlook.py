"""One plant's limits, prices and known disturbances at each step, given its signals' values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dmpc_ros.scenario.types import Array, Model


class Outlook(NamedTuple):
    """Time-varying problem data in physical units, with one row per step."""

    low: Array  # over variables
    high: Array
    price: Array
    soft_low: Array  # over the model's soft limits
    soft_high: Array
    push: Array  # over states: `E (d − d_op)`, the known disturbances' effect in that step


def outlook(model: Model, values: Mapping[str, Array | float], count: int = 1) -> Outlook:
    """Evaluate the model's signals for `count` steps. A NaN sets no bound, price or disturbance."""

    def column(source: float | str, absent: float) -> Array:
        found = np.broadcast_to(values[source] if isinstance(source, str) else source, count)
        return np.where(np.isnan(found), absent, found)

    def table(fixed: Array, sources: Mapping[int, float | str]) -> Array:
        rows = np.tile(fixed, (count, 1))
        for i, source in sources.items():
            rows[:, i] = column(source, fixed[i])
        return rows

    soft, endless = model.soft_limits, np.full(len(model.soft_limits), np.inf)
    low, high = table(model.low, model.low_signals), table(model.high, model.high_signals)
    push = np.zeros((count, len(model.states)))
    for each in model.disturbances:
        push += np.outer(column(each.signal, each.origin) - each.origin, each.effect)
    # If bounds cross, a constant one wins over a signal. Between two signals, the upper bound wins.
    high = np.maximum(high, model.low)
    low = np.minimum(low, high)
    for levels in model.levels:  # move a signal's bound in to the outermost level that it allows
        i = len(model.states) + levels.index
        for stage in range(count) if i in model.low_signals or i in model.high_signals else ():
            allowed = levels.within(low[stage, i], high[stage, i])
            low[stage, i], high[stage, i] = allowed[0][0], allowed[-1][1]
    return Outlook(
        low=low,
        high=high,
        price=table(np.zeros(len(model.low)), model.price),
        soft_low=table(-endless, {i: each.low for i, each in enumerate(soft)}),
        soft_high=table(endless, {i: each.high for i, each in enumerate(soft)}),
        push=push,
    )


def running_costs(model: Model, ahead: Outlook, values: Array) -> tuple[float, float]:
    """Return the first step's price cost and soft-limit penalty, at `values = [x; u]`."""
    limited = values[[each.index for each in model.soft_limits]]
    below, above = ahead.soft_low[0] - limited, limited - ahead.soft_high[0]
    outside = np.maximum(below, 0) + np.maximum(above, 0)
    weights = np.array([each.weight for each in model.soft_limits])
    return float(ahead.price[0] @ values), float(weights @ outside)
