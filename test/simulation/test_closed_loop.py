"""The whole fleet against a centralised controller that shares no code with it."""

import json

import cvxpy as cp
import fleets
import numpy as np
import pytest
from locations import CASES
from reference import central_cost, run_cost, worst_excess

from dmpc_ros.agent.messages import Mode
from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.simulation.loop import simulate

EXPECTED = json.loads((CASES / "expected.json").read_text())
METHODS = ["pdgd", "admm"]


@pytest.mark.parametrize("name", EXPECTED)
def test_central_gives_the_reference_cost(name):
    cost = run_cost(load_scenario(name, method="central"))
    assert cost == pytest.approx(EXPECTED[name]["closed_loop_cost"], rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "loss", "tolerance"),
    [
        ("tanks", 0.0, 5e-3),
        ("tanks_contended", 0.0, 1e-3),
        ("fleet_16", 0.0, 1e-3),
        ("tanks_contended", 0.3, 2e-3),
        ("fleet_16", 0.3, 2e-3),
    ],
)
def test_the_fleet_comes_close_to_the_reference_cost(name, loss, tolerance, method):
    cost = run_cost(load_scenario(name, method=method, loss=loss))
    assert cost == pytest.approx(EXPECTED[name]["closed_loop_cost"], rel=tolerance)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rounds", [1, 2, 5, 50])
@pytest.mark.parametrize("name", EXPECTED)
def test_an_early_stop_never_passes_the_limit(name, rounds, method):
    scenario = load_scenario(name, method=method, max_rounds=rounds, steps=12)
    snapshots = list(simulate(scenario))
    assert worst_excess(scenario, snapshots) <= 1e-6
    assert max(status.rounds for s in snapshots for status in s.statuses.values()) <= rounds


def assert_matches_cvxpy(data, extra=None, methods=METHODS):
    expected = central_cost(parse_scenario(data), extra)
    alone = run_cost(parse_scenario(data, loss=1, max_rounds=1))
    assert alone > 1.003 * expected, "the fleet must gain by trading"
    for method in methods:
        scenario = parse_scenario(data, method=method)
        snapshots = list(simulate(scenario))
        assert run_cost(scenario, snapshots) == pytest.approx(expected, rel=1e-3), method
        assert worst_excess(scenario, snapshots) <= 1e-6
        assert {status.mode for s in snapshots for status in s.statuses.values()} == {Mode.CONTROL}


@pytest.mark.parametrize("name", ["chargers", "buildings", "robots"])
def test_each_example_matches_cvxpy(name):
    assert_matches_cvxpy(fleets.shipped(name))


@pytest.mark.parametrize(
    ("seed", "size", "shape"), [(21, 4, "path"), (22, 5, "star"), (23, 7, "mesh")]
)
@pytest.mark.parametrize("kind", fleets.KINDS)
def test_random_fleets_match_cvxpy(kind, seed, size, shape):
    assert_matches_cvxpy(fleets.KINDS[kind](seed, size, shape), methods=[*METHODS, "central"])


@pytest.mark.parametrize(("kind", "seed"), [("tanks", 1), ("chargers", 2)])
def test_terminal_sets_that_are_out_of_reach_cost_nothing(kind, seed):
    assert_matches_cvxpy(fleets.KINDS[kind](seed, 6, "star") | {"terminal_set": True})


@pytest.mark.parametrize("kind", fleets.KINDS)
def test_osqp_serves_as_well(kind):
    assert_matches_cvxpy(fleets.KINDS[kind](24, 3, "ring") | {"solver": {"qp": "osqp"}})


def test_an_agent_that_does_not_use_the_limit_relays_it():
    data = fleets.tanks(3, 5, "path")
    for name in ("tank_1", "tank_2"):
        data["agents"][name]["uses"] = {}
    data["shared_limits"]["supply"]["max"] = 1.3
    assert_matches_cvxpy(data)


def test_a_lower_limit_binds_as_an_upper_one_does():
    data = fleets.tanks(4, 4)
    for agent in data["agents"].values():
        agent["initial"] = {"h1": 2 - agent["initial"]["h1"], "h2": 1.28 - agent["initial"]["h2"]}
        agent["fail_safe"] = {"q": 0.6}
    data["shared_limits"]["supply"] = {"min": 0.7}
    assert_matches_cvxpy(data)


def log_cosh(z):
    return cp.logistic(2 * z) - z - np.log(2)


@pytest.mark.parametrize(
    ("terms", "extra"),
    [
        (
            [{"type": "power", "of": "h2", "weight": 200, "exponent": 4}],
            lambda z: 200 * cp.power(z[:, 1], 4),
        ),
        (
            [
                {"type": "log_cosh", "of": "h1", "weight": 0.5, "scale": 0.05},
                {"type": "power", "of": "q", "weight": 0.2, "exponent": 3, "scale": 0.2},
            ],
            lambda z: 0.5 * log_cosh(z[:, 0] / 0.05) + 0.2 * cp.power(cp.abs(z[:, 2] / 0.2), 3),
        ),
    ],
    ids=["power", "log_cosh"],
)
def test_costs_that_are_not_quadratic_match_cvxpy(terms, extra):
    data = fleets.tanks(5, 3)
    data["simulation"]["steps"] = 12
    plain = list(simulate(parse_scenario(data)))
    for agent in data["agents"].values():
        agent["cost"] = agent["cost"] | {"terms": terms}
    assert_matches_cvxpy(data, extra, [*METHODS, "central"])
    scenario = parse_scenario(data)
    assert run_cost(scenario, plain) > 1.003 * run_cost(scenario), "the terms must matter"
