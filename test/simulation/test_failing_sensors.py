"""Slow, dead and mixed-rate sensors, on plants that SciPy integrates."""

import math

import numpy as np
import pytest
import yaml
from locations import CASES
from scipy.signal import cont2discrete

from dmpc_ros.api import FleetController, ScenarioError
from dmpc_ros.scenario.load import parse_scenario

BOTH = {"measured": ["air", "floor"]}


def room(**keys):
    data = yaml.safe_load((CASES / "faults" / "slow_thermometer.yaml").read_text())
    data["models"]["room"] |= keys
    return data


def heat(data, sense, steps=432, leak=1.0):
    """Return the air's temperatures, the powers and the notices. `sense` gives the readings."""
    model, fleet = data["models"]["room"], FleetController(data)
    A, B = np.array(model["A"], float), np.array(model["B"], float)[:, None]
    A[0, 0] -= (leak - 1) * 2.78e-5
    A, B, *_ = cont2discrete((A, B, np.eye(2), 0 * B), data["period"])
    x, log = np.array([19, 22.8]), []
    for step in range(steps):
        power = fleet.step({"room": sense(step, *x)})["room"]["heat"]
        log.append((x[0], power))
        x = A @ x + B[:, 0] * power
    return *np.array(log).T, " ".join(fleet.notices)


def thermostat(every, resolution=1e-12):
    held = {}

    def sense(step, air, floor):
        if step % every == 0:
            held["air"] = round(air / resolution) * resolution
        return dict(held)

    return sense


@pytest.mark.parametrize("leak", [1.0, 1.3])
@pytest.mark.parametrize(("every", "resolution"), [(3, 1e-12), (6, 1e-12), (12, 1e-12), (6, 0.1)])
def test_a_reading_that_is_repeated_for_hours_holds_the_set_point(every, resolution, leak):
    air, _, notices = heat(room(), thermostat(every, resolution), leak=leak)
    assert air[144:] == pytest.approx(21.2, abs=max(resolution, 0.02))
    assert air.max() < 21.7
    assert "cannot be reached" not in notices


@pytest.mark.parametrize("nothing", [{}, {"floor": math.nan}, {"floor": 1e300}])
@pytest.mark.parametrize("dies", [0, 30])
def test_the_air_sensor_alone_keeps_the_room_warm_and_the_dead_one_is_named(dies, nothing):
    def sense(step, air, floor):
        return {"air": air} | (nothing if dies <= step < 250 else {"floor": floor})

    air, power, notices = heat(room(**BOTH), sense, leak=1.3)
    assert air[144:] == pytest.approx(21.2, abs=0.1)
    assert power[144:].min() > 0
    assert notices.count("no reading of floor; control goes on") == 1
    assert "step 250: room: readings of floor are back" in notices


def test_a_limit_that_only_the_dead_sensor_measures_stops_the_plant_until_it_is_back():
    def sense(step, air, floor):
        return {"air": air} | ({} if 100 <= step < 110 else {"floor": floor})

    limits = {"heat": [0, 6], "floor": [0, 29]}
    _, power, notices = heat(room(limits=limits, **BOTH), sense, steps=120)
    assert np.flatnonzero(power[90:] == 0).tolist() == list(range(12, 20))
    assert "no reading of floor; the others cannot stand in" in notices


@pytest.mark.parametrize(
    ("timeout", "works"),
    [({"air": 3000}, True), (3600, True), ([3000, 0], True), ({"air": 2999}, False), (None, False)],
)
def test_sensors_at_their_own_rates_need_their_timeouts(timeout, works):
    def sense(step, air, floor):
        return {"floor": floor} | ({} if step % 6 else {"air": air})

    keys = {"limits": {"heat": [0, 6], "air": [0, 30]}, "sensor_timeout": timeout}
    air, _, notices = heat(room(**BOTH, **keys), sense, steps=250, leak=1.3)
    assert ("no reading of air" not in notices) == works
    assert not works or air[144:] == pytest.approx(21.2, abs=0.05)


def test_without_a_timeout_every_repeat_is_a_reading():
    def first_powers(**keys):
        return heat(room(**keys), lambda *_: {"air": 20.9}, steps=30)[1]

    assert first_powers(sensor_timeout=0)[-1] > first_powers()[-1] + 0.1


@pytest.mark.parametrize("timeout", [-1, "soon", {"floor": 60}, [60, 60]])
def test_a_bad_timeout_is_refused(timeout):
    with pytest.raises(ScenarioError, match="sensor_timeout"):
        parse_scenario(room(sensor_timeout=timeout))


CHAIN, APART, CART = [[0.9, 0.1], [0, 0.8]], [[0.9, 0], [0, 0.8]], [[1, 0.1], [0, 1]]
TWINS = {"outputs": ["y", "z"], "C": [[1, 0], [3, 0]], "measured": ["y", "z"]}


@pytest.mark.parametrize("unit", [1, 1e-7, 1e7])
@pytest.mark.parametrize(
    ("A", "keys", "dead", "goes_on"),
    [
        (CHAIN, {}, "b", True),
        (CHAIN, {}, "a", False),  # b does not show the weighted a
        (APART, {}, "b", True),  # b decays, and nothing depends on it
        (APART, {"cost": {"Q": {"a": 1, "b": 1}, "R": 1}}, "b", False),
        (APART, {"soft_limits": {"b": {"max": 1, "weight": 1}}}, "b", False),
        (CHAIN, {"soft_limits": {"b": {"max": 1, "weight": 1}}}, "b", True),
        (CART, {}, "b", True),
        (CART, {}, "a", False),  # the position would drift
        (CART, {"limits": {"b": [-1, 1]}}, "b", False),
        (CHAIN, {"uses": {"total": {"a": 1, "b": 1}}}, "b", False),
        (CHAIN, TWINS | {"limits": {"y": [-1, 1]}}, "y", True),
        (CHAIN, TWINS | {"limits": {"b": [-1, 1]}}, "y", True),  # never measured
    ],
)
def test_which_sensors_a_plant_can_do_without(A, keys, dead, goes_on, unit):
    scale = np.array([1, unit])
    model = {"time": "discrete", "states": ["a", "b"], "inputs": ["u"], "B": [1, unit]}
    model |= {"A": np.array(A) * scale[:, None] / scale, "cost": {"Q": {"a": 1}, "R": 1}} | keys
    data = {"version": 1, "period": 1, "horizon": 5, "models": {"m": model}}
    data |= {"agents": {"one": {"model": "m"}}}
    if "uses" in keys:
        data["shared_limits"] = {"total": {"max": 1}}
    read = parse_scenario(data).agents["one"].model
    assert read.can_do_without([read.states.index(dead)]) == goes_on
