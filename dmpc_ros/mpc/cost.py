"""The stage cost, and Newton's method for costs that are not quadratic."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from dmpc_ros.mpc.qp import Backend, Solution
from dmpc_ros.mpc.qp.interface import Matrix
from dmpc_ros.scenario.types import Array, CostTerm, Model


def stage_cost(model: Model, deviation: Array) -> float:
    """Return the cost of one step, for the states and inputs minus their targets."""
    x, u = deviation[: len(model.states)], deviation[len(model.states) :]
    extra = sum(term.value(deviation) for term in model.terms)
    if model.rate is not None:
        change = model.layout.changes() @ deviation
        extra += float(change @ model.rate @ change)
    return float(x.dot(model.Q).dot(x) + u.dot(model.R).dot(u) + extra)


class ExtraCost:
    """A plant's non-quadratic cost terms over the horizon, as a function of its variables `w`.

    Stage `s` is at `free[s] + forced[s] w`. Fill `free` before each step.
    """

    def __init__(self, terms: Sequence[CostTerm], forced: Array, weight: float) -> None:
        self._terms, self._forced, self._weight = terms, forced, weight
        self.free: Array = np.zeros(forced.shape[:2])
        self.size: int = forced.shape[2]

    def weighted(self, weight: float) -> ExtraCost:
        """Return the same cost under another weight. The two share `free`."""
        other = ExtraCost(self._terms, self._forced, weight)
        other.free = self.free
        return other

    def value(self, w: Array) -> float:
        """Return the weighted sum over stages and terms."""
        stages = self.free + self._forced @ w
        return self._weight * sum(term.value(z) for z in stages for term in self._terms)

    def derivatives(self, w: Array) -> tuple[Array, Array]:
        """Return the gradient and the Hessian."""
        stages, forced = self.free + self._forced @ w, self._forced
        first = np.array([sum(term.gradient(z) for term in self._terms) for z in stages])
        second = np.array([sum(term.hessian(z) for term in self._terms) for z in stages])
        flat = forced.reshape(-1, self.size)
        hessian = flat.T @ (second @ forced).reshape(flat.shape)
        return self._weight * (first.ravel() @ flat), self._weight * hessian


class Newton:
    """A `Qp` whose objective also has smooth convex terms, each on a slice of the variables."""

    _MAX_ITERATIONS = 60

    def __init__(
        self, backend: Backend, H: Matrix, A: Matrix, extras: Sequence[tuple[int, ExtraCost]]
    ) -> None:
        """Take each extra cost with the index of its first variable, in rising order."""
        self._backend, self._H, self._A = backend, H, A
        self._extras = [(slice(first, first + extra.size), extra) for first, extra in extras]
        self._x: Array = np.zeros(H.shape[0])
        self._multipliers: Array | None = None

    def suggest(self, multipliers: Array) -> None:
        self._multipliers = multipliers

    def solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        """Solve by sequential quadratic programming, with a backtracking line search."""
        x = self._x
        for iteration in range(self._MAX_ITERATIONS):
            gradient, curvature = self._derivatives(x)
            linear = q + gradient - curvature @ x
            if not np.isfinite(linear).all():
                break
            qp = self._backend(self._H + curvature, self._A)
            if self._multipliers is not None:
                qp.suggest(self._multipliers)
            if (solution := qp.solve(linear, low, high)) is None:
                break
            self._multipliers = solution.multipliers
            step = solution.x - x
            # Convergence is quadratic, so the remaining error is far smaller than this step.
            if np.abs(step).max() <= 1e-5 * (1 + np.abs(x).max()):
                self._x = solution.x
                return solution
            # The first step is taken whole, because it leads into the feasible set.
            slope = (self._H @ x + q + gradient) @ step
            x = x + step * (self._step_length(x, step, q, slope) if iteration else 1.0)
        self._x = np.zeros_like(x)
        return None

    def _step_length(self, x: Array, step: Array, q: Array, slope: float) -> float:
        here, length = self._objective(x, q), 1.0
        rounding = 1e-12 * abs(here)
        while length > 1e-8:
            if self._objective(x + length * step, q) <= here + 0.1 * length * slope + rounding:
                break
            length /= 2
        return length

    def _objective(self, x: Array, q: Array) -> float:
        extra = sum(cost.value(x[part]) for part, cost in self._extras)
        return float(x @ (self._H @ x) / 2 + q @ x + extra)

    def _derivatives(self, x: Array) -> tuple[Array, Matrix]:
        gradient = np.zeros_like(x)
        curvature = sparse.lil_matrix(self._H.shape) if sparse.issparse(self._H) else 0 * self._H
        for part, cost in self._extras:
            gradient[part], curvature[part, part] = cost.derivatives(x[part])
        return gradient, curvature.tocsc() if sparse.issparse(curvature) else curvature
