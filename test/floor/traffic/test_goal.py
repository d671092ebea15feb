"""What a robot can be asked for: a heading, a tolerance, a path, a stop, and a new map."""

import math
from dataclasses import replace

import numpy as np
import pytest
from layouts import judge, layout, swap

from dmpc_ros import api
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.scenario.floor_types import Map
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import close_loop, design
from dmpc_ros.simulation.network import Network

FLOORS = pytest.mark.parametrize("floor", [{}, {"y": [-0.5, 0.5]}], ids=["open", "lane"])


def trip(floor, steps=80, goal=(3, 0), **model):
    return layout([(0, 0)], [goal], "differential", steps, **model) | {"floor": floor}


@FLOORS
def test_it_turns_to_the_heading_and_only_then_has_arrived(floor):
    data = trip(floor)
    data["agents"]["robot_0"]["setpoint"]["heading"] = -2
    network, arrived = design(parse_scenario(data)), []
    for last in close_loop(network):
        if network.agents["robot_0"].progress.arrived:
            arrived.append(last.states["robot_0"])
    assert len(arrived) > 10
    assert np.abs(np.array(arrived) - [3, 0, -2]).max() < 0.04
    assert not last.inputs["robot_0"].any()


@FLOORS
def test_it_sends_zero_within_its_tolerance(floor):
    columns = api.simulate(trip(floor, goal_tolerance=0.5, rate_limits={})).columns
    within = columns["robot_0.x"] > 2.5
    assert within[-1]
    assert not columns["robot_0.speed"][within].any()


@FLOORS
def test_an_empty_path_stops_it_where_it_comes_to_rest(floor):
    network, xs = design(parse_scenario(trip(floor, 50))), []
    for each in close_loop(network):
        xs.append(each.states["robot_0"][0])
        if each.step == 12:
            network.agents["robot_0"].follow(np.zeros((0, 2)))
    assert xs[13] - xs[12] > 0.09
    assert xs[20:] == pytest.approx([xs[13] + 0.15] * 30, abs=0.03)


@pytest.mark.parametrize("stays", [False, True])
def test_one_that_starts_at_its_goal_against_a_wall_does_not_move(stays):
    columns = api.simulate(trip({"y": [-0.25, 2]}, 20, (0, 0), stays=stays)).columns
    assert not np.any([columns["robot_0.speed"], columns["robot_0.turn_rate"]])


def test_robots_that_are_given_each_others_places_start_as_from_a_file():
    data = swap(6, "differential", steps=100)
    expected = api.simulate(data).columns
    events = [
        {"step": 5, "agent": n, "setpoint": a.pop("setpoint")} for n, a in data["agents"].items()
    ]
    network = design(parse_scenario(data | {"simulation": {"steps": 105, "events": events}}))
    for last in close_loop(network):
        assert last.step < 5 or all(agent._advice.priced for agent in network.agents.values())
        assert not last.notices
    assert last.states["robot_0"][0] == pytest.approx(expected["robot_0.x"][-1], abs=0.05)


def test_the_same_goal_again_and_again_changes_nothing():
    data = layout([(-1, 0), (2, 0)], [(2, 0), (-1, 0)], "differential", 100)
    data["floor"] = {"y": [-0.7, 0.7]}
    once = api.simulate(data).columns
    event = {"agent": "robot_0", "setpoint": {"x": 2, "y": 0}}
    data["simulation"]["events"] = [event | {"step": step} for step in range(1, 100)]
    assert (api.simulate(data).columns["robot_0.y"] == once["robot_0.y"]).all()
    assert once["robot_1.x"][-1] == pytest.approx(-1, abs=0.02)


def test_a_dense_path_through_a_narrow_door_is_driven_at_speed_and_not_cut_short():
    walls = [[[1.9, y], [2.1, y], [2.1, y + 3], [1.9, y + 3]] for y in (-2.28, 1.28)]
    data = trip({"obstacles": [{"polygon": each} for each in walls]}, goal=(4, 0))
    x = np.linspace(0, 4, 100)
    path = np.column_stack([x, np.sin(x * math.pi / 4)])
    network = design(parse_scenario(data))
    network.agents["robot_0"].follow(path)
    verdict = judge(data, close_loop(network))
    assert verdict.arrival < 7
    assert np.linalg.norm(verdict.tracks - path, axis=2).min(axis=0).max() < 0.2


def test_a_goal_a_thousand_kilometres_off_is_driven_to():
    data = trip({"obstacles": [{"circle": [2, 0, 0.5]}]}, goal=(1e6, 0))
    assert api.simulate(data).columns["robot_0.x"][-1] > 5


def test_it_waits_for_its_map_and_heeds_a_new_one():
    scenario = parse_scenario(trip({}, 150))
    scenario = replace(scenario, floor=replace(scenario.floor, map_topic="map"))
    network, walls, track = Network(Fleet(scenario)), np.zeros((60, 100), bool), []
    agent = network.agents["robot_0"]
    for each in close_loop(network):
        track.append(each.states["robot_0"][:2])
        if each.step == 10:
            assert agent.progress.why == "it has no map yet"
            assert not track[-1].any()
            agent.set_map(Map(walls.copy(), 0.05, (-1, -1.5, 0)))
        if each.step == 17:
            walls[:45, 58:62] = True  # x from 1.9 to 2.1, and y up to 0.75
            agent.set_map(Map(walls, 0.05, (-1, -1.5, 0)))
    x, y = np.transpose(track)
    assert x[17] > 0.3
    assert agent.progress.arrived
    assert np.hypot((np.abs(x - 2) - 0.1).clip(0), (y - 0.75).clip(0)).min() >= 0.25


def test_a_new_map_does_not_make_one_that_stays_give_way():
    data = layout([(0, 0), (-2, 0)], [(0, 0), (2, 0)], "differential", 60)
    data["agents"]["robot_0"]["stays"] = True
    network, walls = design(parse_scenario(data)), np.zeros((30, 60), bool)
    for each in close_loop(network):
        assert not each.inputs["robot_0"].any()
        network.agents["robot_0"].set_map(Map(walls, 0.1, (-3, -1.5, 0)))
        assert network.agents["robot_0"]._advice.navigator.journey.number == 0
    assert each.states["robot_1"][0] > 1.9


def test_a_pose_in_a_wall_stops_it_with_that_reason():
    fleet = api.FleetController(trip({"obstacles": [{"circle": [0, 2, 1]}]}))
    for _ in range(3):
        inputs = fleet.step({"robot_0": {"x": 0, "y": 2.2, "heading": 0}})
    assert not any(inputs["robot_0"].values())
    assert any("its pose lies in a wall" in notice for notice in fleet.notices)
