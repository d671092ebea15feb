"""Robots among walls all get there, calmly, or say why not."""

import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from campaign_floors import trial
from layouts import DRIVES, judge, layout
from locations import ROOT

from dmpc_ros import api
from dmpc_ros.floor.messages import Kind, Move, Table, Trip, flat_trips, flaw_in_move
from dmpc_ros.scenario.floor_types import Map
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import simulate

each_drive = pytest.mark.parametrize("drive", DRIVES)


def box(left, right, bottom, top):
    return {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]}


def arrival(data, **overrides):
    verdict = judge(data, simulate(parse_scenario(data, **overrides)))
    assert verdict.least_gap >= 0
    return verdict.arrival


def case(name):
    path = ROOT / "test" / "cases" / "faults" / "robots" / f"{name}.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(("name", "seconds"), [("corner", 62), ("dock", 15), ("lane", 30)])
def test_the_cases_that_must_arrive(name, seconds):
    assert arrival(case(name)) < seconds


def test_a_robot_that_turns_slowly_blames_nothing():
    run = api.simulate(case("false_wall"))
    assert abs(run.columns["a.heading"][-1]) > 2.5
    assert not run.notices


@pytest.mark.parametrize("seed", range(3))
def test_parked_robots_ignore_noise(seed):
    data = case("jitter")
    data["simulation"]["seed"] = seed
    columns = api.simulate(data).columns
    assert not any(columns[f"{n}.{u}"].any() for n in "ab" for u in ("speed", "turn_rate"))


@pytest.mark.parametrize("top", [3, 0.95, 0.8])
def test_one_that_stays_never_moves_and_is_passed_if_there_is_room(top):
    data = case("dock")
    data["agents"]["docked"]["stays"], data["floor"]["y"] = True, [0, top]
    run = api.simulate(data, steps=250)
    assert not np.any([run.columns["docked.speed"], run.columns["docked.turn_rate"]])
    assert (run.columns["passer.x"][-1] > 1.9) == (top > 0.92)
    assert any("docked is in the way" in notice for notice in run.notices) == (top < 0.92)


DEAD_END = {"x": [-3, 4], "y": [-2, 2], "obstacles": [box(0, 4, 0.3, 2), box(0, 4, -2, -0.3)]}


@each_drive
@pytest.mark.parametrize("loss", [0, 0.3])
@pytest.mark.parametrize("first", [0, 1])
def test_two_in_a_dead_end_back_out_and_change_places(first, loss, drive):
    data = layout([(1.5, 0), (3.5, 0)], [(3.5, 0), (1.5, 0)], drive) | {"floor": DEAD_END}
    data["agents"][f"robot_{first}"]["priority"] = 2
    assert arrival(data, loss=loss) < 25


@each_drive
def test_those_parked_in_a_dead_end_let_another_in_behind_them(drive):
    places = [(1, 0), (2, 0)]
    data = layout([*places, (-2, 1)], [*places, (3.5, 0)], drive) | {"floor": DEAD_END}
    assert arrival(data) < 30


@each_drive
def test_two_pass_at_a_fork_of_lanes_that_each_hold_one(drive):
    walls = [box(-4, -0.3, 0.3, 2), box(0.3, 4, 0.3, 2)]
    data = layout([(-3, 0), (-1.5, 0)], [(3, 0), (-3.5, 0)], drive)
    data["floor"] = {"x": [-4, 4], "y": [-0.3, 2], "obstacles": walls}
    assert arrival(data) < 30


@each_drive
def test_two_squeeze_past_in_a_closed_lane_that_is_just_wide_enough(drive):
    data = layout([(-2, 0), (2, 0)], [(2, 0), (-2, 0)], drive)
    assert arrival(data | {"floor": {"x": [-2.5, 2.5], "y": [-0.54, 0.54]}}) < 30


@each_drive
@pytest.mark.parametrize("half_width", [0.63, 0.7, 0.85, 1.0])
def test_two_pass_at_speed_in_a_long_corridor_with_two_lanes(half_width, drive):
    data = layout([(-6, 0), (6, 0)], [(7, 0), (-7, 0)], drive)
    assert arrival(data | {"floor": {"y": [-half_width, half_width]}}) < 14.5


@each_drive
@pytest.mark.parametrize("half_width", [0.55, 0.63, 0.7, 0.85])
@pytest.mark.parametrize("length", [1, 3])
def test_and_get_past_each_other_where_there_is_no_time_to_change_lanes(length, half_width, drive):
    data = layout([(0, 0), (length, 0)], [(length, 0), (0, 0)], drive)
    assert arrival(data | {"floor": {"y": [-half_width, half_width]}}) < 16


@pytest.mark.parametrize("network", ["complete", "ring"])
def test_at_a_door_they_wait_outside_and_drive_calmly(network):
    starts = [(x, y) for x in (-2.5, 2.5) for y in (-1, 0, 1)]
    data = layout(starts, [(-x, y) for x, y in starts], "differential", 300) | {"network": network}
    walls = [box(-0.5, 0.5, 0.35, 2), box(-0.5, 0.5, -2, -0.35)]
    columns = api.simulate(
        data | {"floor": {"x": [-3, 3], "y": [-2, 2], "obstacles": walls}}
    ).columns
    for name, (start, _) in zip(data["agents"], starts, strict=True):
        x, turn = columns[f"{name}.x"], columns[f"{name}.turn_rate"]
        assert x[-1] == pytest.approx(-start, abs=0.05)
        assert np.count_nonzero(np.diff(np.abs(x) < 0.5)) == 2, "it enters the passage once"
        assert np.count_nonzero(np.diff(np.sign(turn[turn != 0]))) <= 11


def test_the_other_door_is_taken_when_a_robot_dies_in_one():
    walls = [box(-0.2, 0.2, -3, -0.4), box(-0.2, 0.2, 0.4, 1.8)]
    data = layout([(-1, 0), (-3, 0), (3, -2)], [(3, 0), (2, -1), (3, -2)], "differential")
    data["floor"] = {"x": [-4, 4], "y": [-3, 2.6], "obstacles": walls}
    data["simulation"]["events"] = [{"step": 10, "crash": "robot_0"}]
    verdict = judge(data, simulate(parse_scenario(data)), ["robot_1"])
    assert abs(verdict.tracks[-1, 0, 0]) < 0.3
    assert verdict.arrival < 15
    assert verdict.tracks[:, 1, 1].max() > 2


def test_so_it_is_when_a_base_stops_obeying_in_one_and_that_robot_says_so():
    walls = [box(-0.2, 0.2, -3, -0.4), box(-0.2, 0.2, 0.4, 1.8)]
    data = layout([(0, 0), (-3, 0)], [(3, 0), (3, -2)], "omnidirectional")
    fleet = api.FleetController(data | {"floor": {"y": [-3, 2.6], "obstacles": walls}})
    poses = {name: dict(agent["initial"]) for name, agent in data["agents"].items()}
    for _ in range(250):
        inputs, pose = fleet.step(poses)["robot_1"], poses["robot_1"]
        pose |= {axis: pose[axis] + 0.1 * inputs[f"v{axis}"] for axis in "xy"}
    assert (pose["x"], pose["y"]) == pytest.approx((3, -2), abs=0.05)
    assert {n.split("still: ")[1] for n in fleet.notices if "robot_0: stands" in n} == {
        "nothing is in the way, but its commands do not move it"
    }


@pytest.mark.parametrize("seed", range(8))
def test_two_slow_robots_meet_round_the_corner_of_a_tight_door(seed):
    rng = np.random.default_rng(seed)
    half, limits = rng.uniform(0.265, 0.3), {"speed": [-0.3, 0.8], "turn_rate": 1.5}
    ends = [
        (rng.uniform(-2, -0.6), rng.uniform(-1, -0.4)),
        (rng.uniform(-1, 1), rng.uniform(0.5, 1)),
    ]
    data = layout(ends, ends[::-1], "differential", limits=limits, rate_limits={"speed": 0.1})
    walls = [box(-3, -half, -0.05, 0.05), box(half, 3, -0.05, 0.05)]
    assert arrival(data | {"floor": {"x": [-3, 3], "y": [-1.4, 3], "obstacles": walls}}) < 20


@pytest.mark.parametrize("seed", range(9000, 9016))
def test_a_lone_robot_arrives_on_a_random_floor(seed):
    result = trial(seed, 1)
    assert result.arrived, str(result)
    assert not result.touched, str(result)


@pytest.mark.parametrize("seed", range(9000, 9008))
def test_so_does_a_fleet(seed):
    result = trial(seed, 5, loss=0.3 * (seed % 8 > 3))
    assert result.arrived, str(result)
    assert not result.touched, str(result)


def move_with(trips):
    table = Table(np.zeros(15, np.uint64), np.zeros(144))
    return Move("a", 0, (), 0, 0, True, "", None, trips, table)


def test_trips_survive_the_wire_and_bad_ones_are_refused():
    corners, rank = np.arange(6.0).reshape(2, 3), (2.0, 1.0, -0.5, -1.0)
    trips = [
        Trip(k, 7, 5, Kind.TIMED, 1, True, 0.3, 1 + 2j, 3 - 4j, rank, corners[k:]) for k in (0, 1)
    ]
    flat = flat_trips(trips)
    move = move_with(flat)
    assert flaw_in_move(move, 3, 15) is None
    for got, sent in zip(move.trips, trips, strict=True):
        assert got[:-1] == sent[:-1]
        assert (got.corners == sent.corners).all()
    assert flaw_in_move(move_with(flat[:-1]), 3, 15)
    for index, value in [(0, 3), (3, 4), (4, -1), (6, 0), (7, math.nan), (15, 0), (15, 99)]:
        spoilt = flat.copy()
        spoilt[index] = value
        assert flaw_in_move(move_with(spoilt), 3, 15), index


def test_a_long_way_through_many_aisles_is_found_in_a_few_seconds():
    walls = np.zeros((1000, 1000), bool)
    for x in range(20, 980, 30):
        for y in range(20, 900, 150):
            walls[y : y + 130, x : x + 12] = True
    scenario = parse_scenario(layout([(1, 1)], [(99, 99)], "omnidirectional", 40))
    floor = replace(scenario.floor, map=Map(walls, 0.1, (0, 0, 0)))
    *_, last = simulate(replace(scenario, floor=floor))
    assert math.dist(last.states["robot_0"][:2], (1, 1)) > 1
