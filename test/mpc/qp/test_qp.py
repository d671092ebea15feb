import cvxpy as cp
import fleets
import numpy as np
import pytest
from scipy import sparse

from dmpc_ros import api
from dmpc_ros.mpc import qp
from dmpc_ros.scenario.load import parse_scenario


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


def test_a_variable_that_was_pinned_is_free_again_once_its_bounds_part(backend):
    solver, q = backend(np.eye(2), np.eye(2)), np.array([-1.0, -2.0])
    for low, high in [([0, 0], [3, 3]), ([3, 0], [3, 0]), ([0, 0], [3, 3])] * 2:
        solution = solver.solve(q, np.array(low, float), np.array(high, float))
        assert solution.x == pytest.approx(np.clip([1, 2], low, high), abs=1e-6)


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


def test_sparse_matrices(backend):
    solver = backend(sparse.diags([1.0, 3.0], format="csc"), sparse.csr_matrix([[1.0, 1.0]]))
    solution = solver.solve(np.zeros(2), np.array([4.0]), np.array([np.inf]))
    assert [*solution.x, *solution.multipliers] == pytest.approx([3, 1, -3])


@pytest.mark.parametrize("seed", range(6))
def test_awkward_problems_with_a_planted_answer(backend, seed):
    """More rows bind than there are variables, some twice, and one is an equality."""
    rng = np.random.default_rng(seed)
    root, A = rng.standard_normal((7, 5)), rng.standard_normal((12, 5))
    H, A = root.T @ root, np.vstack([A, 3 * A[:3]])
    solver = backend(H, A)
    for _ in range(20):
        x, binds = rng.standard_normal(5), rng.random(15) < 0.5
        multipliers = binds * rng.choice([0, 1, 1000], 15)
        low, high = np.full(15, -np.inf), A @ x + ~binds * rng.random(15)
        low[0] = high[0] = A[0] @ x
        assert solver.solve(-H @ x - multipliers @ A, low, high).x == pytest.approx(x, abs=1e-7)


@pytest.mark.parametrize(("short", "fits"), [(-1e-7, True), (0, True), (1e-7, False), (1, False)])
def test_a_bound_that_only_just_fits_or_fails(backend, short, fits):
    solver = backend(np.eye(3), np.vstack([np.eye(3), [0.1, 0.2, 0.3]]))
    low, high = np.array([1, 1, 1, -np.inf]), np.array([2, 2, 2, 0.6 - short])
    solution = solver.solve(np.full(3, -5.0), low, high)
    assert (solution is not None) == fits
    assert not fits or solution.x == pytest.approx(np.ones(3), abs=2e-6)


@pytest.fixture
def osqp_work(monkeypatch):
    """Count OSQP's set-ups and iterations."""
    solver = pytest.importorskip("osqp").OSQP
    work, setup, solve = {"setups": 0, "iterations": 0}, solver.setup, solver.solve

    def counted_setup(*args, **settings):
        work["setups"] += 1
        return setup(*args, **settings)

    def counted_solve(*args, **settings):
        result = solve(*args, **settings)
        work["iterations"] += result.info.iter
        return result

    monkeypatch.setattr(solver, "setup", counted_setup)
    monkeypatch.setattr(solver, "solve", counted_solve)
    return work


def test_a_problem_too_large_to_polish_survives_a_failure_without_a_new_setup(osqp_work):
    size = 1000
    solver = qp.Osqp(sparse.identity(size), sparse.vstack([sparse.identity(size), np.ones(size)]))
    q, low = np.full(size, -1.0), np.append(np.zeros(size), -np.inf)
    assert solver.solve(q, low, np.append(np.ones(size), -100)) is None
    assert solver.solve(q, low, np.append(np.ones(size), 100)).x == pytest.approx(0.1, abs=1e-7)
    assert osqp_work["setups"] == 1


@pytest.mark.parametrize("size", [100, 200])
def test_a_far_guess_is_left_to_osqp_and_a_right_one_is_not(osqp_work, size):
    wanted = np.random.default_rng(0).uniform(-3, 3, size)
    solver = qp.Osqp(np.eye(size), np.vstack([np.eye(size)] * 2))
    box = np.ones(2 * size)
    assert solver.solve(-wanted, -box, box).x == pytest.approx(wanted.clip(-1, 1), abs=1e-12)
    spent = osqp_work["iterations"]
    assert 0 < spent <= 500
    wanted *= 1.001
    assert solver.solve(-wanted, -box, box).x == pytest.approx(wanted.clip(-1, 1), abs=1e-12)
    assert osqp_work["iterations"] == spent


@pytest.mark.parametrize("method", ["pdgd", "admm"])
@pytest.mark.parametrize(
    "name", ["tanks", "tanks_contended", "chargers", "buildings", "robots", "fleet_16"]
)
def test_osqp_needs_few_iterations_to_match_daqp(name, method, osqp_work):
    data = fleets.shipped(name)
    exact, run = (
        api.simulate(
            data | {"solver": data.get("solver", {}) | {"qp": each}}, steps=4, method=method
        )
        for each in ("daqp", "osqp")
    )
    assert run.cost == pytest.approx(exact.cost, rel=1e-6)
    assert not run.broke_limit
    assert osqp_work["iterations"] < 4000 * len(parse_scenario(data).agents)
