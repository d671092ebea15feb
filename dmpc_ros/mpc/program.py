"""One QP over a plant's rows, in which some limits may be dropped or paid for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from dmpc_ros.mpc.cost import ExtraCost, Newton
from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.qp import Backend, Qp, Solution
from dmpc_ros.scenario.types import Array

# The cost of a squared excess, beside about 1 for the same deviation from the target.
_PENALTY = {Kind.STATE: 1e3, Kind.RATE: 1e5, Kind.SHARE: 1e7}


class Program:
    """`min ½ xᵀ H x + qᵀ x` with `low ≤ A x ≤ high`, where the kinds before `firm` yield.

    A terminal set that yields is dropped. Any other row that yields gets a slack with a
    steep quadratic cost. Rows that no variable moves are left out, since nothing can be
    done about them. `H` and `A` are both dense or both sparse.
    """

    def __init__(
        self,
        backend: Backend,
        H: Any,
        A: Any,
        kinds: Any,
        firm: Kind,
        extras: Sequence[tuple[int, ExtraCost]] = (),
        stiffness: float = 1.0,
    ) -> None:
        """`stiffness` makes the slacks that many times steeper."""
        norms = np.sqrt(np.asarray((A.multiply(A) if sparse.issparse(A) else A * A).sum(1))).ravel()
        kept = (norms > 1e-12) & ((kinds != Kind.TERMINAL) | (firm == Kind.TERMINAL))
        self._kept = np.flatnonzero(kept)
        self._all_kept = bool(kept.all())
        self._rows, self._size = len(kinds), H.shape[0]
        A, kinds, norms = A[self._kept], kinds[self._kept], norms[self._kept]

        soft = np.flatnonzero(kinds < firm)
        self._slack = np.zeros(len(soft))
        if len(soft):
            penalty = stiffness * np.array([_PENALTY[Kind(kind)] for kind in kinds[soft]])
            unit = np.where(kinds[soft] == Kind.SHARE, norms[soft], 1.0)
            where = (soft, np.arange(len(soft)))
            slack = sparse.csr_matrix((unit / np.sqrt(2 * penalty), where), (len(kinds), len(soft)))
            dense = not sparse.issparse(A)
            H = sparse.block_diag([H, sparse.identity(len(soft))], format="csc")
            A = sparse.hstack([sparse.csr_matrix(A), slack], format="csc")
            if dense:
                H, A = H.toarray(), A.toarray()
        self._qp: Qp = Newton(backend, H, A, extras) if extras else backend(H, A)
        self._given = self._bounds = (self._slack, self._slack)  # the last bounds, and those kept

    def solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        """See `Qp`. Slacks and rows that were left out do not show."""
        solution = self._solve(q, low, high)
        if solution is None:
            return None
        multipliers = solution.multipliers
        if not self._all_kept:
            multipliers = np.zeros(self._rows)
            multipliers[self._kept] = solution.multipliers
        return Solution(solution.x[: self._size], multipliers)

    def minimiser(self, q: Array, low: Array, high: Array) -> Array | None:
        """Return the same without the multipliers."""
        solution = self._solve(q, low, high)
        return solution and solution.x[: self._size]

    def _solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        if len(self._slack):
            q = np.concatenate([q, self._slack])
        if self._all_kept:
            return self._qp.solve(q, low, high)
        if low is not self._given[0] or high is not self._given[1]:
            self._given, self._bounds = (low, high), (low[self._kept], high[self._kept])
        return self._qp.solve(q, *self._bounds)
