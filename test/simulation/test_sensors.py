"""Scenarios with noisy sensors, jumps and disturbances that no input can hold."""

import re

import fleets
import numpy as np
import pytest
import yaml
from locations import CASES

from dmpc_ros.api import ScenarioError, simulate

FAULTS = CASES / "faults"


def fault(name):
    return yaml.safe_load((FAULTS / f"{name}.yaml").read_text())


def test_a_slow_room_with_a_noisy_sensor_stays_on_its_set_point():
    columns = simulate(fault("noisy_room")).columns
    assert columns["a.T"][1500:].mean() == pytest.approx(21, abs=0.01)
    assert columns["a.P"].std() < 0.1


@pytest.mark.parametrize("noise", [0.0, 0.02])
def test_a_house_in_the_sun_is_not_heated(noise):
    data = fault("sunny_house")
    data["simulation"]["noise"] = {"air": noise}
    run = simulate(data)
    assert run.columns["a.air"][10:].max() < 22
    # Of 9,000 W. Noise may wake the heater a little once the room has come to rest.
    assert run.columns["a.heat"][10:].max() < 1e-6 + 100 * noise
    named = [float(heat) for note in run.notices for heat in re.findall(r"heat = (\S+)", note)]
    assert named == pytest.approx([0], abs=1e-6)


@pytest.mark.parametrize("qp", ["daqp", "osqp"])
@pytest.mark.parametrize("again", [5, 12])
def test_a_car_that_plugs_in_gets_what_it_lacks_and_no_more(again, qp):
    data = fault("plug_in") | {"solver": {"qp": qp}}
    events = data["simulation"]["events"]
    events += [event | {"step": event["step"] + again} for event in events]
    columns = simulate(data).columns
    assert columns["bay_1.missing"].min() >= -1e-7
    assert 0.25 * columns["bay_1.power"].sum() == pytest.approx(8, abs=1e-5)


def test_the_buildings_do_not_chatter_at_a_short_period():
    data = fleets.shipped("buildings") | {"period": 60}
    data["agents"] = {name: {"model": "house"} for name in ("a", "b")}
    data["simulation"] = {"steps": 200, "noise": {"air": 0.05}}
    columns = simulate(data).columns
    # No LQR gain on the air exceeds √(Q/R).
    assert columns["a.heat"].std() < 0.05 * (1 / 5e-8) ** 0.5
    assert columns["a.air"][100:].mean() == pytest.approx(21, abs=0.02)


def test_noise_overcharges_a_car_no_more_than_under_plain_lqr():
    data = fleets.shipped("chargers")
    data["agents"] = {f"bay_{i}": data["agents"]["bay_6"] for i in range(3)}
    data["simulation"] = {"steps": 120, "noise": {"charge": 0.5}}
    columns = simulate(data).columns
    # A charger cannot take back what noise made it give, under any controller.
    rng, plain = np.random.default_rng(0), np.full(200, -45.0)
    for _ in range(120):
        plain += 0.414 * np.clip(-0.611 * (plain + 0.5 * rng.standard_normal(200)), 0, 11)
    over = np.mean([columns[f"{name}.charge"].max() - 80 for name in data["agents"]])
    assert 0 < over < 1.1 * plain.mean()


def test_an_unstable_plant_stops_short_of_where_its_input_could_not_hold_it():
    plant = {"time": "discrete", "states": ["x"], "inputs": ["u"], "A": 1.1, "B": 0.1}
    plant |= {"limits": {"u": [-1, 1]}, "cost": {"Q": 1, "R": 1}}
    data = fault("no_limits") | {"models": {"m": plant}}
    data["agents"]["a"] = {"model": "m", "setpoint": {"x": 3}}
    data["simulation"] = {"steps": 300, "noise": {"x": 0.01}}
    assert simulate(data).columns["a.x"][100:] == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize("spelling", [0.05, [0.05], {"T": "5e-2"}])
def test_sensor_noise_is_a_number_a_list_or_a_map(spelling):
    data = fault("noisy_room")
    unknown = simulate(data, steps=20).columns["a.P"]
    data["models"]["room"]["sensor_noise"] = spelling
    known = simulate(data, steps=20).columns["a.P"]
    assert known.std() < min(unknown.std(), 0.05)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"sensor_noise": {"wall": 1}}, "sensor_noise.wall: unknown measured state"),
        ({"sensor_noise": [1, 1]}, "one standard deviation for each of"),
        ({"sensor_noise": -1}, "sensor_noise: expected a number of at least 0"),
        ({"offset_free": "never"}, "offset_free: expected true or false"),
    ],
)
def test_bad_keys_for_the_estimator_are_refused(keys, cause):
    data = fault("sunny_house")
    data["models"]["house"] |= keys
    with pytest.raises(ScenarioError, match=cause):
        simulate(data)


@pytest.mark.parametrize("steps", [(1, 3), (2, 3), (2, 4), (3, 5)])
def test_two_early_jumps_are_not_taken_for_noise(steps):
    data = fault("plug_in")
    data["models"]["bay"]["offset_free"] = False
    jumps = zip(steps, (6, 0.5), strict=True)
    events = [{"step": k, "agent": "bay_1", "state": {"missing": kwh}} for k, kwh in jumps]
    data["simulation"] = {"steps": 8, "events": events}
    assert simulate(data).columns["bay_1.missing"].min() >= -1e-7
