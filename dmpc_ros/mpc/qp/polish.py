"""The exact solution of a QP, from a guess of its active set.

In `z = Lᵀ (x − x₀)`, with `H = L Lᵀ` and `x₀` the unconstrained minimum, the QP is `min ‖z‖` with
`G z ≤ h`. The right active set gives `z` in one product. A wrong one is corrected a constraint at a
time, by Goldfarb and Idnani's dual steps. A result counts only if it meets the KKT conditions on
all constraints, or is a Farkas certificate of infeasibility.

SciPy's `nnls` could do the correction, but in SciPy 1.12 to 1.14 it is inexact or hangs.
"""

from __future__ import annotations

from enum import Enum, auto

import numpy as np
from scipy.linalg import lapack, qr

from dmpc_ros.mpc.qp.interface import Solution
from dmpc_ros.scenario.types import Array

TOLERANCE = 1e-9  # the allowed violation of a constraint, in its own units
_ROUNDING = 1e-11  # relative error in a linear combination of unit rows


class Unsolved(Enum):
    """Why there is no solution."""

    INFEASIBLE = auto()
    UNDECIDED = auto()


class Polisher:
    """Solves QPs with a fixed, dense `H ≻ 0` and `A`, starting from the last active set."""

    def __init__(self, H: Array, A: Array) -> None:
        self._to_x = np.linalg.inv(np.linalg.cholesky(H)).T
        G = np.vstack([A, -A]) @ self._to_x  # upper bounds, then lower ones
        norms = np.linalg.norm(G, axis=1)
        self._norms = np.where(norms > 0, norms, 1.0)
        self._G, self._tolerance = G / self._norms[:, None], TOLERANCE / self._norms
        self._rows = np.zeros(0, dtype=np.intp)  # the active set
        self._active, self._inverse = self._G[:0], np.zeros((len(H), 0))

    def suggest(self, multipliers: Array) -> None:
        """Initialise an independent active set from an approximate solution's multipliers."""
        weights = np.concatenate([multipliers, -multipliers]) * self._norms
        rows = np.flatnonzero(weights > 1e-9 * weights.max(initial=0.0))
        if len(rows):
            R, order = qr(self._G[rows].T * weights[rows], mode="r", pivoting=True)
            rows = rows[order[: len(R)]]
            rows = rows[np.abs(R.diagonal()) > 1e-6 * weights[rows]]
        self._guess(rows.tolist())

    def solve(self, q: Array, low: Array, high: Array, changes: int) -> Solution | Unsolved:
        """Solve from the present active set, adding or dropping at most `changes` constraints."""
        shift = q @ self._to_x
        h = np.concatenate([high, -low]) / self._norms + self._G @ shift
        if not h.min(initial=0.0) > -np.inf:
            return Unsolved.UNDECIDED
        if h[self._rows].max(initial=0.0) == np.inf:
            self._guess(self._rows[h[self._rows] < np.inf].tolist())

        entering = None  # the violated constraint that is being added
        for _ in range(changes + 1):
            z = self._inverse @ h[self._rows]
            weights = -z @ self._inverse
            if entering is None:
                if weights.min(initial=0.0) < -_ROUNDING * weights.max(initial=0.0):
                    self._drop(int(weights.argmin()))
                    continue
                excess = self._G @ z - h
                if (excess <= self._tolerance).all():
                    return self._solution(z - shift, weights, excess)
                entering = int((excess - self._tolerance).argmax())

            # Split the entering row: `parts` times the active rows, plus an orthogonal `rest`.
            row = self._G[entering]
            parts = row @ self._inverse
            rest = row - parts @ self._active
            broken_by, length = row @ z - h[entering], float(rest @ rest) ** 0.5
            noise = _ROUNDING * (1 + np.abs(parts).max(initial=0.0))
            # It is met at the multiplier `enough`, unless an active row's reaches 0 first.
            enough = broken_by / length**2 if length > noise else np.inf
            easing = (parts > noise).nonzero()[0]
            slack_at = weights[easing] / parts[easing]
            if len(easing) and slack_at.min() < enough:
                self._drop(int(easing[slack_at.argmin()]))
            elif length > noise and len(self._rows) < len(z):
                self._guess([*self._rows, entering])
                entering = None
            else:  # a combination of the active constraints contradicts the entering one
                certain = not len(easing) and broken_by > 1e3 * length * (1 + np.abs(z).sum())
                return Unsolved.INFEASIBLE if certain else Unsolved.UNDECIDED
        return Unsolved.UNDECIDED

    def _solution(self, z: Array, weights: Array, excess: Array) -> Solution | Unsolved:
        rows, half = self._rows, len(excess) // 2
        if (excess[rows] < -self._tolerance[rows]).any():
            return Unsolved.UNDECIDED
        multipliers = np.zeros(len(excess))
        multipliers[rows] = np.maximum(weights, 0.0) / self._norms[rows]
        return Solution(self._to_x @ z, multipliers[:half] - multipliers[half:])

    def _drop(self, place: int) -> None:
        rows = self._rows.tolist()
        self._guess(rows[:place] + rows[place + 1 :])

    def _guess(self, rows: list[int]) -> None:
        """Set the active set to linearly independent rows, and compute their right inverse."""
        self._rows = np.array(rows, dtype=np.intp)
        self._active = self._G[self._rows]
        self._inverse = np.eye(self._G.shape[1], len(rows))
        if rows:
            _, self._inverse, singular = lapack.dgels(self._active, self._inverse)
            if singular:
                self._guess([])
