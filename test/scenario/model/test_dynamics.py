"""Discretisation and the checks of a plant, which must hold in units of any size."""

import numpy as np
import pytest
from scenario_samples import lone
from scipy.linalg import block_diag
from scipy.signal import cont2discrete

from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError

pytestmark = pytest.mark.filterwarnings("error")


def verdict(data):
    try:
        parse_scenario(data)
    except ScenarioError as error:
        return str(error)
    return "accepted"


def in_other_units(rng, A, B, Q=None, R=None, **keys):
    """Return the scenario with each state and input multiplied by 1e-6, 1 or 1e6."""
    n, m = np.shape(B)
    x, u = rng.choice([1e-6, 1, 1e6], n), rng.choice([1e-6, 1, 1e6], m)
    Q, R = np.eye(n) if Q is None else Q, np.eye(m) if R is None else R
    cost = {"Q": Q / np.outer(x, x), "R": R / np.outer(u, u)}
    return lone(A * np.outer(x, 1 / x), B * np.outer(x, 1 / u), cost=cost, **keys), x, u


@pytest.mark.parametrize("seed", range(10))
def test_zero_order_hold_matches_scipy_in_any_units(seed):
    rng = np.random.default_rng(seed)
    A, B = 5 * rng.normal(size=(4, 4)), rng.normal(size=(4, 2))
    if seed % 2:
        A = np.triu(A)
    data, x, u = in_other_units(rng, A, B, time="continuous")
    model = parse_scenario(data).agents["a"].model
    A_step, B_step, *_ = cont2discrete((A, B, np.eye(4), np.zeros((4, 2))), 0.1)
    np.testing.assert_allclose(model.A / np.outer(x, 1 / x), A_step, atol=1e-10)
    np.testing.assert_allclose(model.B / np.outer(x, 1 / u), B_step, atol=1e-10)


CART = [[1, 0.1], [0, 1]], [[0.005], [0.1]]
CHAIN = np.eye(6) + 1e-3 * np.eye(6, k=1), 1e-3 * np.eye(6)[:, 5:]
TURN = 2 * np.pi / 0.1
CONTINUOUS = {"time": "continuous"}
PLANTS = {
    "cart": (*CART, {}, "accepted"),
    "cart with rounding": ([[1, 0.1], [1e-17, 1]], [[1e-19], [0.1]], {}, "accepted"),
    "six integrators": (*CHAIN, {"measured": ["x0"], "Q": np.diag([1, 0, 0, 0, 0, 0])}, "accepted"),
    "stable part out of reach": (np.diag([1.2, 0.999999]), [[1], [0]], {}, "accepted"),
    "twins, two inputs": (np.eye(2), [[1, 0], [1, 1]], {}, "accepted"),
    "stiff": ([[-1e4, 0], [1e-3, 1e-4]], [[1e4], [0]], CONTINUOUS, "accepted"),
    "unstable part out of reach": (np.diag([0.5, 1.2]), [[1], [0]], {}, "mode at 1.2 (in x1)"),
    "twins, one input": (np.eye(2), [[1], [3]], {}, "cannot be stabilised"),
    "twins, parallel inputs": (np.eye(2), [[1, 2], [3, 6]], {}, "cannot be stabilised"),
    "no input": ([[0]], [[0]], CONTINUOUS, "cannot be stabilised"),
    "conserved volume": ([[-0.3, 0.3], [0.3, -0.3]], [[1], [-1]], CONTINUOUS, "be stabilised"),
    "aliased": ([[0, TURN], [-TURN, 0]], [[0], [1]], CONTINUOUS, "half a cycle"),
    "explosive": ([[1e5]], [[1]], CONTINUOUS, "overflows"),
    "position measured": (*CART, {"measured": ["x0"]}, "accepted"),
    "speed measured": (*CART, {"measured": ["x1"]}, "cannot be observed: its mode at 1 (in x0)"),
    "position weighted": (*CART, {"Q": np.diag([1, 0])}, "accepted"),
    "speed weighted": (*CART, {"Q": np.diag([0, 1])}, "Q gives it no weight"),
    "least effort": ([[1.2]], [[1]], {"Q": np.zeros((1, 1))}, "accepted"),
    "Q of rank one": (*CART, {"Q": np.outer([0.3, 0.7], [0.3, 0.7])}, "accepted"),
    "Q just indefinite": (*CART, {"Q": np.array([[1, 1.0001], [1.0001, 1]])}, "not convex"),
    "Q with a bare product": (*CART, {"Q": np.array([[1, 1e-9], [1e-9, 0]])}, "not convex"),
    "R nearly singular": ([[1]], [[1, 1]], {"R": np.array([[1, 0.9999], [0.9999, 1]])}, "accepted"),
    "R singular": ([[1]], [[1, 1]], {"R": np.ones((2, 2))}, "positive definite"),
}


@pytest.mark.parametrize("name", PLANTS)
def test_the_verdict_is_the_same_in_any_units(name):
    A, B, keys, expected = PLANTS[name]
    rng = np.random.default_rng(0)
    for _ in range(20):
        assert expected in verdict(in_other_units(rng, np.array(A), np.array(B), **keys)[0])


@pytest.mark.parametrize("hidden", [0.9, 1.0, -1.1])
def test_a_mode_hidden_by_a_change_of_basis(hidden):
    rng = np.random.default_rng(3)
    for _ in range(60):
        n, m = rng.integers(1, 7), rng.integers(1, 4)
        A = block_diag(rng.normal(size=(n, n)), hidden)
        A[:n, n] = rng.normal(size=n)
        B = np.vstack([rng.normal(size=(n, m)), np.zeros(m)])
        basis = np.linalg.qr(rng.normal(size=A.shape))[0]
        data = in_other_units(rng, basis @ A @ basis.T, basis @ B)[0]
        assert ("accepted" if hidden == 0.9 else f"mode at {hidden:g} ") in verdict(data)
