"""The fleet's cost in the mixed-integer problem: linear, with tangents under what is curved."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from dmpc_ros.mpc.qp.milp import Milp
from dmpc_ros.scenario.model.terms import ScalarTerm
from dmpc_ros.scenario.types import Array, CostTerm
from dmpc_ros.simulation.switching.block import Block
from dmpc_ros.simulation.switching.switch import Switch
from dmpc_ros.simulation.switching.tangents import Tangents

_FLAT = 1e-10  # relative to the largest curvature: less counts as none


class Objective:
    """The cost above the relaxed optimum's, in `unit`s: the typical cost of one switch."""

    def __init__(self, milp: Milp, plants: Sequence[tuple[Block, Sequence[Switch]]]) -> None:
        self._milp, self._tangents = milp, Tangents(milp)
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
            constant -= float(gradient @ block.centre) / self._unit
            if H.any():
                self._add_squares(block, switches, H / self._unit)
            if block.member.model.terms:
                constant -= self._add_terms(block)
        milp.charge(milp.variables(1, 1.0, 1.0), constant)

    def refine(self, x: Array) -> tuple[float, float]:
        """Add tangents where they fall short at `x`. Return its true and approximate cost."""
        seen = float(np.dot(self._milp.cost, x))
        return seen + self._tangents.refine(x), seen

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
                self._tangents.add(block, row[None], partial(_square, curvature))

    def _add_terms(self, block: Block) -> float:
        """Add the extra cost terms. Return the value of their linear part at `centre`."""
        problem, model, at_centre = block.member.problem, block.member.model, 0.0
        assert problem.extra is not None
        stages = problem.extra.free + problem.forced @ block.relaxed.w
        for z, forced in zip(stages, problem.forced, strict=True):
            rows = block.rows(forced)[0]
            sizes = np.abs(rows).max(axis=1)
            for term in model.terms:
                linear = term.gradient(z) @ rows / self._unit
                self._milp.charge(block.columns, linear)
                at_centre += float(linear @ block.centre)
                of = np.flatnonzero(sizes)
                of = of[of == term.index] if isinstance(term, ScalarTerm) else of
                shape = partial(_bend, term, z, np.diag(sizes)[:, of], self._unit)
                self._tangents.add(block, rows[of] / sizes[of, None], shape)
        return at_centre


def _quadratic_model(block: Block) -> tuple[Array, Array]:
    """Return the gradient at `centre` and the Hessian of a plant's cost, less its extra terms."""
    problem, basis = block.member.problem, block.basis
    H = np.eye(len(basis))
    if problem.proximal is not None:
        H -= problem.proximal
        H[np.abs(H) < 1e-13] = 0.0
    gradient = basis.T @ (problem.q + H @ block.relaxed.w)
    return gradient * problem.amplitude**2, basis.T @ H @ basis * problem.amplitude**2


def _square(curvature: float, y: Array) -> tuple[float, Array]:
    return float(curvature * y @ y / 2), curvature * y


def _bend(term: CostTerm, z: Array, axes: Array, unit: float, y: Array) -> tuple[float, Array]:
    """Return the value and gradient at `z + axes y` of a term less its tangent at `z`."""
    moved, slope = z + axes @ y, term.gradient(z) @ axes
    value = term.value(moved) - term.value(z) - float(slope @ y)
    return value / unit, (term.gradient(moved) @ axes - slope) / unit
