"""Which stages and rows an auction covers, and how a plant can bid for them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dmpc_ros.agent.control.chooser import Choice, Setting
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Array, Ints

STAGES = 8  # that an auction settles together
ALIKE = 1e-6  # headrooms; closer uses are not worth an option each


class Option(NamedTuple):
    """A choice as it is offered. See `Bid`."""

    setting: int
    choice: Choice
    use: Array  # at the auctioned places


def auctioned_places(view: AgentView) -> Ints:
    """Return the places of a block that are bid for: stage 0, and hard rows on inputs after it."""
    stages = np.arange(len(view.base)) // max(len(view.rows), 1)
    later = view.block(view.rows.hard & ~view.rows.on_states) & (stages < STAGES)
    return np.flatnonzero((stages == 0) | later)


def is_discrete(view: AgentView) -> bool:
    """Say whether a plant's levels are single values, and no other input uses a shared limit."""
    levels, uses = view.model.levels, view.rows.uses[:, len(view.model.states) :]
    single = [each.index for each in levels if all(low == high for low, high in each.ranges)]
    return bool(levels) and len(single) == len(levels) and not np.delete(uses, single, 1).any()


def least_use(view: AgentView, setting: Setting) -> Array:
    """Return each row's least use that levels and constant limits allow, and that frees share."""
    model, rows, n = view.model, view.rows, len(view.model.states)
    low, high = (side.copy() for side in model.input_range)
    spans = {
        e.index: e.within(model.low[n + e.index], model.high[n + e.index]) for e in model.levels
    }
    spans |= {j: [level] for (_, j), level in setting.items()}
    for j, levels in spans.items():
        low[j], high[j] = np.array([levels[0][0], levels[-1][1]]) - model.operating_point[n + j]
    uses = rows.uses[:, n:]
    least = (uses * np.where(uses > 0, low, np.where(uses < 0, high, 0.0))).sum(axis=1)
    least = np.where(rows.on_states, np.where(uses.any(axis=1), -np.inf, np.inf), least)
    return np.asarray(np.maximum(least, view.least_claim[: len(rows)]))
