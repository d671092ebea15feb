"""What the signals' values mean for one plant, step by step, in physical units."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dmpc_ros.scenario.types import Array, Model


class Outlook(NamedTuple):
    """Each field has one row for each step. A value that is not known counts as no signal."""

    low: Array  # over variables
    high: Array
    price: Array
    soft_low: Array  # over the model's soft limits
    soft_high: Array
    push: Array  # over states: what the known disturbances add in that step


def outlook(model: Model, values: Mapping[str, Array | float], count: int = 1) -> Outlook:
    """Take each signal's values for `count` steps."""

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
    # Where two limits cross, the one that is a number holds, and else the upper one.
    high = np.maximum(high, model.low)
    return Outlook(
        low=np.minimum(low, high),
        high=high,
        price=table(np.zeros(len(model.low)), model.price),
        soft_low=table(-endless, {i: each.low for i, each in enumerate(soft)}),
        soft_high=table(endless, {i: each.high for i, each in enumerate(soft)}),
        push=push,
    )


def running_costs(model: Model, ahead: Outlook, values: Array) -> tuple[float, float]:
    """Return the bill and the soft limits' cost of the first step, for its states and inputs."""
    limited = values[[each.index for each in model.soft_limits]]
    outside = np.maximum(ahead.soft_low[0] - limited, 0) + np.maximum(
        limited - ahead.soft_high[0], 0
    )
    weights = np.array([each.weight for each in model.soft_limits])
    return float(ahead.price[0] @ values), float(weights @ outside)
