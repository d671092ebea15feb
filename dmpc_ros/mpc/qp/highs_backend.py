"""HiGHS, through SciPy, for a central problem whose cost is linear."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from dmpc_ros.mpc.qp.interface import Solution
from dmpc_ros.scenario.types import Array

_OPTIONS = {"primal_feasibility_tolerance": 1e-9}


class Highs:
    """A `Qp` that leaves `H` out, for a problem that has it only to break ties."""

    def __init__(self, H: Any, A: Any) -> None:
        self._both = sparse.vstack([sparse.csr_matrix(A), -sparse.csr_matrix(A)], format="csr")

    def solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        """See `Qp`."""
        sides = np.concatenate([high, -low])
        kept, size = np.flatnonzero(sides < np.inf), np.abs(q).max(initial=0.0) or 1.0
        result = linprog(
            q / size,
            self._both[kept],
            sides[kept],
            bounds=(None, None),
            method="highs",
            options=_OPTIONS,
        )
        if not result.success:
            return None
        multipliers = np.zeros(len(sides))
        multipliers[kept] = -size * result.ineqlin.marginals
        return Solution(result.x, multipliers[: len(high)] - multipliers[len(high) :])
