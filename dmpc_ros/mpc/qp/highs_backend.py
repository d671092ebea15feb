"""HiGHS, through SciPy, for a central problem whose cost is linear."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from dmpc_ros.mpc.qp.interface import Backend, Matrix, Solution
from dmpc_ros.scenario.types import Array, Mask

_OPTIONS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}
_BINDS = 1e-11  # relative to max |q|: a constraint with a smaller multiplier counts as inactive


class Highs:
    """Solves the LP, and breaks ties by least `xᵀ H x`, since a vertex would favour some plants."""

    def __init__(self, tie_breaker: Backend, H: Matrix, A: Matrix) -> None:
        self._tie_breaker = tie_breaker
        self._H, self._A = sparse.csr_matrix(H), sparse.csr_matrix(A)
        self._A.eliminate_zeros()
        self._both = sparse.vstack([self._A, -self._A], format="csr")

    def suggest(self, multipliers: Array) -> None:
        """Do nothing: SciPy offers no warm start."""

    def solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        sides, size = np.concatenate([high, -low]), np.abs(q).max(initial=0.0) or 1.0
        kept = np.flatnonzero(sides < np.inf)
        rows = self._both[kept], sides[kept]
        result = linprog(q / size, *rows, bounds=(None, None), method="highs", options=_OPTIONS)
        if not result.success:
            return None
        both = np.zeros(len(sides))
        both[kept] = -result.ineqlin.marginals
        multipliers = both[: len(high)] - both[len(high) :]
        binds = (np.abs(multipliers) > _BINDS) | (low == high)
        return Solution(self._least(result.x, binds, low, high), size * multipliers)

    def _least(self, x: Array, binds: Mask, low: Array, high: Array) -> Array:
        """Return the LP optimum of least `xᵀ H x`, by keeping the constraints in `binds` active."""
        free = np.ones(len(x), dtype=bool)
        free[self._A[binds & (self._A.getnnz(axis=1) == 1)].indices] = False
        A, values = self._A[:, free], self._A @ x
        rows = A.getnnz(axis=1) > 0
        if not rows.any():
            return x
        down = np.where(binds, 0.0, np.minimum(low - values, 0.0))[rows]
        up = np.where(binds, 0.0, np.maximum(high - values, 0.0))[rows]
        qp = self._tie_breaker(self._H[free][:, free], A[rows])
        change = qp.solve((self._H @ x)[free], down, up)
        x[free] += 0.0 if change is None else change.x
        return x
