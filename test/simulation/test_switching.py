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


def test_cars_on_three_phases_make_room_for_each_other():
    car = {
        "time": "discrete",
        "states": ["missing"],
        "inputs": ["amps"],
        "A": [[1]],
        "B": [[-0.05]],
        "levels": {"amps": [0, [6, 32]]},
        "cost": {"price": {"missing": 1}},
        "fail_safe": {"amps": 0},
    }
    uses = [{f"skew_{i}": {"amps": 1}, f"skew_{(i + 1) % 3}": {"amps": -1}} for i in range(3)]
    data = heaters(3, 0, steps=2) | {
        "models": {"car": car},
        "shared_limits": {f"skew_{i}": {"min": -16, "max": 16, "offsets": True} for i in range(3)},
        "agents": {f"car_{i}": {"model": "car", "uses": uses[i]} for i in range(3)},
    }
    columns = simulate(data).columns
    assert np.array([columns[f"car_{i}.amps"] for i in range(3)]) == pytest.approx(32)


@pytest.mark.parametrize(("stored", "first"), [(1, 0), (3, 8)])
def test_a_machine_starts_only_if_the_battery_can_carry_its_whole_run(stored, first):
    store = {"time": "discrete", "A": [[1]], "inputs": ["power"], "offset_free": False}
    store |= {"uses": {"grid": {"power": 1}}, "fail_safe": {"power": 0}}
    battery = {"states": ["kwh"], "B": [[0.25]], "limits": {"kwh": [0, 10], "power": [-6, 6]}}
    machine = {"states": ["left"], "B": [[-0.25]], "levels": {"power": [0, 8]}}
    data = heaters(2, 0, steps=4) | {
        "models": {
            "battery": store | battery | {"cost": {"R": 0.001, "price": {"power": 0.03}}},
            "machine": store | machine | {"min_run": {"power": 3}, "cost": {"price": {"left": 1}}},
        },
        "shared_limits": {"grid": {"max": 5, "offsets": True}},
        "agents": {
            "battery": {"model": "battery", "initial": {"kwh": stored}},
            "machine": {"model": "machine", "initial": {"left": 12}},
        },
    }
    run = simulate(data)
    assert run.columns["machine.power"][:3].tolist() == [first] * 3
    assert not any("min_run" in notice for notice in run.notices)


def test_a_charger_leaves_no_remainder_that_is_too_small_to_take():
    car = {"states": ["missing"], "A": [[1]], "B": [[-0.25]], "levels": {"heat": [0, [1.25, 6.6]]}}
    car |= {"soft_limits": {}, "limits": {"missing": [0, None]}, "cost": {"price": {"missing": 1}}}
    data = heaters(1, 20, steps=3, **car) | {"horizon": 12}
    data["agents"]["room_0"]["initial"] = {"missing": 1.75}  # 0.1 kWh more than one full step
    assert heat(simulate(data), data)[0] == pytest.approx([5.75, 1.25, 0])


def test_the_terminal_sets_of_continuous_plants_cut_no_run_short():
    data = heaters(0, 9, steps=20) | {"horizon": 8, "network": "star"}
    room = data["models"]["room"] | {"A": [[0.92]], "B": [[0.5]], "soft_limits": {}}
    room["cost"] = {"Q": 1, "R": 0.02}
    dwell = {"min_run": {"heat": 2}, "min_rest": {"heat": 2}}
    data["models"] = {
        "smooth": room | {"levels": {}, "limits": {"heat": [0, 3]}},
        "relay": room | dwell | {"levels": {"heat": [0, 4]}},
    }
    plants = (
        ("smooth", 7, 11),
        ("smooth", 9, 10),
        ("relay", 6, 10),
        ("relay", 8, 11),
        ("relay", 10, 10),
    )
    data["agents"] = {
        f"room_{i}": {"model": model, "initial": {"air": start}, "setpoint": {"air": goal}}
        for i, (model, start, goal) in enumerate(plants)
    }
    run = simulate(data)
    assert not any("min_run" in notice for notice in run.notices)
    assert run.cost < 1.03 * simulate(data | {"terminal_set": False}).cost


def test_a_heater_whose_limit_is_a_signal_takes_the_surplus_of_panels():
    data = yaml.safe_load((Path(__file__).parents[1] / "cases/export_limit.yaml").read_text())
    heater = heaters(1, 0, limits={"heat": [0, "sun"]}, uses={"export": {"heat": -1}})
    data["models"]["battery"] = heater["models"]["room"]
    data["shared_limits"]["export"]["offsets"] = True
    run = simulate(data | {"horizon": 8})
    assert run.columns["pv.power"][:2] == pytest.approx(8)
    assert not any("dropping" in notice for notice in run.notices)


@pytest.mark.parametrize(
    "solver", [{"qp": "osqp"}, {"alpha": 0.2, "beta": 0.1}, {"max_rounds": 12}]
)
def test_other_settings_of_the_solver_fill_the_fuse_too(solver):
    data = heaters(4, 7, steps=3) | {"solver": solver}
    assert heat(simulate(data), data).sum(axis=0).tolist() == [6] * 3


def test_a_plant_that_shares_no_limit_still_keeps_to_its_levels():
    data = heaters(1, 0, steps=20, uses={}) | {"shared_limits": {}}
    data["agents"]["room_0"]["initial"] = {"air": 5.5}
    columns = simulate(data).columns
    assert set(columns["room_0.heat"]) == {0, 3}
    assert columns["room_0.air"][-4:].min() > 4.9


@pytest.mark.parametrize("most", [[6.5], [6.5, 6.5, 3.5]])
def test_no_price_winds_up_while_plants_must_stay_on(most):
    data = heaters(5, "most", steps=12, min_run={"heat": 6})
    data["signals"] = {"most": {"values": most[:1], "timeout": 6000, "fallback": 0}}
    data["simulation"]["events"] = [{"step": len(most) - 1, "signal": "most", "values": most[-1:]}]
    prices = simulate(data).columns["room_0.fuse.price"]
    assert prices.max() < 10  # a kW for one step saves at most 0.6
