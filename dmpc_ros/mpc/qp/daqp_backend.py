"""The DAQP back end."""

from __future__ import annotations

import re
from functools import cache
from importlib import metadata

import numpy as np

from dmpc_ros.mpc.arrays import peak
from dmpc_ros.mpc.qp.interface import Matrix, Solution, dense
from dmpc_ros.scenario.types import Array

_SOLVED, _INFEASIBLE = 1, -1
_TOLERANCE, _ROUNDING = 1e-10, 1e-14  # primal tolerance: its least, and relative to max |q|
_UPPER, _LOWER = 1, 3  # DAQP's `sense` flags for an active upper or lower bound
_EQUAL = 1e-9  # DAQP may take closer bounds for an equality


@cache
def _keeps_equalities() -> bool:
    """Say whether an update may leave a row active that once had equal bounds, as 0.9.1 does."""
    try:
        return [int(each) for each in re.findall(r"\d+", metadata.version("daqp"))[:2]] < [0, 11]
    except metadata.PackageNotFoundError:
        return True


class Daqp:
    """A dense active-set solver: exact, and the quicker on one agent's problem."""

    def __init__(self, H: Matrix, A: Matrix) -> None:
        import daqp

        self._H, self._A = dense(H), dense(A)
        self._model = daqp.Model()
        self._model.settings = {"primal_tol": _TOLERANCE}
        self._warm, self._keeps_equalities = False, _keeps_equalities()
        self.gave_up = False  # whether the last solve ended with neither an optimum nor a proof
        self._low: Array | None = None
        self._high: Array | None = None
        self._guess: Array | None = None

    def suggest(self, multipliers: Array) -> None:
        self._guess = multipliers

    def solve(self, q: Array, low: Array, high: Array) -> Solution | None:
        model, same = self._model, low is self._low and high is self._high
        if self._keeps_equalities and self._warm and not same:
            assert self._low is not None
            assert self._high is not None
            self._warm = not ((self._high - self._low < _EQUAL) & (high - low >= _EQUAL)).any()
        self._low, self._high = low, high
        if self._warm and len(low):  # DAQP cannot update a problem that has no rows
            flag = model.update(f=q) if same else model.update(f=q, bupper=high, blower=low)
            # A warm start can fail, or even report "infeasible", where a cold start succeeds.
            if flag >= 0 and (solution := self._finish()) is not None:
                return solution
        if (rounding := _ROUNDING * peak(q)) > _TOLERANCE:
            model.settings = {"primal_tol": min(rounding, 1e-6)}
        if self._guess is not None:
            guess, self._guess = self._guess, None
            upper, lower = (guess > 0) & (high < np.inf), (guess < 0) & (low > -np.inf)
            sense = (_UPPER * upper + _LOWER * lower).astype(np.intc)
            flag = model.setup(self._H, q, self._A, high, low, sense)[0]
            if flag >= 0 and (solution := self._finish()) is not None:
                return solution
        self._warm = False
        if (flag := model.setup(self._H, q, self._A, high, low)[0]) < 0:
            self.gave_up = flag != _INFEASIBLE
            return None
        return self._finish()

    def _finish(self) -> Solution | None:
        x, objective, flag, info = self._model.solve()
        self.gave_up = flag not in (_SOLVED, _INFEASIBLE)
        # NaN in the data, or an active bound that has become infinite, shows in the objective.
        self._warm = flag == _SOLVED and abs(objective) < 1e25
        return Solution(x, info["lam"]) if self._warm else None
