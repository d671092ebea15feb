"""The OSQP back end, for versions 0.6 and 1."""

from __future__ import annotations

import signal
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from dmpc_ros.mpc.qp.interface import Matrix, Solution, dense
from dmpc_ros.mpc.qp.polish import TOLERANCE, Polisher, Unsolved
from dmpc_ros.scenario.types import Array

_SETTINGS = {
    "verbose": False,
    "rho": 0.1,
    "eps_prim_inf": 1e-7,
    "scaling": 0,  # the problems come scaled, and rescaling slows those with large gradients
    "adaptive_rho_interval": 50,  # by count, not by time, so that runs repeat
}
_ROUGH = {"eps_abs": 1e-4, "eps_rel": 1e-4, "max_iter": 500}
_FULL = {"eps_abs": TOLERANCE, "eps_rel": TOLERANCE, "max_iter": 50_000}
_CHANGES_TO_LAST, _CHANGES_TO_ROUGH = 12, 300  # the most active-set changes in a polish
_MOST_POLISHED = 300  # variables of a sparse problem; past this, dense algebra is the slower


class Osqp:
    """A sparse first-order solver, with an exact polish.

    OSQP takes thousands of iterations to reach the accuracy that shared limits need, or to
    prove a share just infeasible. So a solve stops at the first of these that is conclusive:
    a polish of the last solve's active set, a polish of a rough solution, and a full run.
    """

    def __init__(self, H: Matrix, A: Matrix) -> None:
        self._H, self._A = H.copy(), A.copy()
        self._solver: Any = None  # OSQP has no types
        self._polisher: Polisher | None = None
        if not sparse.issparse(H) or H.shape[0] <= _MOST_POLISHED:
            with suppress(np.linalg.LinAlgError):  # OSQP can do with an `H` that rounds to singular
                self._polisher = Polisher(dense(H), dense(A))

    def suggest(self, multipliers: Array) -> None:
        if self._polisher is not None:
            self._polisher.suggest(multipliers)

    def solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        if not (np.isfinite(q).all() and (low <= high).all()):
            return None
        if self._polisher is not None:
            found = self._polisher.solve(q, low, high, _CHANGES_TO_LAST)
            if found is Unsolved.UNDECIDED:
                if rough := self._iterate(q, low, high, _ROUGH):
                    self._polisher.suggest(rough.multipliers)
                found = self._polisher.solve(q, low, high, _CHANGES_TO_ROUGH)
            if found is not Unsolved.UNDECIDED:
                return found if isinstance(found, Solution) else None
        return self._iterate(q, low, high, _FULL)

    def _iterate(
        self, q: Array, low: Array, high: Array, accuracy: dict[str, float]
    ) -> Solution | None:
        import osqp

        if (low > 1e29).any() or (high < -1e29).any():  # OSQP's infinity is 1e30
            return None
        if self._solver is None:
            self._solver = osqp.OSQP()
            H, A = sparse.csc_matrix(sparse.triu(self._H)), sparse.csc_matrix(self._A)
            self._solver.setup(H, q, A, low, high, **_SETTINGS)
        else:
            self._solver.update(q=q, l=low, u=high)
        self._solver.update_settings(**accuracy)
        modern = not osqp.__version__.startswith("0.")
        result = self._solver.solve(raise_error=False) if modern else self._solver.solve()
        if result.info.status == "interrupted":
            signal.raise_signal(signal.SIGINT)  # OSQP caught the signal; pass it on to the process
        if result.info.status == "solved":
            return Solution(np.array(result.x), np.array(result.y))
        # A failed solve's iterate and `rho` would be a poor warm start, so reset them.
        self._solver.update_settings(rho=_SETTINGS["rho"])
        self._solver.warm_start(x=np.zeros(len(q)), y=np.zeros(len(low)))
        return None
