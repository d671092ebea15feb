"""A mixed-integer linear program that is built piece by piece, and solved by SciPy's HiGHS."""

from __future__ import annotations

import ctypes
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse

from dmpc_ros.scenario.types import Array, Ints

_INFEASIBLE, _UNBOUNDED = 2, 3  # SciPy's status codes
# These save most of the time at the root node, and seldom cost a better solution.
_TUNING = {
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 50,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_rins": False,
}


def has_milp() -> bool:
    """Say whether SciPy can solve such a program, as it can from version 1.9."""
    return hasattr(optimize, "milp")


class Milp:
    """`min costᵀ x` with `row_low ≤ A x ≤ row_high` and `low ≤ x ≤ high`.

    The bounds and `cost` may be changed between solves, and rows and variables added.
    """

    def __init__(self) -> None:
        self.cost: list[float] = []
        self.low: list[float] = []
        self.high: list[float] = []
        self.row_low: list[float] = []
        self.row_high: list[float] = []
        self._integer: list[bool] = []
        self._entries: list[tuple[Ints, Ints, Array]] = []

    def variables(
        self, count: int, low: float = -np.inf, high: float = np.inf, integer: bool = False
    ) -> Ints:
        """Add variables that cost nothing, and return their indices."""
        self.cost += [0.0] * count
        self.low += [low] * count
        self.high += [high] * count
        self._integer += [integer] * count
        return np.arange(len(self.cost) - count, len(self.cost))

    def charge(self, columns: Ints, costs: ArrayLike) -> None:
        """Add to some variables' cost."""
        for column, cost in zip(columns, np.broadcast_to(costs, len(columns)), strict=True):
            self.cost[column] += cost

    def rows(
        self, columns: ArrayLike, A: ArrayLike, low: ArrayLike = -np.inf, high: ArrayLike = np.inf
    ) -> Ints:
        """Add `low ≤ A x[columns] ≤ high`, for one dense row or several. Return their indices."""
        block, first = np.atleast_2d(np.asarray(A, dtype=float)), len(self.row_low)
        i, j = np.nonzero(block)
        self.enter(first + i, np.asarray(columns, dtype=int)[j], block[i, j])
        self.row_low += np.full(len(block), low).tolist()
        self.row_high += np.full(len(block), high).tolist()
        return np.arange(first, len(self.row_low))

    def enter(self, rows: Ints, columns: Ints, values: Array) -> None:
        """Add to the entries `A[rows[i], columns[i]]`."""
        self._entries.append((rows, columns, values))

    def solve(self, gap: float, nodes: Sequence[int], cost: Array | None = None) -> Array | None:
        """Return the best `x` found, for another `cost` if one is given; or None.

        The search ends at a relative `gap` or a number of nodes, and never by the clock. While it
        has neither a solution nor a proof that there is none, it starts again with the next number.
        """
        i, j, values = map(np.concatenate, zip(*self._entries, strict=True))
        where = i.astype(np.int32), j.astype(np.int32)  # some SciPy versions take no wider indices
        A = sparse.csc_matrix((values, where), (len(self.row_low), len(self.cost)))
        for limit in nodes:
            with _quiet():
                result = optimize.milp(
                    self.cost if cost is None else cost,
                    integrality=self._integer,
                    bounds=optimize.Bounds(self.low, self.high),
                    constraints=optimize.LinearConstraint(A, self.row_low, self.row_high),
                    options={"mip_rel_gap": gap, "node_limit": limit, **_tuning()},
                )
            if result.x is not None:
                return np.asarray(result.x)
            if result.status in (_INFEASIBLE, _UNBOUNDED):
                break
        return None


@cache
def _tuning() -> dict[str, int]:
    """Return `_TUNING`, or nothing if this version of SciPy fails to pass it on to HiGHS."""
    try:
        optimize.milp([1.0], options=dict(_TUNING))
    except (AttributeError, TypeError, ValueError):
        return {}
    return _TUNING


@contextmanager
def _quiet() -> Iterator[None]:
    """Hide SciPy's warnings about `_TUNING`, and traces that HiGHS prints whatever it is told."""
    flush = ctypes.CDLL(None).fflush
    with ExitStack() as undo, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*[Oo]ption")
        flush(None)
        with suppress(OSError):  # a process may have no stdout
            saved = os.dup(1)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 1)
            with open(os.devnull, "wb") as sink:
                os.dup2(sink.fileno(), 1)
        undo.callback(flush, None)
        yield
