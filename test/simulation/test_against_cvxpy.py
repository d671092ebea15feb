"""Closed loops with each kind of model, cost and signal, against CVXPY in the natural form."""

from functools import cache

import numpy as np
import pytest
from model_cases import FLEETS, PLANTS, SIGNALS, in_units, scenario
from natural import closed_loop

from dmpc_ros.api import simulate
from dmpc_ros.mpc.qp import BACKENDS

SOLVERS = pytest.mark.parametrize("qp", BACKENDS)


def case(name, fleet=False):
    if fleet:
        return scenario(*FLEETS[name][1:], limit=FLEETS[name][0])
    return scenario(PLANTS[name])


@cache
def optimum(name, fleet=False):
    return closed_loop(case(name, fleet))


def ours(data, **solver):
    """Return a run, and its cost as the reference counts it. Their plants must agree."""
    run = simulate(data | {"solver": solver})
    replayed, cost = closed_loop(data, run.columns)
    for name, values in replayed.items():
        assert run.columns[name] == pytest.approx(values, abs=1e-9), name
    assert not run.broke_limit
    return run, cost


@pytest.mark.parametrize("name", [*PLANTS, *(f"fleet: {name}" for name in FLEETS)])
def test_central_control_follows_the_optimum(name):
    key = name.removeprefix("fleet: "), name.startswith("fleet: ")
    (columns, best), (run, cost) = optimum(*key), ours(case(*key), method="central")
    assert cost == pytest.approx(best, rel=1e-3)
    for column, values in columns.items():
        assert run.columns[column] == pytest.approx(values, abs=5e-3), column


@SOLVERS
@pytest.mark.parametrize("name", PLANTS)
def test_one_agent_costs_what_the_optimum_does(name, qp):
    assert ours(case(name), qp=qp)[1] == pytest.approx(optimum(name, False)[1], rel=1e-2)


@SOLVERS
@pytest.mark.parametrize("method", ["pdgd", "admm"])
@pytest.mark.parametrize("name", FLEETS)
def test_a_fleet_costs_what_the_optimum_does(name, method, qp):
    cost = ours(case(name, True), method=method, qp=qp)[1]
    assert cost == pytest.approx(optimum(name, True)[1], rel=1e-2)


@pytest.mark.parametrize("name", FLEETS)
def test_each_fleet_meets_its_limit(name):
    """Or else the test above would not try the trading."""
    data = case(name, True)
    columns, agents = optimum(name, True)[0], data["models"].items()
    uses = [(a, k, c) for a, m in agents for k, c in m.get("uses", {}).get("total", {}).items()]
    total = sum(c * columns[f"{agent}.{k}"] for agent, k, c in uses)
    (bound,) = FLEETS[name][0].values()
    values = SIGNALS[bound]["values"] if bound in SIGNALS else [bound]
    assert np.abs(total - np.pad(values, (0, len(total)), "edge")[: len(total)]).min() < 1e-5


@pytest.mark.parametrize("solver", [{"method": "central"}, *({"qp": qp} for qp in BACKENDS)])
@pytest.mark.parametrize("size", [1e-6, 1e6])
@pytest.mark.parametrize(
    "name",
    [
        "all at once",
        "soft output",
        "priced rate",
        "price beside Q",
        "store",
        "linear without input limits",
    ],
)
def test_units_of_any_size_give_the_same_run(name, size, solver):
    units = {"x": 1 / size, "z": 30.0, "y": size**0.5, "u": size}
    plant, signals = in_units(PLANTS[name], units, money=size**-0.5)
    run = simulate(scenario(plant) | {"signals": SIGNALS | signals, "solver": solver})
    inputs = {"a.u": run.columns["a.u"] / size}
    assert closed_loop(case(name), inputs)[1] == pytest.approx(optimum(name, False)[1], rel=1e-2)


@pytest.mark.parametrize(
    "name", ["delay", "rate alone", "output limit", "input above its operating point"]
)
def test_a_terminal_set_within_reach_changes_nothing(name):
    data = case(name) | {"horizon": 12}
    run, cost = ours(data | {"terminal_set": True})
    assert cost == pytest.approx(closed_loop(data)[1], rel=1e-3)
    assert not [notice for notice in run.notices if "terminal" in notice]
