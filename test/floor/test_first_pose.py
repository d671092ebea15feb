"""Robots whose first poses overlap, or lie far from `initial`, as with plain wheel odometry."""

import math
import random

import layouts
import numpy as np
import pytest

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.floor.robot import RobotAgent
from dmpc_ros.floor.view import robot_view
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.plants.robot import moved
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.simulation.network import Network


def fleet(count):
    starts = [(3.0 * i, 5.0, 1.0) for i in range(count)]
    goals = [(9 * math.cos(2 * i), 9 * math.sin(2 * i)) for i in range(count)]
    return layouts.layout(starts, goals, "differential")


def drive(network, poses, steps):
    """Move the robots from `poses`, and return each step's statuses."""
    specs, found = network.fleet.scenario.agents, []
    applied = {name: np.zeros(2) for name in poses}
    for step in steps:
        found.append(network.run_step(step, dict(poses), applied)[0])
        applied = {name: status.command for name, status in found[-1].items()}
        for name, command in applied.items():
            poses[name] = moved(specs[name].model.robot, poses[name], command, 0.1)
    return found


@pytest.mark.parametrize("seed", range(30))
def test_those_whose_discs_overlap_are_held_and_say_so_and_no_others(seed):
    chance = random.Random(seed)
    data = fleet(chance.randint(2, 5))
    for agent in data["agents"].values():
        agent |= {"radius": chance.uniform(0.1, 0.3), "margin": chance.choice([0, 0.02, 0.2])}
    spread = chance.choice([0, 0.5, 1])
    poses = {n: np.array([spread * chance.random() for _ in range(3)]) for n in data["agents"]}
    reach = {
        a: min(
            math.dist(poses[a][:2], poses[b][:2]) / (one["radius"] + other["radius"])
            for b, other in data["agents"].items()
            if b != a
        )
        for a, one in data["agents"].items()
    }
    steps = drive(Network(Fleet(parse_scenario(data))), poses, range(15))
    for name, ratio in reach.items():
        said = ["first pose overlaps" in " ".join(each[name].yielded) for each in steps]
        if ratio < 1:
            assert all(said)
            assert not any(each[name].command.any() for each in steps)
        elif ratio > 1.01:
            assert not any(said)


def test_they_drive_off_once_their_poses_are_put_right():
    data = fleet(2)
    network = Network(Fleet(parse_scenario(data)))
    poses = {name: np.zeros(3) for name in data["agents"]}
    drive(network, poses, range(5))
    poses = {name: spec.initial for name, spec in network.fleet.scenario.agents.items()}
    for status in drive(network, poses, range(5, 25))[-1].values():
        assert status.command[0] > 0
        assert not status.yielded


@pytest.mark.parametrize(
    ("pose", "placed", "warns"),
    [
        ((0, 0, 0), True, True),
        ((0, 5, -1), True, True),
        ((0.05, 4.95, 1.2 - math.tau), True, False),
        ((7, 7, 0), False, False),
    ],
)
def test_a_first_pose_far_from_initial_is_warned_of_at_once_and_for_a_while(pose, placed, warns):
    data = fleet(1)
    if not placed:
        del data["agents"]["robot_0"]["initial"]
    robot = RobotAgent(robot_view(Fleet(parse_scenario(data)), "robot_0"), 1, None, lead=0.5)
    said = []
    for step in range(120):
        outputs = robot.begin(step, step, step + 0.04, np.array(pose, float), np.zeros(2))
        outputs += robot.poll(step + 0.04)
        (status,) = (each.status for each in outputs if hasattr(each, "status"))
        said.append("and its `initial` x = 0, y = 5, heading = 1." in " ".join(status.yielded))
    assert said[0] == warns
    assert not said[-1]


@pytest.mark.parametrize("zero", [0, 0.0, "0e0"])
def test_a_watchdog_of_0_is_refused(zero):
    data = fleet(1)
    data["agents"]["robot_0"]["watchdog"] = zero
    with pytest.raises(ScenarioError, match=r"watchdog.*the base never stops"):
        parse_scenario(data)


def test_a_base_that_ignores_its_commands_is_not_blamed_on_a_wall():
    network, said = Network(Fleet(parse_scenario(fleet(1)))), set()
    for step in range(80):
        statuses, _ = network.run_step(step, {"robot_0": np.array([0, 5, 1.0])}, {"robot_0": None})
        said.update(statuses["robot_0"].yielded)
    assert said == {"note: stands still: nothing is in the way, but its commands do not move it"}
