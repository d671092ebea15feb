import csv
import inspect

import cvxpy as cp
import fleets
import numpy as np
import pytest
from reference import central_cost

from dmpc_ros import api
from dmpc_ros.cli.main import main
from dmpc_ros.scenario.load import parse_scenario


def test_the_released_names_are_still_there():
    assert {"CostTerm", "Run", "ScenarioError", "simulate"} <= set(api.__all__)
    arguments = {"scenario", "steps", "method", "max_rounds", "loss", "seed"}
    assert arguments <= set(inspect.signature(api.simulate).parameters)


def test_a_run_holds_the_columns_of_the_record(tmp_path):
    run = api.simulate("tanks", steps=5)
    assert main(["simulate", "tanks", "--steps", "5", "--out", str(tmp_path / "run.csv")]) == 0
    with open(tmp_path / "run.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {name: [float(row[name]) for row in rows] for name in rows[0]} == {
        name: list(values) for name, values in run.columns.items()
    }
    assert not run.broke_limit


def test_bad_input_is_a_value_error():
    with pytest.raises(ValueError, match="horizon") as caught:
        api.simulate(fleets.shipped("tanks") | {"horizon": -1})
    assert isinstance(caught.value, api.ScenarioError)


class Exponential:
    """`exp(a·z) − a·z − 1`, which couples both levels."""

    a = np.array([-3.0, -4.0, 0.0])

    def value(self, z):
        return float(np.exp(self.a @ z) - self.a @ z - 1)

    def gradient(self, z):
        return (np.exp(self.a @ z) - 1) * self.a

    def hessian(self, z):
        return np.exp(self.a @ z) * np.outer(self.a, self.a)


def test_a_cost_term_from_python_matches_cvxpy():
    data, a = fleets.shipped("tanks_contended"), Exponential.a
    data["simulation"]["steps"] = 12
    data["models"]["double_tank"]["cost"]["terms"] = [Exponential()]
    expected = central_cost(parse_scenario(data), lambda z: cp.exp(z @ a) - z @ a - 1)
    assert api.simulate(data).cost == pytest.approx(expected, rel=1e-3)
