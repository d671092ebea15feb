"""From set-points to the nearest steady state inside the plant's limits."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy.linalg import null_space

from dmpc_ros.mpc.lqr import Lqr
from dmpc_ros.mpc.qp import Backend
from dmpc_ros.scenario.types import Array, Model

_FARTHEST = 1e9  # in `Lqr.scale`: a wish past this is as good as one at it, and easier to solve for


class TargetSelector:
    """Picks a steady state, as a deviation from the operating point.

    Wishes are met in turn, each as nearly as those before it allow: the latest
    set-points, the earlier ones, the weighted and measured states at the operating
    point, and last the inputs there.
    """

    def __init__(self, model: Model, lqr: Lqr, backend: Backend) -> None:
        n = len(model.states)
        self._model, self._scale, self._backend = model, lqr.scale, backend
        balance = np.hstack([model.A - np.eye(n), model.B]) * lqr.scale / lqr.scale[:n, None]
        self._balance = -np.linalg.pinv(balance) / lqr.scale[:n]
        self._free = null_space(balance)
        self._low = (model.low - model.operating_point) / lqr.scale
        self._high = (model.high - model.operating_point) / lqr.scale
        weight = np.sqrt(np.concatenate([np.diag(model.Q), np.diag(model.R)])) * lqr.scale
        self._weight = np.where(weight > 0, weight, 1.0)
        self._watched = [i for i in model.measured if weight[i] > 0]
        self._wishes: dict[int, float] = {}
        self._latest: list[int] = []
        self._tiers = self._rank()

    def wish(self, values: Mapping[str, float]) -> None:
        """Take set-points by name, in physical units. A bad one changes nothing."""
        names = self._model.variables
        for name, value in values.items():
            if name not in names:
                raise ValueError(f"{name!r} is no state or input; use one of {', '.join(names)}")
            if not math.isfinite(value):
                raise ValueError(f"the set-point of {name!r} is {value}, not a usable number")
        if not values:
            return
        self._latest = [names.index(name) for name in values]
        for i, value in zip(self._latest, values.values(), strict=True):
            reach = _FARTHEST * self._scale[i]
            wish = np.clip(value - self._model.operating_point[i], -reach, reach)
            self._wishes[i] = wish / self._scale[i]
        self._tiers = self._rank()

    def select(self, disturbance: Array) -> tuple[Array, bool]:
        """Return the steady state under a disturbance, and whether it is what was asked."""
        start = self._balance @ disturbance
        z = start
        for rows, wanted, _, gain in self._tiers:
            z = z + gain @ (wanted - z[rows])
        inside = bool(((z >= self._low - 1e-9) & (z <= self._high + 1e-9)).all())
        if not inside:
            limited = self._within_limits(start)
            z = z if limited is None else limited
        wanted = np.array([self._wishes[i] for i in self._latest])
        # Set-points are typed to a few digits, so two of them seldom agree exactly.
        met = np.abs(z[self._latest] - wanted).max(initial=0.0) <= 1e-3 * np.abs(z).max() + 1e-9
        return z * self._scale, bool(met and (inside or len(wanted)))

    def _rank(self) -> list[tuple[list[int], Array, Array, Array]]:
        """Return each tier's variables, wishes, remaining freedom and least-squares gain."""
        n, size = len(self._model.states), len(self._scale)
        earlier = [i for i in self._wishes if i not in self._latest]
        tiers, free = [], self._free
        for rows, named in (
            (self._latest, True),
            (earlier, True),
            (self._watched, False),
            (list(range(n, size)), False),
            (list(range(n)), False),
        ):
            if not rows or not free.shape[1]:
                continue
            _, values, right = np.linalg.svd(free[rows])
            rank = int((values > 1e-9).sum())
            if rank:
                wanted = np.array([self._wishes[i] if named else 0.0 for i in rows])
                moved, weight = free @ right[:rank].T, self._weight[rows]
                gain = moved @ np.linalg.pinv(weight[:, None] * moved[rows]) * weight
                tiers.append((rows, wanted, free, gain))
                free = free @ right[rank:].T
        return tiers

    def _within_limits(self, z: Array) -> Array | None:
        """Meet the tiers inside the limits. None if the disturbance leaves no steady state."""
        for tier, (rows, wanted, free, _) in enumerate(self._tiers):
            fit = self._weight[rows, None] * free[rows]
            size = np.abs(fit).max()
            fit, miss = fit / size, self._weight[rows] * (z[rows] - wanted) / size
            moves = np.abs(free).max(axis=1) > 1e-12
            qp = self._backend(fit.T @ fit + 1e-8 * np.eye(free.shape[1]), free[moves])
            solution = qp.solve(fit.T @ miss, (self._low - z)[moves], (self._high - z)[moves])
            if solution is None:
                return z if tier else None
            z = z + free @ solution.x
        return z
