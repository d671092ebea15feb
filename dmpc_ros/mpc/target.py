"""From set-points to the nearest steady state inside the plant's limits."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from dmpc_ros.mpc.arrays import peak
from dmpc_ros.mpc.lqr import Lqr, spectral_radius
from dmpc_ros.mpc.qp import Backend
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import Array

_FARTHEST = 1e9  # in `Lqr.scale`: set-points are clipped to this, for the solver's sake
_REFERENCE_GAIN = 4.0  # the reference leaves the nearest target this many times as far as the plant
_RESERVE = 0.1  # the fraction of input range that an unstable plant keeps free if out of reach


class Target(NamedTuple):
    """Two steady states, relative to the operating point. Equal if the set-points are reachable."""

    nearest: Array  # to the set-points, with inputs inside their limits
    reference: Array  # the centre of the cost; its inputs may lie outside
    reachable: bool


class TargetSelector:
    """Picks a steady state, as a deviation from the operating point.

    The objectives are lexicographic, in this order: the latest set-points, the earlier ones, the
    weighted and measured states at the operating point, and the inputs at the operating point.
    """

    def __init__(self, model: LinearModel, lqr: Lqr, backend: Backend) -> None:
        n = len(model.states)
        self._model, self._scale, self._backend = model, lqr.scale, backend
        balance = np.hstack([model.A - np.eye(n), model.B]) * lqr.scale / lqr.scale[:n, None]
        self._balance = -np.linalg.pinv(balance) / lqr.scale[:n]
        self._free = null_space(balance)
        self._unstable = spectral_radius(model.A) > 1 + 1e-6
        self._low = self._high = self._state_range = np.zeros(0)  # see `limit`
        self._ranges: list[Array] = []
        self.limit(model.low, model.high)
        weight = np.sqrt(np.concatenate([np.diag(model.Q), np.diag(model.R)])) * lqr.scale
        self._weight = np.where(weight > 0, weight, 1.0)
        self._controlled = model.controlled
        self._setpoints = np.zeros(len(lqr.scale))
        self._named: list[int] = []
        self._latest: list[int] = []
        # Per tier: its variables, whether they have set-points, and a basis of the freedom left.
        self._tiers: list[tuple[list[int], bool, Array]] = []
        self._judged = self._controlled
        self._from_setpoints = self._from_push = np.zeros(0)
        self._rank()

    def limit(self, low: Array, high: Array) -> None:
        """Take the limits on the states and inputs, in physical units."""
        bounds = (np.array([low, high]) - self._model.operating_point) / self._scale
        self._low, self._high = bounds
        is_input = np.arange(len(low)) >= len(self._model.states)
        endless = np.array([[-np.inf], [np.inf]])
        self._state_range = np.where(is_input, endless, bounds)
        self._ranges = [bounds, np.where(is_input, bounds, endless)]
        if self._unstable:
            span = np.where(is_input & np.isfinite(bounds).all(axis=0), self._high - self._low, 0)
            self._ranges.insert(0, bounds - _RESERVE * span * np.sign(endless))

    def request(self, values: Mapping[str, float]) -> None:
        """Take set-points by name, in physical units. On `ValueError`, nothing has changed."""
        names = self._model.variables
        for name, value in values.items():
            if name not in names:
                raise ValueError(f"{name!r} is no state or input; use one of {', '.join(names)}")
            if not math.isfinite(value):
                raise ValueError(f"the set-point of {name!r} is {value}, not a usable number")
        if not values:
            return
        latest = [names.index(name) for name in values]
        self.move(values)
        if latest != self._latest:
            self._latest = latest
            self._named += [i for i in latest if i not in self._named]
            self._rank()

    def move(self, values: Mapping[str, float]) -> None:
        """Change set-points that `request` has named, without changing their priority."""
        for name, value in values.items():
            i = self._model.variables.index(name)
            reach = _FARTHEST * self._scale[i]
            wish = min(max(value - self._model.operating_point[i], -reach), reach)
            self._setpoints[i] = wish / self._scale[i]

    @property
    def setpoints(self) -> Array:
        """The set-points as deviations. A past input takes its input's, and other variables 0."""
        setpoints = self._setpoints * self._scale
        n, held = len(self._model.states), self._model.layout.held
        setpoints[:n] = np.where(held.any(axis=1), held @ setpoints[n:], setpoints[:n])
        return setpoints

    def select(self, disturbance: Array, state: Array) -> Target:
        """Return the target under a disturbance, for a plant that is at `state`."""
        nearest = self._from_setpoints.dot(self._setpoints) + self._from_push.dot(disturbance)
        reference, held = nearest, True
        if np.count_nonzero((nearest < self._low - 1e-9) | (nearest > self._high + 1e-9)):
            n, start = len(state), self._balance @ disturbance
            wish, nearest = nearest, self._nearest(start, nearest)
            reference = self._reference(start, wish, nearest, state / self._scale[:n])
            # Under too large a disturbance, no input within limits holds an integrator still.
            inputs = nearest[n:].clip(self._low[n:], self._high[n:])
            held = (np.abs(nearest[n:] - inputs) <= _RESERVE * (self._high - self._low)[n:]).all()
            nearest = np.concatenate([nearest[:n], inputs])
        # Set-points are typed to a few digits, so two of them seldom agree exactly.
        met = peak((nearest - self._setpoints)[self._judged]) <= 1e-3 * peak(nearest) + 1e-9
        return Target(nearest * self._scale, reference * self._scale, bool(met and held))

    def _nearest(self, start: Array, wish: Array) -> Array:
        """Return the best steady state within all limits, or else within those on inputs."""
        for low, high in self._ranges:
            if (found := self._within(start, low, high)) is not None:
                return found
        return wish

    def _reference(self, start: Array, wish: Array, nearest: Array, state: Array) -> Array:
        """Return `nearest`, moved towards the set-point `wish` while the plant is between the two.

        A plant that is nearer to its set-point than it can stay must not be driven away from it. No
        steady state within the limits lies there, so the plant still ends at `nearest`.
        """
        n = len(state)
        if self._unstable:  # beyond `nearest`, its inputs cannot bring it back
            return nearest
        if (unlimited := self._within(start, *self._state_range)) is not None:
            wish = unlimited
        here = np.concatenate([state, nearest[n:]])
        for rows, *_ in self._tiers:
            way = self._weight[rows] * (wish - nearest)[rows]
            if way @ way > 1e-12 * (1 + nearest @ nearest):
                part = way @ (self._weight[rows] * (here - nearest)[rows]) / (way @ way)
                part = np.clip(_REFERENCE_GAIN * part, 0.0, 1.0)
                return np.asarray(nearest + part * (wish - nearest))
        return nearest

    def _rank(self) -> None:
        """Group the variables by priority, and find the linear map to the unconstrained target."""
        n, size = len(self._model.states), len(self._scale)
        earlier = [i for i in self._named if i not in self._latest]
        self._judged, self._tiers = self._latest or self._controlled, []
        free, target = self._free, np.hstack([np.zeros((size, size)), self._balance])
        for rows, named in (
            (self._latest, True),
            (earlier, True),
            (self._controlled, False),
            (list(range(n, size)), False),
            (list(range(n)), False),
        ):
            if not rows or not free.shape[1]:
                continue
            _, values, right = np.linalg.svd(free[rows])
            rank = int((values > 1e-9).sum())
            if rank:
                moved, weight = free @ right[:rank].T, self._weight[rows]
                gain = moved @ np.linalg.pinv(weight[:, None] * moved[rows]) * weight
                target = target + gain @ (named * np.eye(size, size + n) - target)[rows]
                self._tiers.append((rows, named, free))
                free = free @ right[rank:].T
        self._from_setpoints, self._from_push = target[:, :size].copy(), target[:, size:].copy()

    def _within(self, z: Array, low: Array, high: Array) -> Array | None:
        """Solve one QP per priority tier within bounds. None if they hold no steady state."""
        for tier, (rows, named, free) in enumerate(self._tiers):
            wanted = named * self._setpoints[rows]
            fit = self._weight[rows, None] * free[rows]
            size = np.abs(fit).max()
            fit, miss = fit / size, self._weight[rows] * (z[rows] - wanted) / size
            moves = np.abs(free).max(axis=1) > 1e-12
            qp = self._backend(fit.T @ fit + 1e-8 * np.eye(free.shape[1]), free[moves])
            solution = qp.solve(fit.T @ miss, (low - z)[moves], (high - z)[moves])
            if solution is None:
                return z if tier else None
            z = z + free @ solution.x
        return z
