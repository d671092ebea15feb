"""One switching input in the mixed-integer problem: its level at each stage, and its dwell."""

from __future__ import annotations

import numpy as np

from dmpc_ros.mpc.preview import PreviewProblem
from dmpc_ros.mpc.qp.milp import Milp
from dmpc_ros.scenario.levels import Levels
from dmpc_ros.scenario.types import Array, Ints
from dmpc_ros.simulation.switching.block import Block, Member

_UNUSED = 1e-6  # a level with less weight than this is not used


def allowed_levels(member: Member, levels: Levels) -> list[Array]:
    """Return for each stage the `[low, high]` of each level in its limits, in physical units."""
    assert isinstance(member.problem, PreviewProblem)
    origin = member.model.operating_point[len(member.model.states) + levels.index]
    low, high = (side[:, levels.index] + origin for side in member.problem.input_limits)
    slack = 1e-14 * abs(origin)  # the rounding in a deviation from the operating point
    return [
        np.array(levels.within(first - slack, last + slack))
        for first, last in zip(low.tolist(), high.tolist(), strict=True)
    ]


class Switch:
    """Weights `z` on the levels, with `Σ z = 1` and `Σ z low ≤ u ≤ Σ z high` at each stage.

    They are binary in the first `stages`. After those, the input may lie between its levels.
    """

    def __init__(self, milp: Milp, block: Block, levels: Levels, stages: int) -> None:
        self._milp, self.levels, self._stages = milp, levels, stages
        self._allowed, j = allowed_levels(block.member, levels), levels.index
        self.places = np.arange(block.base.size).reshape(block.base.shape)[:, j]  # in the block
        self._scaled = [
            (ranges - block.base[s, j]) / block.span[s, j] for s, ranges in enumerate(self._allowed)
        ]
        self._weights: list[Ints] = []
        for s, ranges in enumerate(self._scaled):
            z = milp.variables(len(ranges), 0.0, 1.0, integer=s < stages)
            rows = np.vstack([np.ones(len(z)), ranges.T])
            milp.rows(
                [*z, block.columns[self.places[s]]],
                np.column_stack([rows, [0, -1, -1]]),
                [1, -np.inf, 0],
                [1, 0, np.inf],
            )
            self._weights.append(z)
        self._on = [np.array([levels.is_on(low) for low, _ in each]) for each in self._allowed]
        self._dwells = max(levels.min_run, levels.min_rest) > 1
        dwell = block.member.dwell
        # Each of these slacks is 1 if its stage breaks `min_run` or `min_rest`.
        self.slacks = self._add_dwell(dwell.on[levels], dwell.owed[levels]) if self._dwells else []

    @property
    def discrete(self) -> bool:
        """Whether every level is a single value."""
        return all(low == high for low, high in self.levels.ranges)

    def charge_square(self, weight: float, centre: Array) -> None:
        """Add the cost `½ weight (x − centre)²`, which is linear in `z` if `discrete`."""
        for z, ranges, middle in zip(self._weights, self._scaled, centre, strict=True):
            self._milp.charge(z, weight / 2 * (ranges[:, 0] - middle) ** 2)

    def chosen(self, x: Array) -> Array:
        """Return each stage's `[low, high]` in a solution, in physical units."""
        bounds = []
        for s, (z, ranges, on) in enumerate(
            zip(self._weights, self._allowed, self._on, strict=True)
        ):
            if s < self._stages:
                ranges = ranges[[x[z].argmax()]]
            elif self._dwells:  # a relaxed stage that is wholly on or off may owe it
                ranges = ranges[np.isin(on, on[x[z] > _UNUSED])]
            bounds.append((ranges[0, 0], ranges[-1, 1]))
        return np.array(bounds)

    def _add_dwell(self, was_on: bool, owed: int) -> list[int]:
        """Add Rajan and Takriti's (2005) rows: a recent start implies on, and a recent stop off."""
        milp, horizon = self._milp, len(self._weights)
        on, starts, stops = (milp.variables(horizon, 0.0, 1.0) for _ in range(3))
        slacks = milp.variables(horizon, 0.0)
        for s, z in enumerate(self._weights):
            milp.rows([*z, on[s]], [*self._on[s], -1], 0, 0)
            before = float(was_on and not s)
            columns = [on[s], starts[s], stops[s], on[s - 1]]
            milp.rows(columns, [1, -1, 1, -1 if s else 0], before, before)
            for state, switches, steps in (
                (True, starts, self.levels.min_run),
                (False, stops, self.levels.min_rest),
            ):
                recent = switches[max(s + 1 - steps, 0) : s + 1]
                earlier = float(was_on == state and s < owed)
                row = [*np.ones(len(recent)), -1 if state else 1, -1]
                milp.rows([*recent, on[s], slacks[s]], row, high=(not state) - earlier)
        return list(slacks)
