"""How a plant that switches takes part in the price iteration, where it may lie between levels."""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.auction.places import is_discrete
from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.pricing.prices import Prices
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.cost_form import cost_form
from dmpc_ros.scenario.types import Array

_PATIENCE = 8  # rounds in which share for what `min_run` or `min_rest` owes should have come


class Relaxation:
    """Allows for whole units, and keeps the fleet's problem feasible so that no price winds up.

    Discrete plants with a linear cost keep back about one unit between them at the later stages,
    since whole units never fill a limit. One whose unit fits into its own part keeps back nothing.
    """

    def __init__(self, view: AgentView, planner: Planner, prices: Prices) -> None:
        self._view, self._problems, self._prices = view, planner.problems, prices
        self._planner, rows, n = planner, view.rows, len(view.model.states)
        self._unit = np.zeros(len(view.base))
        if is_discrete(view) and cost_form(view.model).waits:
            for each in view.model.levels:
                span = each.ranges[-1][1] - each.ranges[0][0]
                self._unit += view.block(rows.uses[:, n + each.index].clip(0) * span * rows.hard)
            self._unit[: len(rows)] = 0.0
        self._part = self._kept = self._dear = self._unit
        self._checked = False

    def new_step(self) -> None:
        """Start a step, once the prices have their `b_i` and the problem is loaded."""
        view, unit, part = self._view, self._unit, self._prices.part
        kept = np.minimum(unit / view.block(view.rows.users), np.minimum(unit - part, part / 2))
        self._part, self._kept, self._checked = part, kept.clip(0) * (unit > 0), False
        # About the most that a headroom could save the plant.
        self._dear = view.horizon * view.block(self._problems.worth())

    def round(self, number: int, share: Array) -> None:
        """Prepare a bid. What is kept back is let go between `_dear` and twice that."""
        dearness = self._prices.price / np.where(self._dear > 0, self._dear, np.inf)
        self._prices.part = self._part - self._kept * (2 - dearness).clip(0, 1) * (self._dear > 0)
        if number >= _PATIENCE and not self._checked:
            self._checked = True
            if any(self._problems.dwell.owed.values()) and not self._planner.valuation(share):
                self._problems.forget_dwell()  # the auction still puts it first
