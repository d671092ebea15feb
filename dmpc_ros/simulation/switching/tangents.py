"""Outer approximation: each convex cost becomes a variable that lies above its tangents."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dmpc_ros.mpc.qp.milp import Milp
from dmpc_ros.scenario.types import Array, Ints
from dmpc_ros.simulation.switching.block import Block

_FIRST = (0.3, 1.0, 2.5, 6.0)  # tangents on either side of the relaxed optimum, in inputs' ranges
_FAR = 1e3  # ranges: a tangent there bounds the cost of an input that has no limits
_STEEPEST = 1e7  # the solver cannot use a steeper tangent
_CLOSE = 1e-7  # no tangent is added for a smaller error in the cost

Shape = Callable[[Array], tuple[float, Array]]  # a convex cost and its gradient, both 0 at 0


class _Curve(NamedTuple):
    """A cost `shape(x[arguments])`, for which `x[height]` stands in."""

    arguments: Ints
    height: int
    shape: Shape


class Tangents:
    """The curved costs of one program."""

    def __init__(self, milp: Milp) -> None:
        self._milp = milp
        self._curves: list[_Curve] = []

    def add(self, block: Block, rows: Array, shape: Shape) -> None:
        """Add the cost `shape(rows (x − centre))`, with first tangents along each axis."""
        milp, middle, axes = self._milp, rows @ block.centre, np.eye(len(rows))
        curve = _Curve(milp.variables(len(rows)), milp.variables(1, 0.0)[0], shape)
        milp.cost[curve.height] = 1.0
        milp.rows([*block.columns, *curve.arguments], np.hstack([rows, -axes]), middle, middle)
        self._curves.append(curve)
        far = () if np.isfinite(block.member.model.input_range).all() else (_FAR,)
        for distance in _FIRST + far:
            for direction in (*axes, *-axes):
                self._add_tangent(curve, distance * direction)

    def refine(self, x: Array) -> float:
        """Add a tangent wherever those so far fall short at `x`, and return the total shortfall."""
        total = 0.0
        for curve in self._curves:
            short = curve.shape(x[curve.arguments])[0] - x[curve.height]
            total += short
            if short > _CLOSE:
                self._add_tangent(curve, x[curve.arguments])
        return total

    def _add_tangent(self, curve: _Curve, point: Array) -> None:
        with np.errstate(all="ignore"):  # a steep term overflows far from its minimum
            value, slope = curve.shape(point)
        if np.abs(slope).max() < _STEEPEST:
            self._milp.rows([curve.height, *curve.arguments], [1, *-slope], value - slope @ point)
