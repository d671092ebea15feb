"""Models that leave out what the examples all have, against LQR and CVXPY."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
import yaml
from locations import CASES
from reference import central_cost, central_problem, run_cost, worst_excess
from scipy.linalg import solve_discrete_are

from dmpc_ros import api
from dmpc_ros.agent.messages import Mode
from dmpc_ros.cli.main import main
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import simulate

FAULTS = CASES / "faults"
LIMITS = ["none", "input below", "input above", "state", "rate", "pinned input"]
FLEETS = ["alone", "apart", "only user", "sharing", "relay"]
SOLVERS = [*itertools.product(["pdgd", "admm"], ["daqp", "osqp"]), ("central", "osqp")]


def plant(rng, limits):
    """A stable plant that starts so that LQR would pass the limit, where it has one."""
    n, m = int(rng.integers(1, 4)), 2 if limits == "pinned input" else int(rng.integers(1, 3))
    A = np.eye(n) + 0.2 * rng.standard_normal((n, n))
    A *= rng.uniform(0.7, 0.98) / np.abs(np.linalg.eigvals(A)).max()
    states, side = [f"x{k}" for k in range(n)], 1 if limits == "input below" else -1
    extra = {
        "none": {},
        "input below": {"limits": {"u0": [-0.2, None]}},
        "input above": {"limits": {"u0": [None, 0.2]}},
        "state": {"limits": {"x0": [-0.3, None]}},
        "rate": {"rate_limits": {"u0": 0.15}},
        "pinned input": {"limits": {"u1": [0, 0]}},
    }
    return {
        "time": "discrete",
        "states": states,
        "inputs": [f"u{k}" for k in range(m)],
        "A": A.tolist(),
        "B": rng.uniform(0.2, 0.6, (n, m)).tolist(),
        "cost": {"Q": rng.uniform(1, 5, n).tolist(), "R": 1},
        "initial": {x: side * rng.uniform(0.5, 1.5) for x in states},
        **extra[limits],
    }


def odd_fleet(seed, limits, fleet, horizon, terminal_set):
    """The odd plant, alone or between two ordinary ones."""
    rng = np.random.default_rng([6, seed])
    plants = {"odd": plant(rng, limits)}
    if fleet != "alone":
        plants = {"left": plant(rng, "input above"), **plants, "right": plant(rng, "input above")}
    users = {"only user": ["odd"], "sharing": list(plants), "relay": ["left", "right"]}
    for name in users.get(fleet, []):
        plants[name]["uses"] = {"supply": {"u0": 1}}
    shared = {"supply": {"max": rng.uniform(0.2, 0.3)}} if fleet in users else {}
    return {
        "version": 1,
        "period": 1,
        "horizon": horizon,
        "terminal_set": terminal_set,
        "agents": {
            name: {"model": name, "initial": p.pop("initial")} for name, p in plants.items()
        },
        "models": plants,
        "shared_limits": shared,
        "network": "path",
        "simulation": {"steps": 6},
    }


def runs(data):
    for method, qp in SOLVERS:
        scenario = parse_scenario(data | {"solver": {"method": method, "qp": qp}})
        snapshots = list(simulate(scenario))
        modes = {status.mode for s in snapshots for status in s.statuses.values()}
        assert modes == {Mode.CONTROL}, (method, qp)
        assert worst_excess(scenario, snapshots) <= 1e-6, (method, qp)
        yield scenario, snapshots


def lqr_gain(model):
    P = solve_discrete_are(model.A, model.B, model.Q, model.R)
    return -np.linalg.solve(model.R + model.B.T @ P @ model.B, model.B.T @ P @ model.A)


def first_inputs(scenario):
    """Solve step 0 in CVXPY, with LQR keeping all limits for 64 steps more if that can be done."""
    problem, plants = central_problem(scenario)
    users, ending = sum("supply" in p.model.uses for p in plants), []
    for p in plants:
        model, n = p.model, len(p.A)
        K = lqr_gain(model)
        x = cp.multiply(p.x[-1], p.unit[:n])
        powers = np.array([np.linalg.matrix_power(model.A + model.B @ K, k) for k in range(64)])
        values = [(row @ powers) @ x for row in np.vstack([np.eye(n), K])]
        for value, low, high in zip(values, model.low, model.high, strict=True):
            ending += [value >= low] if np.isfinite(low) else []
            ending += [value <= high] if np.isfinite(high) else []
        if np.isfinite(rate := model.rate_limits[0]):
            ending.append(cp.abs(cp.diff(cp.hstack([p.u[-1:, 0] * p.unit[n], values[n]]))) <= rate)
        if "supply" in model.uses:
            ending.append(values[n] <= scenario.shared_limits["supply"].high / users)
    whole = cp.Problem(problem.objective, problem.constraints + ending)
    for attempt in (whole, problem):
        attempt.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
        if attempt.status == cp.OPTIMAL:
            break
    return np.concatenate([p.u.value[0] * p.unit[len(p.A) :] for p in plants])


def checked(data, tmp_path, capsys):
    path = tmp_path / "odd.yaml"
    path.write_text(yaml.safe_dump(data, sort_keys=False))
    assert main(["check", str(path)]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("method", ["pdgd", "admm", "central"])
def test_no_limits_costs_what_lqr_does(method):
    run = api.simulate(FAULTS / "no_limits.yaml", method=method)
    assert run.cost == pytest.approx(2.12355, rel=1e-5)


@pytest.mark.parametrize("terminal_set", [False, True])
@pytest.mark.parametrize("horizon", [1, 4])
@pytest.mark.parametrize("fleet", ["alone", "apart", "relay"])
def test_a_plant_without_limits_follows_lqr(fleet, horizon, terminal_set):
    for scenario, snapshots in runs(odd_fleet(horizon, "none", fleet, horizon, terminal_set)):
        model = scenario.agents["odd"].model
        K = lqr_gain(model)
        for s in snapshots:
            assert s.inputs["odd"] == pytest.approx(K @ s.states["odd"], abs=1e-6)


@pytest.mark.parametrize(
    ("seed", "shape"), list(enumerate(itertools.product(LIMITS, FLEETS))), ids=str
)
def test_each_shape_matches_cvxpy(seed, shape, tmp_path, capsys):
    data = odd_fleet(seed, *shape, horizon=[1, 2, 1, 6][seed % 4], terminal_set=False)
    expected = central_cost(parse_scenario(data))
    for scenario, snapshots in runs(data):
        assert run_cost(scenario, snapshots) == pytest.approx(expected, rel=2e-3), scenario.solver
    assert "no plan was found" not in checked(data, tmp_path, capsys)


@pytest.mark.parametrize(
    ("seed", "shape"), list(enumerate(itertools.product(LIMITS, FLEETS)))[::2], ids=str
)
def test_each_shape_with_a_terminal_set_starts_as_cvxpy_does(seed, shape, tmp_path, capsys):
    data = odd_fleet(seed, *shape, horizon=[1, 6, 1][seed % 3], terminal_set=True)
    expected = first_inputs(parse_scenario(data))
    for scenario, snapshots in runs(data):
        inputs = np.concatenate(list(snapshots[0].inputs.values()))
        assert inputs == pytest.approx(expected, abs=5e-3), scenario.solver
    assert "no plan was found" not in checked(data, tmp_path, capsys)
