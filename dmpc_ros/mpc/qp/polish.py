"""The exact solution of a QP, from a guess of the rows that bind.

In `z = Lᵀ (x − x₀)`, with `H = L Lᵀ` and `x₀` the free minimum, the QP asks for the shortest `z`
with `G z ≤ h`. That is one non-negative least-squares problem (Lawson and Hanson, chapter 23).
It is solved on the guessed rows alone, and its answer counts only if it passes the KKT
conditions on all rows, or Farkas's test that no point fits.
"""

from __future__ import annotations

from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from dmpc_ros.mpc.qp.interface import Solution
from dmpc_ros.scenario.types import Array

TOLERANCE = 1e-9  # by how much a row may be passed, in its own units
_FAR = 1e9  # no point within this many times the distance to the farthest row: no point at all


class Unsolved(Enum):
    """Why there is no solution."""

    INFEASIBLE = auto()
    UNDECIDED = auto()


class Polisher:
    """Solves problems with one dense `H ≻ 0` and `A`. Its guess is what bound the last time."""

    def __init__(self, H: Array, A: Array) -> None:
        self._to_x = np.linalg.inv(np.linalg.cholesky(H)).T
        self._sides = np.vstack([A, -A])  # upper bounds, then lower ones
        G = self._sides @ self._to_x
        norms = np.linalg.norm(G, axis=1)
        self._norms = np.where(norms > 0, norms, 1.0)
        self._G = G / self._norms[:, None]
        self._guess = np.zeros(len(G), dtype=bool)

    def suggest(self, multipliers: Array) -> None:
        """Add to the guess the rows on which a rough solution leans."""
        self._guess |= np.concatenate([multipliers > 0, multipliers < 0])

    def solve(self, q: Array, low: Array, high: Array, passes: int) -> Solution | Unsolved:
        """Solve on the guess. Each further pass adds the rows that the one before broke."""
        free = -self._to_x @ (q @ self._to_x)
        room = np.concatenate([high, -low]) - self._sides @ free
        if not np.minimum(room, 0.0).sum() > -np.inf:
            return Unsolved.UNDECIDED
        self._guess &= room < np.inf
        for _ in range(passes):
            rows = self._guess.nonzero()[0]
            # Rows that leave a single point may, by rounding, leave none. They get some slack.
            found = self._shortest(rows, room[rows])
            if found is Unsolved.UNDECIDED:
                found = self._shortest(rows, room[rows] + TOLERANCE / 2)
            if isinstance(found, Unsolved):
                return found
            z, weights = found
            move = self._to_x @ z
            broken = self._sides @ move > room + TOLERANCE
            if not broken.any():
                multipliers = np.zeros(len(room))
                multipliers[rows] = weights / self._norms[rows]
                self._guess = multipliers > 0
                return Solution(free + move, multipliers[: len(low)] - multipliers[len(low) :])
            self._guess |= broken
        return Unsolved.UNDECIDED

    def _shortest(self, rows: NDArray[np.intp], room: Array) -> tuple[Array, Array] | Unsolved:
        """Return the shortest `z` within some rows, and `λ ≥ 0` with `z = −Gᵀ λ`."""
        G, norms = self._G[rows], self._norms[rows]
        h = room / norms
        distance = -h.min(initial=0.0)
        if distance <= 0:
            return np.zeros(G.shape[1]), np.zeros(len(rows))
        system, goal = np.vstack([G.T, h / -distance]), np.zeros(G.shape[1] + 1)
        goal[-1] = 1.0
        try:
            u = nnls(system, goal, maxiter=10 * len(rows))[0]
        except (RuntimeError, ValueError, np.linalg.LinAlgError):
            return Unsolved.UNDECIDED
        binds, direction = u > 0, u @ G
        tolerance, length = TOLERANCE / norms, float(direction @ direction) ** 0.5
        # The rows, weighted by `u`, add up to `direction · z ≤ u · h`.
        if -u @ (h + tolerance / 4) > _FAR * distance * length:
            return Unsolved.INFEASIBLE
        if not length:
            return Unsolved.UNDECIDED
        weights = u * (-(u @ h) / length**2)
        z = -weights @ G
        miss = G @ z - h
        if (np.abs(miss[binds]) > 1e-3 * tolerance[binds]).any():
            # Large multipliers cancel, and their rounding shows in `z`.
            inverse = np.linalg.pinv(G[binds])
            z = inverse @ h[binds]
            weights[binds], miss = -z @ inverse, G @ z - h
        miss[binds] = np.abs(miss[binds])
        if (miss <= tolerance / 2).all() and weights.min() >= -1e-12 * weights.max():
            return z, np.maximum(weights, 0.0)
        return Unsolved.UNDECIDED
