"""The DAQP back end."""

from __future__ import annotations

from typing import Any

from dmpc_ros.mpc.qp.interface import Solution, dense
from dmpc_ros.scenario.types import Array

_SOLVED = 1


class Daqp:
    """A dense active-set solver: exact, and the quicker on one agent's problem."""

    def __init__(self, H: Any, A: Any) -> None:
        import daqp

        self._H, self._A = dense(H), dense(A)
        self._model = daqp.Model()
        self._model.settings = {"primal_tol": 1e-10}
        self._warm = False
        self._low: Array | None = None
        self._high: Array | None = None

    def solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        """See `Qp`."""
        model, same = self._model, low is self._low and high is self._high
        self._low, self._high = low, high
        if self._warm and len(low):  # DAQP cannot update a problem that has no rows
            flag = model.update(f=q) if same else model.update(f=q, bupper=high, blower=low)
            # A warm start can lose its way where a cold one does not, even to "infeasible".
            if flag >= 0 and (solution := self._finish()) is not None:
                return solution
        self._warm = False
        if model.setup(self._H, q, self._A, high, low)[0] < 0:
            return None
        return self._finish()

    def _finish(self) -> Solution | None:
        x, objective, flag, info = self._model.solve()
        # NaN in the data, or an active bound that has become infinite, shows in the objective.
        self._warm = flag == _SOLVED and abs(objective) < 1e25
        return Solution(x, info["lam"]) if self._warm else None
