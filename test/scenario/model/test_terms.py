"""The cost terms against their definitions and against finite differences."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scenario_samples import lone

from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.model.terms import LogCoshTerm, PowerTerm
from dmpc_ros.scenario.reading.errors import ScenarioError


@pytest.mark.parametrize("e", [-2.0, -0.3, 0.01, 0.7, 3.0])
@pytest.mark.parametrize(
    ("term", "definition"),
    [
        (PowerTerm(1, 3.0, 0.5, 2.0), lambda e: 3 * (e / 0.5) ** 2),
        (PowerTerm(1, 3.0, 0.5, 3.5), lambda e: 3 * abs(e / 0.5) ** 3.5),
        (LogCoshTerm(1, 3.0, 0.5), lambda e: 3 * math.log(math.cosh(e / 0.5))),
    ],
)
def test_value_and_derivatives(term, definition, e):
    z, h = np.array([9.0, e, -9.0]), 1e-6
    steps = h * np.eye(3)
    assert term.value(z) == pytest.approx(definition(e), rel=1e-10)
    slopes = [(term.value(z + d) - term.value(z - d)) / (2 * h) for d in steps]
    np.testing.assert_allclose(term.gradient(z), slopes, rtol=1e-6)
    curvatures = [(term.gradient(z + d) - term.gradient(z - d)) / (2 * h) for d in steps]
    np.testing.assert_allclose(term.hessian(z), curvatures, rtol=1e-5)


@pytest.mark.filterwarnings("error")
def test_extremes():
    term, far = LogCoshTerm(0, 1.0, 1.0), np.array([-1e6])
    assert term.value(far) == pytest.approx(1e6 - math.log(2), rel=1e-15)
    assert (term.gradient(far)[0], term.hessian(far)[0, 0]) == (-1, 0)
    assert term.value(np.array([1e-10])) == pytest.approx(5e-21, rel=1e-12, abs=0)
    assert PowerTerm(0, 1.0, 1.0, 2.0).hessian(np.zeros(1))[0, 0] == 2
    assert PowerTerm(0, 1.0, 1.0, 100.0).value(far) == math.inf


def with_term(**methods):
    bowl = {
        "value": lambda z: z @ z,
        "gradient": lambda z: 2 * z,
        "hessian": lambda z: 2 * np.eye(2),
    }
    term = SimpleNamespace(**(bowl | methods))
    return lone([[0.5]], [[1]], cost={"Q": 1, "R": 1, "terms": [term]}), term


def test_a_term_from_python_is_kept():
    data, term = with_term()
    assert parse_scenario(data).agents["a"].model.terms[0] is term


@pytest.mark.parametrize(
    ("methods", "cause"),
    [
        ({"gradient": lambda z: z[:1]}, r"gradient\(z\) must be finite and of shape \(2,\)"),
        ({"hessian": lambda z: -np.eye(2)}, "not convex"),
        ({"value": lambda z: z[5]}, r"value\(z\) failed"),
    ],
)
def test_a_faulty_term_from_python_is_refused(methods, cause):
    with pytest.raises(ScenarioError, match=rf"cost.terms\[0\]: .*{cause}"):
        parse_scenario(with_term(**methods)[0])
