"""Anti-windup for the prices of soft limits.

While the fleet cannot meet a soft limit, its price climbs in every round. Plans obey that
price, so they would overshoot for as long as it took to come down again.
"""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.scenario.types import Array, Mask

_FEWEST_ROUNDS = 4  # that show whether a price is settling
_STEADY = 0.7  # of the rise in the first half of the rounds, that the second half must repeat
_PARTS = (0.95, 0.8, 0.5, 0.25)  # of the climb, to try taking back
_SAME = 1e-2  # headrooms


def unwound(planner: Planner, history: list[Array], soft: Mask) -> Array:
    """Return the last of a step's prices, less any climb that no longer moves the plan."""
    price, half = history[-1], (len(history) - 1) // 2
    if len(history) <= _FEWEST_ROUNDS:
        return price
    middle = history[-1 - half]
    early, late = middle - history[-1 - 2 * half], price - middle
    climbing = soft & (late > 0) & (late > _STEADY * early)
    if not climbing.any():
        return price

    # The direction of the climb, as long as the price that it has built up.
    climb = np.where(climbing, late, 0.0)
    climb *= price[climbing].max() / climb.max()

    def usage(trial: Array) -> Array:
        plan = planner.priced(trial)
        return np.full(len(price), np.nan) if plan is None else plan.usage

    present = usage(price)

    def same(trial: Array) -> bool:
        return bool(np.abs(usage(trial) - present)[climbing].max() < _SAME)

    if same(price + climb):
        for part in _PARTS:
            if same(lower := np.maximum(price - part * climb, 0.0)):
                return lower
    return price
