"""Agents with levels, and agents that make room, in closed loop."""

from pathlib import Path

import numpy as np
import pytest
import switching_judge as judge
import yaml
from any_switching import draw
from scipy import optimize

from dmpc_ros.api import simulate

needs_milp = pytest.mark.skipif(not hasattr(optimize, "milp"), reason="needs SciPy 1.9")


def heaters(count, fuse, steps=8, **keys):
    """Return cold rooms with on/off heaters of 3 kW, which all want to run all the time."""
    room = {
        "time": "discrete",
        "states": ["air"],
        "inputs": ["heat"],
        "A": [[0.95]],
        "B": [[0.1]],
        "levels": {"heat": [0, 3]},
        "soft_limits": {"air": {"min": 5, "weight": 1}},
        "cost": {"price": {"heat": 0.01}},
        "uses": {"fuse": {"heat": 1}},
        "fail_safe": {"heat": 0},
    }
    return {
        "version": 1,
        "period": 60,
        "horizon": 6,
        "models": {"room": room | keys},
        "shared_limits": {"fuse": {"max": fuse}},
        "agents": {f"room_{i}": {"model": "room"} for i in range(count)},
        "network": "auto",
        "simulation": {"steps": steps},
    }


def heat(run, data):
    return np.array([run.columns[f"{name}.heat"] for name in data["agents"]])


@pytest.mark.parametrize("options", [{}, {"method": "admm"}, {"loss": 0.3}])
def test_equal_heaters_fill_a_fuse_that_fits_three_exactly(options):
    data = heaters(7, 9)
    found = heat(simulate(data, **options), data)
    assert set(found.ravel()) == {0, 3}
    assert found.sum(axis=0).tolist() == [9] * 8


def test_a_fleet_of_two_cells_leaves_less_than_a_unit_unused_in_each():
    data = heaters(36, 40, steps=2)
    assert 40 - 2 * 3 < heat(simulate(data), data).sum(axis=0).min() <= 40


def test_the_share_of_a_dead_agent_is_left_out_and_the_others_still_pool_theirs():
    data = heaters(5, 10, steps=12)
    data["simulation"]["events"] = [{"step": 0, "crash": "room_2"}]
    assert heat(simulate(data), data).sum(axis=0).tolist() == [6] * 12  # of the 8 that are left


def test_min_run_gives_way_only_to_a_limit_that_falls_and_says_so():
    data = heaters(3, "most", min_run={"heat": 4})
    data["signals"] = {"most": {"values": [6], "timeout": 6000, "fallback": 0}}
    data["simulation"]["events"] = [{"step": 2, "signal": "most", "values": [3]}]
    run = simulate(data)
    found = heat(run, data)
    assert found.sum(axis=0).tolist() == [6, 6, 3, 3, 3, 3, 3, 3]
    assert sorted((found[:, :4] > 0).sum(axis=1)) == [0, 2, 4]
    assert sum("before min_run is over" in notice for notice in run.notices) == 1


@pytest.mark.parametrize("options", [{}, {"method": "admm"}, {"loss": 0.3}])
def test_a_battery_takes_the_surplus_of_the_sun_only_under_offsets(options):
    data = yaml.safe_load((Path(__file__).parents[1] / "cases/export_limit.yaml").read_text())
    assert simulate(data, **options).columns["pv.power"].max() <= 5 + 1e-6
    data["shared_limits"]["export"]["offsets"] = True
    columns = simulate(data, **options).columns
    assert columns["pv.power"][:2] == pytest.approx(8, rel=0.01)
    assert (columns["pv.power"] + columns["battery.out"]).max() <= 5 + 1e-6


def test_a_car_with_a_least_current_makes_room_too():
    best = simulate("solar_house", method="central" if hasattr(optimize, "milp") else "admm").cost
    assert best < -6.7
    assert simulate("solar_house").cost == pytest.approx(best, rel=0.01)


@needs_milp
@pytest.mark.parametrize(
    ("kind", "seed", "loss", "within"),
    [
        ("onoff", 4, 0, 0.05),
        ("onoff", 14, 0.3, 0.05),
        ("mixed", 4, 0, 0.05),
        ("houses", 4, 0, 0.01),
    ],
)
def test_random_fleets_come_near_an_independent_controller(kind, seed, loss, within):
    data = draw(seed, kind)
    best = judge.verdict(data, judge.reference(data).columns)
    found = judge.verdict(data, simulate(data, loss=loss).columns)
    assert max(found.shared, found.own, found.off_level) <= 1e-6
    assert found.above(best) <= within
