"""Weights that are semidefinite but for the digits that were left off."""

import numpy as np
import pytest
import yaml
from locations import CASES
from scipy.linalg import solve_discrete_are

from dmpc_ros import api
from dmpc_ros.scenario.load import parse_scenario

ROUNDED = CASES / "faults" / "rounded_weight.yaml"


def model_with(**cost):
    data = yaml.safe_load(ROUNDED.read_text(encoding="utf-8"))
    data["models"]["plant"]["cost"] = {"Q": 1, "R": 1} | cost
    return parse_scenario(data).agents["one"].model


def test_it_runs_at_the_cost_of_the_exact_weight():
    model, C = model_with(), np.array([[0.3, 0.7, 1 / 3]])
    P = solve_discrete_are(model.A, model.B, C.T @ C, model.R)
    assert api.simulate(ROUNDED).cost == pytest.approx(P[0, 0], rel=1e-3)


@pytest.mark.parametrize("key", ["Q", "P"])
@pytest.mark.parametrize(("form", "decades"), [(".2f", 0), (".4f", 1), (".3g", 4), (".5e", 4)])
def test_typed_products_are_made_semidefinite_and_hardly_change(key, form, decades):
    rng = np.random.default_rng(decades)
    for _ in range(25):
        C = rng.uniform(1, 3, (rng.integers(1, 3), 3)) * rng.choice([-1, 1], 3)
        C *= 10 ** rng.uniform(-decades, decades, 3)
        exact = C.T @ C
        typed = [[float(format(value, form)) for value in row] for row in exact]
        size = np.outer(*[np.sqrt(np.diag(exact))] * 2)
        weight = getattr(model_with(**{key: typed}), key)
        assert np.linalg.eigvalsh(weight / size)[0] > -1e-9
        assert weight / size == pytest.approx(exact / size, abs=0.03)


def test_a_small_square_may_round_to_zero():
    C = np.array([[0.61, 0.00412, 0]])
    Q = model_with(Q=(C.T @ C).round(4).tolist()).Q
    assert np.linalg.eigvalsh(Q)[0] >= 0
    assert np.abs(Q - C.T @ C).max() < 1e-4


@pytest.mark.parametrize("key", ["Q", "P"])
@pytest.mark.parametrize(
    "weight",
    [
        [[1, 1.1, 0], [1.1, 1, 0], [0, 0, 1]],
        [[1e6, 2000, 0], [2000, 1, 0], [0, 0, 1]],
        [[1e-4, 2e-4, 0], [2e-4, 3e-4, 0], [0, 0, 1e-4]],
        [[0.09, 0.21, 0.1], [0.21, 0.49, 0.2353], [0.1, 0.2353, 0.1111]],  # a slip in one digit
    ],
)
def test_more_than_rounding_is_refused(key, weight):
    with pytest.raises(api.ScenarioError, match="not convex"):
        model_with(**{key: weight})
