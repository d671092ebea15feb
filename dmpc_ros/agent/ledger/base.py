"""An agent's shares before trading, under bounds that may move from step to step.

All agents know a schedule, so each step's base shares come from that step's bound. They may
disagree on a live bound, so its gifts are counted as fractions of the room above the fail-safes'
use. Each agent takes its fraction under the bound that it believes, and the fractions add up to 1.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dmpc_ros.design.shares import equal_level
from dmpc_ros.design.view import AgentView, MovingRow
from dmpc_ros.scenario.types import Array

_ROUNDING = 1e-9  # headrooms


class BaseShares(NamedTuple):
    """One step's shares before trading, per stage and shared row, in headrooms."""

    share: Array
    part: Array  # `b_i` in the price iteration: `share`, tightened one stage further
    unit: Array | float  # headrooms per unit of the ledger's totals
    keepable: bool = True  # False if a hard bound lies below what the fail-safes use now


def base_shares(view: AgentView, signals: Mapping[str, Array]) -> BaseShares:
    """Return the base shares, given signals from this step on. With no values, use the file's."""
    if not view.moving_rows:
        return BaseShares(view.base, view.base_shares[1:].ravel(), 1.0)
    rows, stages = view.rows, np.arange(view.horizon)
    share, part = view.base_shares[:-1].copy(), view.base_shares[1:].copy()
    unit, keepable = np.ones(share.shape), True
    for row in view.moving_rows:
        k = row.index
        bounds = (signals.get(row.signal, stages * np.nan)[stages] - row.origin) / rows.units[k]
        if np.isnan(bounds).any():
            continue
        room = bounds - row.floors.sum()
        keepable &= bool(room[0] > -_ROUNDING)
        if row.live:
            unit[:, k] = np.maximum(room, 0.0)
        if rows.limits[k] in view.model.uses and not view.guest:
            for table, later in ((share, stages), (part, stages + 1)):
                table[:, k] = _own(row, rows.floor[k], bounds, row.tightening * later.astype(float))
    return BaseShares(share.ravel(), part.ravel(), unit.ravel(), keepable)


def _own(row: MovingRow, floor: float, bounds: Array, tightening: Array) -> Array:
    if not row.live:
        # Where the bound allows it, even a plant without a `fail_safe` gets room to rest.
        roomy = np.maximum(equal_level(bounds, tightening, row.rests), row.rest)
        tight = np.maximum(equal_level(bounds, tightening, row.floors), floor)
        return np.where(bounds >= row.rests.sum(), roomy, tight)
    room = np.maximum(bounds - row.floors.sum(), 0.0)
    return np.asarray(floor + room * (1 - tightening) / len(row.floors))
