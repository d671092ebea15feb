"""Limits that leave out the operating point."""

import numpy as np
import pytest
from model_cases import LAG, scenario

from dmpc_ros.api import simulate
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.scenario.load import parse_scenario

PUMP = LAG | {"uses": {"total": {"u": 1}}}


@pytest.mark.parametrize("method", ["central", "pdgd"])
@pytest.mark.parametrize(
    ("limits", "rests"),
    [({"u": [0.5, 2]}, 0.5), ({"u": [-2, -0.5]}, -0.5), ({"u": [0, 2], "x": [0.7, 3]}, 0.7)],
)
def test_a_plant_without_a_set_point_settles_on_the_nearest_limit(limits, rests, method):
    data = scenario(LAG | {"limits": limits, "setpoint": {}}, steps=40) | {"terminal_set": True}
    columns = simulate(data, method=method).columns
    assert (columns["a.x"][-1], columns["a.u"][-1]) == pytest.approx((rests, rests), abs=1e-4)
    assert limits["u"][0] <= columns["a.u"].min() <= columns["a.u"].max() <= limits["u"][1]


def test_a_plant_that_never_gets_a_command_stays_inside_its_input_limits():
    data = scenario(LAG | {"limits": {"u": [0.5, 2]}}, steps=3)
    data["simulation"]["events"] = [{"step": 0, "crash": "a"}]
    assert simulate(data).columns["a.u"].tolist() == [0.5] * 3


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("loss", [0.3, 1.0])
def test_a_least_input_above_an_equal_share_is_kept_without_trading(loss, sign):
    pump = PUMP | {"uses": {"total": {"u": sign}}}
    limit = {"max": 2.4} if sign > 0 else {"min": -2.4}
    data = scenario(pump | {"limits": {"u": [1.5, 2]}}, pump, limit=limit) | {"terminal_set": True}
    shares = [Fleet(parse_scenario(data)).base_shares(name)[0, 0] for name in "ab"]
    assert 2.4 * np.array(shares) == pytest.approx([1.5, 0.9])
    columns = simulate(data, loss=loss, max_rounds=5).columns
    assert columns["a.u"].min() >= 1.5
    assert 2.3 < np.abs(columns["total"]).max() <= 2.4 + 1e-6


@pytest.mark.parametrize("loss", [0.0, 1.0])
def test_a_user_without_fail_safe_can_rest_under_a_limit_below_the_operating_point(loss):
    pump = PUMP | {"operating_point": {"u": 1}}
    plants = pump | {"limits": {"u": [1, 2]}}, pump | {"fail_safe": {"u": 0}}
    data = scenario(*plants, limit={"max": 1.4}) | {"terminal_set": True}
    columns = simulate(data, loss=loss, max_rounds=5).columns
    assert columns["a.u"].min() >= 1
    assert 1.39 < columns["total"].max() <= 1.4 + 1e-6


def test_a_least_input_is_kept_under_a_schedule_too():
    data = scenario(PUMP | {"limits": {"u": [1.5, 2]}}, PUMP, limit={"max": "supply"})
    run = simulate(data, loss=1.0, max_rounds=5)
    assert run.columns["a.u"].min() >= 1.5
    assert run.columns["total"][4:7] == pytest.approx(1.8, abs=1e-5)
    assert not run.broke_limit
