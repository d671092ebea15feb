"""What every back end solves: `min ½ xᵀ H x + qᵀ x` with `low ≤ A x ≤ high`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from dmpc_ros.scenario.types import Array

Matrix = Any  # dense or sparse: SciPy has no types for the latter


class Solution(NamedTuple):
    """A minimiser, and one multiplier per row of `A`: positive where `high` binds."""

    x: Array
    multipliers: Array


class Qp(Protocol):
    """A QP with fixed `H ≻ 0` and `A`. Each solve is warm-started from the last."""

    def solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        """Return the solution, or None unless the solver reports success.

        Bounds are never changed in place, so the same array means the same bounds.
        """

    def suggest(self, multipliers: Array) -> None:
        """Warm-start the first solve from the multipliers of a similar problem."""


Backend = Callable[[Matrix, Matrix], Qp]


def dense(matrix: Matrix) -> Array:
    """Return a dense copy of a dense or sparse matrix, in row order."""
    return np.array(matrix.toarray() if sparse.issparse(matrix) else matrix, float, order="C")
