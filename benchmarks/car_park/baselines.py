"""What the fleet is compared with. None of it uses the product's solvers."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.car_park.days import (
    BAY_KW,
    HORIZON,
    HOURS,
    SHORTFALL,
    STEPS,
    Car,
    Day,
    Policy,
    Score,
    score,
    tariff,
)
from dmpc_ros.scenario.types import Array

# Ties move a tight day's score by several percent. To break them as a slight quadratic cost would,
# a bay's range is cut into slices, each a little dearer than the one below it.
SLICES = 4
TIE = 1e-5  # dollars per kWh: above HiGHS's tolerance, and far below any difference in price

Planner = Callable[[Array, Array, list[float], Array], Array]  # as `cheapest`


def least_laxity(day: Day) -> Policy:
    """Serve first the car that can wait for the fewest steps and still be filled."""
    return _in_turn(day, lambda car, kwh: car.leaves - kwh / (BAY_KW * HOURS))


def earliest_deadline(day: Day) -> Policy:
    """Serve first the car that leaves first."""
    return _in_turn(day, lambda car, kwh: car.leaves)


def equal_shares(day: Day) -> Policy:
    """Give each bay a fixed equal part of the feeder, used or not."""
    part = day.feeder(np.arange(float(STEPS))) / day.bays
    return lambda step, missing: dict.fromkeys(missing, float(part[step]))


def central_mpc(day: Day, planner: Planner | None = None) -> Policy:
    """Run one MPC for all bays. Of equally good plans, take one that spreads the power."""

    def policy(step: int, missing: dict[Car, float]) -> dict[Car, float]:
        cars = [car for car in missing if day.asked(missing[car]) > 0]
        if not cars:
            return {}
        steps = step + np.arange(float(HORIZON))
        # A kWh in one stage is missing from none of the states that follow it.
        saved = np.array([np.cumsum(car.urgency(steps + 1)[::-1])[::-1] for car in cars])
        cost, most = tariff(steps) - saved, BAY_KW * _plugged_in(cars, steps)
        kwh = [day.asked(missing[car]) for car in cars]
        plan = (planner or cheapest)(cost, most, kwh, day.feeder(steps))
        return dict(zip(cars, plan[:, 0], strict=True))

    return policy


def offline_optimum(day: Day) -> Score:
    """Return the best score of all, which takes knowing the whole day."""
    steps = np.arange(float(STEPS))
    cost = np.tile(tariff(steps) - SHORTFALL, (len(day.cars), 1))
    most = BAY_KW * _plugged_in(day.cars, steps)
    plan = cheapest(cost, most, [car.kwh for car in day.cars], day.feeder(steps))
    return score(day, plan.sum(axis=0))


def _in_turn(day: Day, rank: Callable[[Car, float], float]) -> Policy:
    def policy(step: int, missing: dict[Car, float]) -> dict[Car, float]:
        room, power = float(day.feeder(np.array(step))), {}
        for car in sorted(missing, key=lambda car: (rank(car, missing[car]), car.bay)):
            power[car] = min(BAY_KW, missing[car] / HOURS, room)
            room -= power[car]
        return power

    return policy


def _plugged_in(cars: Sequence[Car], steps: Array) -> Array:
    return np.array([(car.arrives <= steps) & (steps < car.leaves) for car in cars], dtype=float)


def cheapest(cost: Array, most: Array, kwh: list[float], feeder: Array) -> Array:
    """Return the cheapest kW for each car and step, within the cars' needs and the feeder."""
    cars, steps = cost.shape
    energy = sparse.kron(sparse.eye(cars), np.full((1, steps), HOURS))
    total = sparse.kron(np.ones((1, cars)), sparse.eye(steps))
    free = np.flatnonzero(most)
    places, level = np.tile(free, SLICES), np.repeat(np.arange(SLICES), len(free))
    result = linprog(
        cost.ravel()[places] + TIE * level,
        A_ub=sparse.vstack([energy, total]).tocsc()[:, places],
        b_ub=np.concatenate([kwh, feeder]),
        bounds=np.column_stack([np.zeros(len(places)), most.ravel()[places] / SLICES]),
        method="highs",
    )
    if not result.success:
        raise RuntimeError(f"HiGHS found no plan: {result.message}")
    return np.bincount(places, result.x, cost.size).reshape(cost.shape).astype(float)
