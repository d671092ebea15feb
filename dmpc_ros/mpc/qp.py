"""DAQP and OSQP behind one interface: `min ½ xᵀ H x + qᵀ x` with `low ≤ A x ≤ high`."""

from __future__ import annotations

import signal
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from dmpc_ros.scenario.types import Array, ScenarioError

_DAQP_SOLVED, _DAQP_INFEASIBLE = 1, -1
_OSQP_SETTINGS = {
    "verbose": False,
    "eps_abs": 1e-9,
    "eps_rel": 1e-9,
    "eps_prim_inf": 1e-7,
    "scaling": 0,  # the problems come scaled, and scaling them again slows the steep ones
    "max_iter": 50_000,
    "adaptive_rho_interval": 50,  # by count, not by time, so that runs repeat
}


class Solution(NamedTuple):
    """A minimiser, and one multiplier per row of `A`: positive where `high` binds."""

    x: Array
    multipliers: Array


class Qp(Protocol):
    """A problem with fixed `H ≻ 0` and `A`. Each solve starts from the last."""

    def solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        """Return the solution, or None unless the solver reports success."""


Backend = Callable[[Any, Any], Qp]


class Daqp:
    """A dense active-set solver: exact, and the quicker on one agent's problem."""

    def __init__(self, H: Array, A: Array) -> None:
        import daqp

        self._H, self._A = np.array(H, order="C"), np.array(A, order="C")
        self._model = daqp.Model()
        self._model.settings = {"primal_tol": 1e-10}
        self._warm = False

    def solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        """See `Qp`."""
        # DAQP cannot update a problem that has no rows.
        if self._warm and len(low) and self._model.update(f=q, bupper=high, blower=low) >= 0:
            flag, solution = self._finish()
            # A warm start can lose its way where a cold one does not.
            if solution is not None or flag == _DAQP_INFEASIBLE:
                return solution
        self._warm = False
        if self._model.setup(self._H, q, self._A, high, low)[0] < 0:
            return None
        return self._finish()[1]

    def _finish(self) -> tuple[int, Solution | None]:
        x, objective, flag, info = self._model.solve()
        # NaN in the data, or an active bound that has become infinite, shows in the objective.
        self._warm = flag == _DAQP_SOLVED and abs(objective) < 1e25
        return flag, Solution(x, info["lam"]) if self._warm else None


class Osqp:
    """A sparse first-order solver, run to the accuracy that shared limits need."""

    def __init__(self, H: Any, A: Any) -> None:
        self._H, self._A = sparse.triu(H, format="csc"), sparse.csc_matrix(A)
        self._solver: Any = None

    def solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        """See `Qp`."""
        import osqp

        if not (np.isfinite(q).all() and (low <= high).all()):
            return None
        if self._solver is None:
            self._solver = osqp.OSQP()
            self._solver.setup(sparse.csc_matrix(self._H), q, self._A, low, high, **_OSQP_SETTINGS)
        else:
            self._solver.update(q=q, l=low, u=high)
        modern = not osqp.__version__.startswith("0.")
        result = self._solver.solve(raise_error=False) if modern else self._solver.solve()
        if result.info.status == "interrupted":
            signal.raise_signal(signal.SIGINT)  # OSQP took it; pass it on to its owner
        if result.info.status != "solved":
            self._solver = None  # its iterate and step size are no start for the next problem
            return None
        return Solution(np.array(result.x), np.array(result.y))


def backend_name(wanted: str | None) -> str:
    """Return the back end to use: the one wanted, or else DAQP where it is installed."""
    has_daqp = find_spec("daqp") is not None
    if wanted == "daqp" and not has_daqp:
        raise ScenarioError("solver.qp: daqp is not installed; install it, or use osqp")
    return wanted or ("daqp" if has_daqp else "osqp")


BACKENDS: dict[str, Backend] = {"daqp": Daqp, "osqp": Osqp}
