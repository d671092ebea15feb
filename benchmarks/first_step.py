"""The first step of `tanks_contended` as a plain QP, by which every method's iterates are judged.

It shares no code with `dmpc_ros.mpc`. Inputs are deviations from the operating point.
"""

from __future__ import annotations

from dataclasses import dataclass

import daqp
import numpy as np
from scipy.linalg import block_diag, solve_discrete_are

from dmpc_ros.scenario.load import load_scenario
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import AgentSpec, Array

ACCURACY = 1e-3


@dataclass(frozen=True)
class Tank:
    """`min uᵀ P u + qᵀ u + r` with `C u ≤ d`, over one pump's flows."""

    P: Array
    q: Array
    r: float
    C: Array
    d: Array


class FirstStep:
    """The tanks, whose flows may add up to `headroom` at each stage."""

    def __init__(self) -> None:
        scenario = load_scenario("tanks_contended")
        self.horizon = scenario.horizon
        self.tanks = [_condense(spec, self.horizon) for spec in scenario.agents.values()]
        self.rest = np.array([spec.model.operating_point[-1] for spec in scenario.agents.values()])
        (limit,) = scenario.shared_limits.values()
        self.headroom = float(limit.high - self.rest.sum())

        total = np.tile(np.eye(self.horizon), len(self.tanks))
        flows, _, status, _ = daqp.solve(
            block_diag(*(2 * tank.P for tank in self.tanks)),
            np.concatenate([tank.q for tank in self.tanks]),
            np.vstack([block_diag(*(tank.C for tank in self.tanks)), total]),
            np.concatenate([*(t.d for t in self.tanks), np.full(self.horizon, self.headroom)]),
        )
        if status != 1:
            raise RuntimeError(f"the central QP ended with status {status}")
        self.optimum = self.cost(flows.reshape(len(self.tanks), -1))

    def cost(self, flows: Array) -> float:
        """Return the objective of flows given as tanks × stages."""
        pairs = zip(self.tanks, flows, strict=True)
        return float(sum(u @ tank.P @ u + tank.q @ u + tank.r for tank, u in pairs))

    def accurate(self, flows: Array) -> bool:
        """Say whether the relative cost gap and the excess, in headrooms, are both small."""
        gap = abs(self.cost(flows) / self.optimum - 1)
        return bool(max(gap, flows.sum(axis=0).max() / self.headroom - 1) < ACCURACY)

    def rounds_needed(self, iterates: Array) -> int | None:
        """Return the number, from 1, of the iterate from which all are accurate, if any."""
        last_bad = max((k for k, u in enumerate(iterates) if not self.accurate(u)), default=-1)
        return last_bad + 2 if last_bad + 1 < len(iterates) else None


def _condense(spec: AgentSpec, horizon: int) -> Tank:
    model = spec.model
    assert isinstance(model, LinearModel)
    A, B, n = model.A, model.B, len(model.states)
    free, forced = [spec.initial - model.operating_point[:n]], [np.zeros((n, horizon))]
    for stage in range(horizon):
        free.append(A @ free[-1])
        forced.append(A @ forced[-1] + B * np.eye(horizon)[stage])
    x, G = np.concatenate(free), np.vstack(forced)
    W = block_diag(*[model.Q] * horizon, solve_discrete_are(A, B, model.Q, model.R))
    P = G.T @ W @ G + model.R[0, 0] * np.eye(horizon)

    rows = np.vstack([G[n:], np.eye(horizon)])
    low, high = (
        np.concatenate([np.tile(side[:n], horizon) - x[n:], np.tile(side[n:], horizon)])
        for side in (model.low - model.operating_point, model.high - model.operating_point)
    )
    C, d = np.vstack([rows, -rows]), np.concatenate([high, -low])
    return Tank((P + P.T) / 2, 2 * G.T @ W @ x, float(x @ W @ x), C, d)
