"""One plant's problem, against LQR, CVXPY and plain simulation."""

import fleets
import numpy as np
import pytest
from problems import first_problem
from reference import central_problem
from scipy.linalg import solve_discrete_are

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.terminal import MAX_DEPTH, admissible_depth
from dmpc_ros.scenario.load import parse_scenario


def loaded(scenario, name):
    view = view_of(Fleet(scenario), name)
    return first_problem(view, view.model.operating_point[len(view.model.states) :])


@pytest.mark.parametrize("horizon", [1, 5, 120])
def test_without_limits_an_unstable_plant_gets_the_lqr_law(horizon):
    A, B, Q = np.array([[1.5, 1.0], [0.0, 1.2]]), np.array([[0.0], [1.0]]), np.diag([1.0, 0.0])
    model = {"time": "discrete", "states": ["x", "v"], "inputs": ["u"], "A": A, "B": B}
    agent = {"model": "m", "cost": {"Q": Q, "R": 2}, "initial": {"x": 1, "v": -0.5}}
    data = {"version": 1, "period": 1, "horizon": horizon, "models": {"m": model}}
    problem = loaded(parse_scenario(data | {"agents": {"a": agent}}), "a")
    states, inputs = problem.trajectory(problem.priced(np.zeros(0), Kind.TERMINAL))

    P = solve_discrete_are(A, B, Q, [[2]])
    K = -np.linalg.solve(2 + B.T @ P @ B, B.T @ P @ A)
    assert inputs == pytest.approx(states[:-1] @ K.T, abs=1e-7)
    assert states[1:] == pytest.approx(states[:-1] @ A.T + inputs @ B.T, abs=1e-7)


@pytest.mark.parametrize("qp", ["daqp", "osqp"])
@pytest.mark.parametrize("kind", ["tanks", "buildings", "chargers"])
def test_the_best_plan_in_a_share_matches_cvxpy(kind, qp):
    pytest.importorskip(qp)
    scenario = parse_scenario(fleets.KINDS[kind](0, 1, "path") | {"solver": {"qp": qp}})
    reference, (plant,) = central_problem(scenario)
    reference.solve("CLARABEL", canon_backend="SCIPY")
    problem = loaded(scenario, next(iter(scenario.agents)))
    plan, price = problem.within(np.ones(scenario.horizon), Kind.STATE)

    n = len(plant.A)
    expected = plant.u.value * plant.unit[n:] + (plant.centre - plant.model.operating_point)[n:]
    assert problem.trajectory(plan)[1] == pytest.approx(expected, abs=1e-4 * plant.unit[n])
    assert price.max() > 0
    assert problem.priced(price, Kind.STATE).usage == pytest.approx(plan.usage, abs=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_the_terminal_set_is_the_states_that_never_break_a_limit(seed):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((3, 3)) + np.eye(3)
    A *= 0.93 / np.abs(np.linalg.eigvals(A)).max()
    C, h = rng.standard_normal((5, 3)), rng.uniform(0.2, 2, 5)
    C, h = np.vstack([C, -C]), np.concatenate([h, rng.uniform(0.2, 2, 5)])
    depth = admissible_depth(A, C, h)

    x = rng.standard_normal((3, 4000)) * rng.uniform(0, 0.5, 4000)
    kept = np.array(
        [(C @ np.linalg.matrix_power(A, k) @ x <= h[:, None]).all(0) for k in range(300)]
    )
    assert 1 < depth < MAX_DEPTH
    assert (kept[:depth].all(0) == kept.all(0)).all()
    assert 0 < kept.all(0).sum() < kept[0].sum()
