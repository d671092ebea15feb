import cvxpy as cp
import numpy as np
import pytest

from dmpc_ros.mpc import qp
from dmpc_ros.scenario.types import ScenarioError


@pytest.fixture(params=sorted(qp.BACKENDS))
def backend(request):
    pytest.importorskip(request.param)
    return qp.BACKENDS[request.param]


@pytest.mark.parametrize("seed", range(4))
def test_a_run_of_problems_matches_cvxpy(backend, seed):
    rng = np.random.default_rng(seed)
    root, A = rng.standard_normal((8, 6)), rng.standard_normal((9, 6))
    solver = backend(root.T @ root, A)
    for _ in range(4):
        q, high = 5 * rng.standard_normal(6), rng.uniform(0.1, 1, 9)
        low = np.where(np.arange(9) < 4, -high, -np.inf)
        x = cp.Variable(6)
        sides = [A @ x <= high, A[:4] @ x >= low[:4]]
        cp.Problem(cp.Minimize(cp.sum_squares(root @ x) / 2 + q @ x), sides).solve(cp.CLARABEL)
        multipliers = sides[0].dual_value - np.pad(sides[1].dual_value, (0, 5))

        solution = solver.solve(q, low, high)
        assert solution.x == pytest.approx(x.value, abs=1e-5)
        assert solution.multipliers == pytest.approx(multipliers, abs=1e-4)
        assert (A @ solution.x <= high + 1e-8).all()


@pytest.mark.parametrize(
    ("q", "low", "high"),
    [
        pytest.param([0, 0], [1, 1, -np.inf], [2, 2, 1], id="infeasible"),
        pytest.param([0, 0], [1, 1, 0], [0, 2, 9], id="reversed"),
        pytest.param([np.nan, 0], [0, 0, 0], [1, 1, 1], id="nan"),
    ],
)
def test_a_failed_solve_gives_nothing_and_the_next_one_works(backend, q, low, high):
    solver = backend(np.eye(2), np.array([[1.0, 0], [0, 1], [1, 1]]))
    good = np.array([-3.0, -3]), np.zeros(3), np.ones(3)
    assert solver.solve(*good).x == pytest.approx([0.5, 0.5])
    assert solver.solve(*(np.array(v, dtype=float) for v in (q, low, high))) is None
    assert solver.solve(*good).x == pytest.approx([0.5, 0.5])


def test_a_bound_that_binds_may_be_lifted(backend):
    solver = backend(np.eye(1), np.eye(1))
    q, low = np.array([-3.0]), np.array([-np.inf])
    assert solver.solve(q, low, np.ones(1)).x == pytest.approx([1])
    assert solver.solve(q, low, -low).x == pytest.approx([3])


def test_no_rows(backend):
    solution = backend(2 * np.eye(2), np.zeros((0, 2))).solve(np.ones(2), np.zeros(0), np.zeros(0))
    assert solution.x == pytest.approx([-0.5, -0.5])


def test_daqp_is_the_default_and_osqp_stands_in(monkeypatch):
    monkeypatch.setattr(qp, "find_spec", lambda name: object())
    assert (qp.backend_name(None), qp.backend_name("osqp")) == ("daqp", "osqp")
    monkeypatch.setattr(qp, "find_spec", lambda name: None)
    assert qp.backend_name(None) == "osqp"
    with pytest.raises(ScenarioError, match="daqp is not installed"):
        qp.backend_name("daqp")
