"""The projection of prices, against SciPy's non-negative least squares."""

import numpy as np
import pytest
from scipy.optimize import nnls

from dmpc_ros.agent.pricing.projection import projection
from dmpc_ros.mpc.qp import BACKENDS


@pytest.mark.parametrize("backend", BACKENDS.values())
@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e8])
def test_a_drifting_problem_is_solved_exactly_and_mostly_without_the_solver(unit, backend):
    rng, solves = np.random.default_rng(0), []

    class Counted(backend):
        def solve(self, *arguments):
            solves.append(1)
            return super().solve(*arguments)

    factor = rng.standard_normal((8, 8)) * 10.0 ** rng.integers(-1, 2, (8, 1))
    M = unit * (factor @ factor.T + np.diag((factor**2).sum(axis=1)) / 5)
    root, project = np.linalg.cholesky(M), projection(M, False, Counted)
    g, patterns = np.zeros(8), set()
    for _ in range(400):
        expected = nnls(root.T, np.linalg.solve(root, g))[0]
        price = project(g)
        assert price * unit == pytest.approx(expected * unit, rel=1e-6, abs=1e-8)
        assert (price >= 0).all()
        patterns.add(tuple(expected > 0))
        g = g + 0.03 * rng.standard_normal(8)
    assert len(patterns) > 5
    assert len(solves) < 200
