"""Someone else's simulator closes the loop."""

import math

import pytest

from dmpc_ros import api

METHODS = ["pdgd", "admm", "central"]
NEEDS = {"a": {"missing": 6.0}, "b": {"missing": 3.0}}


def bays(*events):
    bay = {"time": "discrete", "states": ["missing"], "inputs": ["power"], "A": [[1]], "B": [[-1]]}
    bay |= {"offset_free": False, "limits": {"power": [0, "available"]}, "fail_safe": {"power": 0}}
    bay |= {"cost": {"Q": 1, "R": 0.1}, "uses": {"feeder": {"power": 1}}}
    return {
        "version": 1,
        "period": 60,
        "horizon": 4,
        "signals": {"available": 2, "supply": 3},
        "models": {"bay": bay},
        "shared_limits": {"feeder": {"max": "supply"}},
        "agents": {name: {"model": "bay", "initial": NEEDS[name]} for name in NEEDS},
        "network": "ring",
        "simulation": {"steps": 3, "events": list(events)},
    }


def drive(fleet, steps, calls=None):
    """Return the powers, step by step. `calls` maps a step to what happens before it."""
    missing, powers = {name: NEEDS[name]["missing"] for name in NEEDS}, []
    for step in range(steps):
        (calls or {}).get(step, lambda: None)()
        inputs = fleet.step({name: {"missing": value} for name, value in missing.items()})
        missing = {name: value - inputs[name]["power"] for name, value in missing.items()}
        powers.append((inputs["a"]["power"], inputs["b"]["power"]))
    return powers


@pytest.mark.parametrize("method", METHODS)
def test_calls_and_events_both_give_the_run_of_simulate(method):
    faults = [{"step": 2, "crash": "a"}, {"step": 4, "restart": "a"}]
    news = [
        {"step": 1, "signal": "available", "agent": "b", "values": [0.5, 0, 2]},
        {"step": 3, "agent": "a", "setpoint": {"missing": -4}},
    ]
    options = {"method": method, "max_rounds": 10, "loss": 0.2, "seed": 3}
    columns = api.simulate(bays(*faults, *news), steps=9, **options).columns
    expected = list(zip(columns["a.power"], columns["b.power"], strict=True))
    assert drive(api.FleetController(bays(*faults, *news), **options), 9) == expected

    fleet = api.FleetController(bays(*faults), **options)
    calls = {
        1: lambda: fleet.forecast("available", [0.5, 0, 2], agent="b"),
        3: lambda: fleet.set_point("a", {"missing": -4}),  # while it is down
    }
    assert drive(fleet, 9, calls) == expected
    assert expected[2][1] == pytest.approx(0, abs=1e-9)
    assert sum(a for a, _ in expected) > 7
    assert (expected[2][0] == expected[3][0] == 0) == (method != "central")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("silence", [{}, {"a": {}}, {"a": {"missing": math.nan}}])
def test_a_reading_that_is_left_out_is_a_silent_sensor(method, silence):
    fleet = api.FleetController(bays(), method=method, max_rounds=10)
    assert fleet.step(NEEDS)["a"]["power"] > 1
    for _ in range(3):
        inputs = fleet.step({"b": NEEDS["b"]} | silence)
    assert inputs["a"] == {"power": 0}
    assert inputs["b"]["power"] > 1
    assert "step 3: a: the sensor is silent or sends NaN; sending fail_safe" in fleet.notices
    assert fleet.step(NEEDS)["a"]["power"] > 0


def test_bad_calls_name_the_cause_and_change_nothing():
    fleet = api.FleetController(bays(), max_rounds=10)
    for call, arguments, cause in [
        (fleet.step, [NEEDS | {"c": {}}], "unknown agent 'c'"),
        (fleet.step, [{"a": {"mising": 1}}], "a: unknown state 'mising'; did you mean 'missing'"),
        (fleet.step, [{"a": {"missing": "full"}}], "'missing' is not a number"),
        (fleet.step, [{"a": [1.0]}], "a: expected a mapping"),
        (fleet.step, [[1.0, 2.0]], "step takes a mapping"),
        (fleet.set_point, ["c", {"missing": 1}], "unknown agent 'c'"),
        (fleet.set_point, ["a", {"missing": 5, "volts": 1}], "unknown state or input 'volts'"),
        (fleet.set_point, ["a", {"missing": math.inf}], "set-point of 'missing' is inf"),
        (fleet.forecast, ["availble", [0]], "unknown signal 'availble'"),
        (fleet.forecast, ["available", [0], "c"], "unknown agent 'c'"),
        (fleet.forecast, ["available", [0, math.nan]], "NaN"),
        (fleet.forecast, ["available", []], "needs a list"),
        (fleet.forecast, ["supply", [1]], "only if it has a timeout"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call(*arguments)
    assert drive(fleet, 4) == drive(api.FleetController(bays(), max_rounds=10), 4)
