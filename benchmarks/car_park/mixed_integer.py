"""Central MPC for bays that give nothing or at least `Day.least_kw`, at every stage, by HiGHS."""

from __future__ import annotations

import numpy as np
from scipy import optimize, sparse

from benchmarks.car_park.baselines import SLICES, TIE, central_mpc, cheapest
from benchmarks.car_park.days import HOURS, Day, Policy
from dmpc_ros.scenario.types import Array

_GAP = 0.02  # dollars above the least cost, within which a plan is taken
_NODES = 10
_ROUNDING = 1e-7  # kW


def mixed_integer_mpc(day: Day, gaps: list[float] | None = None) -> Policy:
    """Return the policy. `gaps` gets the most dollars by which each plan may miss the optimum.

    A plan without the least current bounds the cost. Most of its offers are levels already, so
    only the others are decided at first. If that ends too far above the bound, all are.
    """

    def planner(cost: Array, most: Array, kwh: list[float], feeder: Array) -> Array:
        plan = relaxed = cheapest(cost, most, kwh, feeder)
        bound = float(np.vdot(cost, relaxed))
        on, used = relaxed >= day.least_kw - _ROUNDING, relaxed > _ROUNDING
        if (on != used).any():
            plan = _search(cost, most * used, kwh, feeder, day.least_kw, on)[0]
        if HOURS * (np.vdot(cost, plan) - bound) > _GAP:
            gap = _GAP / abs(HOURS * bound)
            other, bound = _search(cost, most, kwh, feeder, day.least_kw, 0 * most, gap)
            plan = min(plan, other, key=lambda each: float(np.vdot(cost, each)))
        if gaps is not None:
            gaps.append(max(float(HOURS * (np.vdot(cost, plan) - bound)), 0.0))
        return np.where(plan > day.least_kw / 2, plan.clip(day.least_kw), 0.0)

    return central_mpc(day, planner)


def _search(
    cost: Array,
    most: Array,
    kwh: list[float],
    feeder: Array,
    least: float,
    on: np.ndarray,
    gap: float = 1e-6,
) -> tuple[Array, float]:
    """Return kW as `cheapest` does, and a bound on their cost. Bays that are `on` stay so."""
    (cars, steps), free = cost.shape, np.flatnonzero(most)
    eye, top = sparse.eye(len(free)), most.ravel()[free]
    # The unknowns are each slice's kW, and then whether the bay is on.
    power = sparse.hstack([eye] * SLICES + [0 * eye])
    switch = sparse.hstack([0 * eye] * SLICES + [eye])
    energy = sparse.kron(sparse.eye(cars), np.full((1, steps), HOURS))
    total = sparse.kron(np.ones((1, cars)), sparse.eye(steps))
    limits = sparse.vstack([energy, total]).tocsc()[:, free] @ power
    rows = sparse.vstack([limits, least * switch - power, power - sparse.diags(top) @ switch])
    none, ones = np.zeros(SLICES * len(free)), np.ones(len(free))
    result = optimize.milp(
        np.concatenate([*(cost.ravel()[free] + TIE * k for k in range(SLICES)), 0 * ones]),
        integrality=np.append(none, ones),
        bounds=optimize.Bounds(
            np.append(none, on.ravel()[free]), np.append(np.tile(top / SLICES, SLICES), ones)
        ),
        constraints=optimize.LinearConstraint(
            rows.tocsc(), -np.inf, np.concatenate([kwh, feeder, 0 * ones, 0 * ones])
        ),
        options={"mip_rel_gap": gap, "node_limit": _NODES},
    )
    if result.x is None:
        raise RuntimeError(f"HiGHS found no plan: {result.message}")
    plan = np.bincount(free, power @ result.x, cost.size).reshape(cost.shape).astype(float)
    return plan, result.mip_dual_bound
