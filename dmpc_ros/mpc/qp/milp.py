"""A mixed-integer linear program that is built piece by piece, and solved by SciPy's HiGHS."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse

from dmpc_ros.scenario.types import Array, Ints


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

    def solve(self, gap: float, nodes: int, cost: Array | None = None) -> Array | None:
        """Return the best `x` found, for another `cost` if one is given; or None.

        The search ends at a relative `gap` or after so many `nodes`, and never by the clock.
        """
        i, j, values = map(np.concatenate, zip(*self._entries, strict=True))
        where = i.astype(np.int32), j.astype(np.int32)  # some SciPy versions take no wider indices
        A = sparse.csc_matrix((values, where), (len(self.row_low), len(self.cost)))
        with _stdout_discarded():
            result = optimize.milp(
                self.cost if cost is None else cost,
                integrality=self._integer,
                bounds=optimize.Bounds(self.low, self.high),
                constraints=optimize.LinearConstraint(A, self.row_low, self.row_high),
                options={"mip_rel_gap": gap, "node_limit": nodes},
            )
        return None if result.x is None else np.asarray(result.x)


@contextmanager
def _stdout_discarded() -> Iterator[None]:
    """Discard what C code prints: some HiGHS versions print traces whatever their options say."""
    flush = ctypes.CDLL(None).fflush
    with ExitStack() as undo:
        flush(None)
        with suppress(OSError):  # a process may have no stdout
            saved = os.dup(1)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 1)
            with open(os.devnull, "wb") as sink:
                os.dup2(sink.fileno(), 1)
        undo.callback(flush, None)
        yield
