"""The fleet's cost in the mixed-integer problem: linear, with tangents under what is curved."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from dmpc_ros.mpc.qp.milp import Milp
from dmpc_ros.scenario.model.terms import ScalarTerm
from dmpc_ros.scenario.types import Array
from dmpc_ros.simulation.switching.block import Block
from dmpc_ros.simulation.switching.switch import Switch

_FLAT = 1e-10  # relative to the largest curvature: less counts as none
_FIRST_TANGENTS = (0.3, 1.0, 2.5, 6.0)  # either side of the relaxed optimum, in inputs' ranges
_FAR = 1e3  # ranges: a tangent there bounds the cost of an input that has no limits
_STEEPEST = 1e7  # in `unit`s: the solver cannot use a steeper tangent

Shape = Callable[[float], tuple[float, float]]  # a convex function's value and slope; both 0 at 0


class _Curve(NamedTuple):
    """A cost `shape(x[argument])`, which tangents keep `x[height]` close under."""

    argument: int
    height: int
    shape: Shape


class Objective:
    """The cost above the relaxed optimum's, in `unit`s: the typical cost of one switch."""

    def __init__(self, milp: Milp, plants: Sequence[tuple[Block, Sequence[Switch]]]) -> None:
        self._milp = milp
        self._curves: list[_Curve] = []
        models = [_quadratic_model(block) for block, _ in plants]
        stakes = [
            (np.abs(gradient) + H.diagonal() / 2)[switch.places].mean()
            for (_, switches), (gradient, H) in zip(plants, models, strict=True)
            for switch in switches
        ]
        others = [np.abs(gradient).max() for gradient, _ in models]
        self._unit = float(np.median([*filter(None, stakes)] or [*filter(None, others)] or [1.0]))
        # A relative gap then counts from one unit for each switching input.
        constant = float(len(stakes))
        for (block, switches), (gradient, H) in zip(plants, models, strict=True):
            milp.charge(block.columns, gradient / self._unit)
            constant -= gradient @ block.centre / self._unit
            if H.any():
                self._add_squares(block, switches, H / self._unit)
            if block.member.model.terms:
                constant -= self._add_terms(block)
        milp.charge(milp.variables(1, 1.0, 1.0), constant)

    def refine(self, x: Array) -> tuple[float, float]:
        """Add tangents where they fall short at `x`. Return its true cost, and its cost before."""
        seen, missed = float(np.dot(self._milp.cost, x)), 0.0
        for curve in self._curves:
            short = curve.shape(x[curve.argument])[0] - x[curve.height]
            missed += short
            if short > 1e-7:
                self._add_tangent(curve, x[curve.argument])
        return seen + missed, seen

    def _add_squares(self, block: Block, switches: Sequence[Switch], H: Array) -> None:
        """Add `½ dᵀ H d`, with `d = x − centre`, as a sum of squares.

        As much of the diagonal as leaves `H` semidefinite is charged to the levels themselves.
        That is exact, and gives far better bounds for the search.
        """
        flat, discrete = _FLAT * H.diagonal().max(), [each for each in switches if each.discrete]
        if discrete:
            places = np.concatenate([each.places for each in discrete])
            inverse = np.linalg.inv(H + flat * np.eye(len(H)))[np.ix_(places, places)]
            weight = max(1 / np.linalg.eigvalsh(inverse)[-1] - flat, 0.0)
            H[places, places] -= weight
            for each in discrete:
                each.charge_square(weight, block.centre[each.places])
        curvatures, directions = np.linalg.eigh(H)
        for curvature, row in zip(curvatures, directions.T, strict=True):
            if curvature > flat:
                self._add_curve(block, row, partial(_square, curvature))

    def _add_terms(self, block: Block) -> float:
        """Add the extra cost terms. Return the value of their linear part at `centre`."""
        problem, at_centre = block.member.problem, 0.0
        assert problem.extra is not None
        stages = problem.extra.free + problem.forced @ block.relaxed.w
        for term in block.member.model.terms:
            assert isinstance(term, ScalarTerm)
            for z, row in zip(stages, block.rows(problem.forced[:, term.index])[0], strict=True):
                if size := np.abs(row).max():
                    linear = term.gradient(z)[term.index] * row / self._unit
                    self._milp.charge(block.columns, linear)
                    at_centre += linear @ block.centre
                    self._add_curve(block, row / size, partial(_bend, term, z, size, self._unit))
        return at_centre

    def _add_curve(self, block: Block, row: Array, shape: Shape) -> None:
        """Add the cost `shape(rowᵀ (x − centre))`."""
        milp, middle, model = self._milp, row @ block.centre, block.member.model
        curve = _Curve(milp.variables(1)[0], milp.variables(1, 0.0)[0], shape)
        milp.cost[curve.height] = 1.0
        milp.rows([*block.columns, curve.argument], [*row, -1], middle, middle)
        self._curves.append(curve)
        far = () if np.isfinite(model.input_range).all() else (_FAR,)
        for point in _FIRST_TANGENTS + far:
            self._add_tangent(curve, point)
            self._add_tangent(curve, -point)

    def _add_tangent(self, curve: _Curve, point: float) -> None:
        value, slope = curve.shape(point)
        if abs(slope) < _STEEPEST:
            self._milp.rows([curve.height, curve.argument], [1, -slope], value - slope * point)


def _quadratic_model(block: Block) -> tuple[Array, Array]:
    """Return the gradient at `centre` and the Hessian of a plant's cost, less its extra terms."""
    problem, basis = block.member.problem, block.basis
    H = np.eye(len(basis))
    if problem.proximal is not None:
        H -= problem.proximal
        H[np.abs(H) < 1e-13] = 0.0
    gradient = basis.T @ (problem.q + H @ block.relaxed.w)
    return gradient * problem.amplitude**2, basis.T @ H @ basis * problem.amplitude**2


def _square(curvature: float, y: float) -> tuple[float, float]:
    return curvature * y * y / 2, curvature * y


def _bend(term: ScalarTerm, z: Array, size: float, unit: float, y: float) -> tuple[float, float]:
    """Return the value and slope of a term less its tangent at `z`, at a distance of `size y`."""
    moved, i = z.copy(), term.index
    moved[i] += size * y
    slope = term.gradient(z)[i] * size
    value = term.value(moved) - term.value(z) - slope * y
    return value / unit, (term.gradient(moved)[i] * size - slope) / unit
