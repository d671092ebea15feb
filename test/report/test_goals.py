"""Robots' goals in the summary and the record."""

import numpy as np
import pytest
from map_samples import fleet_on

from dmpc_ros.api import FleetController, ScenarioError, simulate
from dmpc_ros.report.kinds import kind_log
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.snapshot import Snapshot


@pytest.mark.parametrize(
    ("keys", "bound"),
    [({}, 0.1), ({"goal_tolerance": 0.01}, 0.1), ({"goal_tolerance": 0.3, "margin": 0.05}, 0.35)],
)
def test_a_robot_is_there_within_its_tolerance_and_margin(keys, bound):
    for off, line in ((bound - 0.001, "all, from step 0"), (bound + 0.001, "0 of 1; not a")):
        log = kind_log(parse_scenario(fleet_on(None, **keys)))
        step = Snapshot(0, {"a": np.array([1 + off, 1, 0])}, {"a": np.zeros(2)}, {}, ())
        log.add(step, {"a": np.array([1, 1, 0])})
        assert log.lines()[0] == f"At their goals: {line}"


def test_the_record_has_the_heading_of_a_set_point_and_of_an_event():
    data = fleet_on(None, setpoint={"x": 1, "y": 1, "heading": 1})
    data["simulation"]["events"] = [{"step": 30, "agent": "a", "setpoint": {"heading": -1}}]
    columns = simulate(data, steps=60).columns
    assert columns["a.heading.target"][[29, 59]].tolist() == [1, -1]
    assert columns["a.heading"][[29, 59]] == pytest.approx([1, -1], abs=0.1)


def test_the_controller_takes_a_heading_only_for_a_robot_that_can_turn():
    data = fleet_on(None)
    data["agents"]["b"]["drive"] = "omnidirectional"
    fleet = FleetController(data)
    fleet.set_point("a", {"heading": -1})
    poses = {name: each["initial"] | {"heading": 0} for name, each in data["agents"].items()}
    assert min(fleet.step(poses)["a"]["turn_rate"] for _ in range(5)) < -0.1
    with pytest.raises(ValueError, match="'heading'"):
        fleet.set_point("b", {"heading": 1})
    data["simulation"]["events"] = [{"step": 1, "agent": "b", "setpoint": {"heading": 1}}]
    with pytest.raises(ScenarioError, match="'heading'"):
        simulate(data)
