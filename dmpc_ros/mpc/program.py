"""A QP whose constraints can be dropped, or softened with penalised slacks, by their kind."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from dmpc_ros.mpc.arrays import peak
from dmpc_ros.mpc.cost import ExtraCost, Newton
from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.qp import Backend, Qp, Solution
from dmpc_ros.mpc.qp.interface import Matrix
from dmpc_ros.scenario.types import Array, Ints

# Weights on a squared violation. The same deviation from the target costs about 1.
_PENALTY = {Kind.STATE: 1e3, Kind.RATE: 1e5, Kind.SHARE: 1e7}
_STEEPEST = 1e9  # the largest slack weight; beyond it, rounding hides the slack from the solver
_LONGEST = 30.0  # rows are scaled to a norm between the inverse of this and this
_AT_REST = 1e-7  # the convergence tolerance on a proximal step, in input ranges
_LARGEST = 1e6  # input ranges; the tolerance grows with the solution's size up to this
_MOST_STEPS, _MOST_LEAPS = 60, 40
_RUN_OFF = 100  # a solution this many times the size of the first iterate counts as unbounded


class Program:
    """`min ½ xᵀ H x + qᵀ x` with `low ≤ A x ≤ high`, where the kinds before `firm` yield.

    A terminal set that yields is dropped. Any other row that yields gets a slack with a
    steep quadratic cost. Rows that no variable moves are left out, since nothing can be
    done about them. `H` and `A` are both dense or both sparse.
    """

    def __init__(
        self,
        backend: Backend,
        H: Matrix,
        A: Matrix,
        kinds: Ints,
        firm: Kind,
        extras: Sequence[tuple[int, ExtraCost]] = (),
        steepness: float = 1.0,
        proximal: Matrix | None = None,
    ) -> None:
        """`steepness` is the size of the cost's gradient, which the slacks must outweigh.

        `proximal` is the part of `H`, over the first variables, that is there only to make it
        definite. `solve_exactly` takes it out.
        """
        self._proximal, self._diagonal = proximal, H.diagonal()
        dense = isinstance(A, np.ndarray)
        norms = np.sqrt(np.einsum("ij,ij->i", A, A) if dense else np.ravel(A.multiply(A).sum(1)))
        kept = (norms > 1e-12) & ((kinds != Kind.TERMINAL) | (firm == Kind.TERMINAL))
        self._kept = np.flatnonzero(kept)
        self.rows, self._size = len(kinds), H.shape[0]
        whole = len(self._kept) == self.rows
        if not whole:
            A, kinds, norms = A[self._kept], kinds[self._kept], norms[self._kept]

        # A solver's tolerances are absolute, so no row may be much longer or shorter than 1.
        self._shrink = np.minimum(np.maximum(norms, 1 / _LONGEST), _LONGEST) / norms
        self._as_given = whole and not np.count_nonzero(self._shrink - 1)
        if not self._as_given:
            A = A * self._shrink[:, None] if dense else sparse.diags(self._shrink) @ A

        soft = np.flatnonzero(kinds < firm)
        self._slack = np.zeros(len(soft))
        if len(soft):
            penalty = steepness * np.array([_PENALTY[Kind(kind)] for kind in kinds[soft]])
            penalty = np.minimum(penalty, _STEEPEST)
            unit = np.where(kinds[soft] == Kind.SHARE, norms[soft], 1.0) * self._shrink[soft]
            where = (soft, np.arange(len(soft)))
            slack = sparse.csr_matrix((unit / np.sqrt(2 * penalty), where), (len(kinds), len(soft)))
            H = sparse.block_diag([H, sparse.identity(len(soft))], format="csc")
            A = sparse.hstack([sparse.csr_matrix(A), slack], format="csc")
            if dense:
                H, A = H.toarray(), A.toarray()
        self._qp: Qp = Newton(backend, H, A, extras) if extras else backend(H, A)
        self._last: Solution | None = None
        self._given = self._slack, self._slack  # the last bounds
        self._bounds = [self._slack, self._slack]  # the last bounds, as the solver gets them

    def warm_start(self, other: Program) -> None:
        """Warm-start from another program's active set, if it has as many constraints."""
        if other._last is not None and len(other._kept) == len(self._kept):
            self._qp.suggest(other._last.multipliers)

    def solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        """Solve as `Qp.solve` does. Slacks are stripped, and dropped rows get a multiplier of 0."""
        solution = self._solve(q, low, high)
        if solution is None:
            return None
        multipliers = solution.multipliers
        if not self._as_given:
            multipliers = np.zeros(self.rows)
            multipliers[self._kept] = solution.multipliers * self._shrink
        return Solution(solution.x[: self._size], multipliers)

    def solve_exactly(self, q: Array, low: Array, high: Array) -> Solution | None:
        """Return the minimum without the proximal term, or None if there is none.

        This is the proximal point method (Rockafellar, 1976), from 0. On a linear program it
        ends in finitely many steps, and mostly in two. It extrapolates along a flat edge.
        """
        if self._proximal is None:
            return self.solve(q, low, high)
        size, found = self._proximal.shape[0], []
        centre, last, leap = np.zeros(size), np.zeros(size), 0.0
        for count in range(_MOST_STEPS):
            shifted = np.concatenate([q[:size] - self._proximal @ centre, q[size:]])
            if (solution := self.solve(shifted, low, high)) is None:
                break
            found.append(solution)
            x = solution.x[:size]
            step = x - centre
            hidden = peak(self._proximal @ step / self._diagonal[:size])
            if hidden <= _AT_REST * (1 + min(peak(x), _LARGEST)):
                return solution
            steady = count < _MOST_LEAPS and peak(step - last) < 0.5 * peak(step)
            leap = 2 * leap + 1 if steady else 0.0
            centre, last = x + leap * step, step
        # Rounding can prevent convergence, so accept the last iterate unless it has diverged.
        bounded = found and peak(found[-1].x) <= _RUN_OFF * (1 + peak(found[0].x))
        return found[-1] if bounded else None

    def minimiser(self, q: Array, low: Array, high: Array) -> Array | None:
        """Return only the `x` of `solve`, or None."""
        solution = self._solve(q, low, high)
        return solution and solution.x[: self._size]

    def _solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        if len(self._slack):
            q = np.concatenate([q, self._slack])
        if not self._as_given:
            if low is not self._given[0]:
                self._bounds[0] = low[self._kept] * self._shrink
            if high is not self._given[1]:
                self._bounds[1] = high[self._kept] * self._shrink
            self._given, (low, high) = (low, high), self._bounds
        self._last = self._qp.solve(q, low, high)
        return self._last
