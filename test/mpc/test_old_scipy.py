"""What differs on SciPy 1.8, which Humble has. On a later SciPy, its ways are put back."""

from functools import partial

import fleets
import numpy as np
import pytest
from scipy.optimize import linprog

from dmpc_ros.mpc import terminal
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.model import dynamics
from dmpc_ros.scenario.reading.errors import ScenarioError


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length", [2, 5])
def test_the_depth_does_not_rest_on_the_default_method(monkeypatch, length):
    """A limit on the end of a delay line says something new for as many steps as it is long."""
    monkeypatch.setattr(terminal, "linprog", partial(linprog, method="interior-point"))
    end = np.eye(length)[:1]
    faces = np.vstack([end, -end])
    assert terminal.admissible_depth(np.eye(length, k=1), faces, np.ones(2)) == length


def tanks_with(A):
    data = fleets.shipped("tanks")
    data["models"]["double_tank"] |= {"time": "continuous", "A": A}
    return data


@pytest.mark.parametrize("A", [[[1e40, 0.1], [0.1, -0.4]], [[1e99, 1e99], [-1e99, 1e99]]])
def test_huge_values_are_refused(A):
    with pytest.raises(ScenarioError, match="A: the plant overflows"):
        parse_scenario(tanks_with(A))


@pytest.mark.parametrize("size", [np.inf, np.nan])
def test_an_exponential_that_raises_is_an_overflow(monkeypatch, size):
    monkeypatch.setattr(dynamics, "expm", lambda matrix: int(size))  # its count of squarings
    with pytest.raises(ScenarioError, match="A: the plant overflows"):
        parse_scenario(tanks_with([[1e40, 0.1], [0.1, -0.4]]))
