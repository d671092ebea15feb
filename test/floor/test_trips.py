"""Robots get where they should, or say why not."""

import math
from itertools import pairwise

import layouts
import numpy as np
import pytest
import yaml
from layouts import DRIVES, judge, layout, straight_trip, swap
from locations import ROOT

from dmpc_ros import api
from dmpc_ros.agent.messages import Mode
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import close_loop, design, simulate

each_drive = pytest.mark.parametrize("drive", DRIVES)


def run(data, among=None, **overrides):
    verdict = judge(data, simulate(parse_scenario(data, **overrides)), among)
    assert verdict.least_gap >= 0
    return verdict


def with_events(data, *events):
    data["simulation"]["events"] = list(events)
    return data


@each_drive
@pytest.mark.parametrize("count", [2, 5, 8])
def test_a_symmetric_swap_takes_little_longer_than_the_straight_trip(count, drive):
    data = swap(count, drive)
    assert run(data).arrival <= 1.5 * straight_trip(data)


@each_drive
def test_commands_keep_the_limits_and_the_rate_limits_even_under_loss(drive):
    data = swap(4, drive, radius=2.0, steps=60, rate_limits={"speed": 0.2, "turn_rate": 0.8})
    inputs = np.array([[*s.inputs.values()] for s in simulate(parse_scenario(data, loss=0.7))])
    changes = np.diff(inputs, axis=0, prepend=0)
    if drive == "differential":
        assert (np.abs(changes).max(axis=(0, 1)) <= [0.2 + 1e-9, 0.8 + 1e-9]).all()
        assert ((inputs >= [-0.5, -3]) & (inputs <= [1, 3])).all()
    else:
        assert np.hypot(*changes.T).max() <= 0.2 + 1e-9
        assert np.hypot(*inputs.T).max() <= 1 + 1e-9
    assert np.abs(inputs[..., 0]).max() > 0.5


@each_drive
def test_the_living_arrive_under_loss_with_a_minority_dead_in_the_way(drive):
    data = with_events(swap(5, drive), *({"step": 33, "crash": f"robot_{i}"} for i in (0, 2)))
    verdict = run(data, ["robot_1", "robot_3", "robot_4"], loss=0.4)
    assert verdict.arrival < 20
    assert np.hypot(*verdict.tracks[-1, [0, 2]].T).max() < 1.5, "they must lie in the middle"


def test_a_dead_robot_brakes_at_its_rate_limit_and_goes_on_after_a_restart():
    events = {"step": 10, "crash": "robot_0"}, {"step": 20, "restart": "robot_0"}
    data = with_events(swap(3, "differential"), *events)
    assert api.simulate(data, steps=15).columns["robot_0.speed"][9:] == pytest.approx(
        [1, 0.75, 0.5, 0.25, 0, 0], abs=1e-3
    )
    assert run(data).arrival < 12


@each_drive
def test_one_with_priority_gives_way_less(drive):
    data = swap(2, drive)
    data["agents"]["robot_0"]["priority"] = 10
    sideways = np.abs(run(data).tracks[:, :, 1]).max(axis=0)
    assert sideways[0] < sideways[1] / 3


@each_drive
def test_one_without_a_set_point_makes_way_and_goes_back(drive):
    data = layout([(-2, 0), (0, 0, 1.0)], [(2, 0), (0, 0)], drive, 120)
    data["floor"] = {"y": [-0.45, 0.7]}
    del data["agents"]["robot_1"]["setpoint"]
    verdict = judge(data, simulate(parse_scenario(data)), until_arrival=False)
    parked = np.hypot(*verdict.tracks[:, 1].T)
    assert verdict.arrival < 8
    assert parked.max() > 0.1 > parked[-1]


WALL = [[-0.2, -3], [0.2, -3], [0.2, 1.5], [-0.2, 1.5]]


@each_drive
def test_they_go_round_obstacles_and_touch_none(drive):
    data = layout([(-2, -1), (2, -1), (-2, 0)], [(2, -2), (-2, -2), (2.2, 0.9)], drive)
    obstacles = [{"polygon": WALL}, {"circle": [1.2, 1.0, 0.4]}]
    data["floor"] = {"x": [-3, 3], "y": [-3, 3], "obstacles": obstacles}
    verdict = run(data)
    x, y = verdict.tracks.reshape(-1, 2).T
    assert verdict.arrival < 25
    assert np.hypot((np.abs(x) - 0.2).clip(0), (y - 1.5).clip(0)).min() >= 0.25
    assert np.hypot(x - 1.2, y - 1.0).min() >= 0.65
    assert np.abs([x, y]).max() <= 2.75


def last_step(data, **overrides):
    snapshots = list(simulate(parse_scenario(data, **overrides)))
    return snapshots[-1], " ".join(notice.text for s in snapshots for _, notice in s.notices)


@each_drive
@pytest.mark.parametrize("cause", ["obstacle", "wall", "sealed", "dead", "shared"])
def test_a_blocked_goal_is_reported_and_the_robot_waits_near_it(cause, drive):
    data = layout([(-2, 0), (1, 2), (-3, 3)], [(1, 0), (1, 2), (-3, 3)], drive, 90)
    if cause == "obstacle":
        data["floor"] = {"obstacles": [{"circle": [1, 0, 0.4]}]}
    elif cause == "wall":
        data["agents"]["robot_1"] = {"model": "rover", "initial": {"x": 0, "y": 2}}
        data["floor"] = {"x": [-4, 0.8]}
    elif cause == "sealed":
        wall = [[0.3, -4], [0.5, -4], [0.5, 4], [0.3, 4]]
        data["floor"] = {"y": [-4, 4], "obstacles": [{"polygon": wall}]}
    else:
        data["agents"]["robot_1"] |= {"initial": {"x": 1, "y": 0.1}, "setpoint": {"x": 1, "y": 0}}
        with_events(data, *[{"step": 2, "crash": "robot_1"}] * (cause == "dead"))
    last, said = last_step(data)
    assert last.statuses["robot_0"].target_unreachable
    assert "its goal is blocked" in said
    assert math.dist(last.states["robot_0"][:2], (1, 0)) < 1.05
    assert not last.inputs["robot_0"].any()


@pytest.mark.parametrize(
    ("events", "floor", "why"),
    [
        ([{"step": 3, "crash": "robot_1"}], {}, "no majority: a move needs the votes of 2"),
        ([{"step": 0, "crash": "robot_1"}], {}, "no pose has been received from robot_1"),
        ([], {"y": [-0.4, 0.4], "x": [-1.3, 1.3]}, "robot_1 is in the way"),
    ],
)
def test_one_that_stands_still_says_why(events, floor, why):
    data = with_events(swap(2, "differential", radius=1.0, steps=60), *events) | {"floor": floor}
    last, said = last_step(data)
    assert f"stands still: {why}" in said
    assert not events or why in " ".join(last.statuses["robot_0"].yielded)


def test_a_stale_pose_stops_its_robot_and_no_other():
    data = swap(3, "omnidirectional")
    fleet, speeds = api.FleetController(data), []
    poses = {name: dict(agent["initial"]) for name, agent in data["agents"].items()}
    for step in range(30):
        inputs = fleet.step(
            {k: v for k, v in poses.items() if k != "robot_0" or not 8 <= step < 20}
        )
        speeds.append([math.hypot(*each.values()) for each in inputs.values()])
        for name, pose in poses.items():
            pose |= {axis: pose[axis] + 0.1 * inputs[name][f"v{axis}"] for axis in "xy"}
    assert [speed for speed, *_ in speeds[9:15]] == pytest.approx(
        [1, 0.75, 0.5, 0.25, 0, 0], abs=0.01
    )
    assert min(speeds[19][1:]) > 0.9 < speeds[-1][0]
    assert any("its pose is stale" in notice for notice in fleet.notices)


@each_drive
def test_noisy_poses_within_the_margin_and_a_base_that_lags(drive):
    data = swap(5, drive, radius=2.5, margin=0.06)
    fleet, rng = api.FleetController(data), np.random.default_rng(0)
    poses = np.array([[*agent["initial"].values()] for agent in data["agents"].values()])
    goals, moving, gaps = -poses[:, :2], np.zeros((5, 2)), []
    for _ in range(150):
        seen = poses + rng.normal(0, 0.01, poses.shape)
        readings = [dict(zip(("x", "y", "heading"), each, strict=True)) for each in seen]
        inputs = fleet.step(dict(zip(data["agents"], readings, strict=True)))
        moving += 0.8 * (0.9 * np.array([[*each.values()] for each in inputs.values()]) - moving)
        for pose, u in zip(poses, moving, strict=True):
            pose[:2] = layouts.place_after(pose, u, 0.1, drive == "differential")
            pose[2] += 0.1 * u[1] * (drive == "differential")
        gaps += [math.dist(poses[i, :2], poses[j, :2]) - 0.5 for i in range(5) for j in range(i)]
    assert min(gaps) > 0
    assert np.abs(poses[:, :2] - goals).max() < 0.1


@each_drive
@pytest.mark.parametrize("dense", [False, True])
def test_a_path_is_followed_and_not_cut_short(drive, dense):
    corners = np.array([[0.0, 0], [2, 0], [2, 2], [0, 2], [0, 0.6]])
    path = np.vstack([np.linspace(a, b, 40) for a, b in pairwise(corners)])
    data = layout([(0, 0, 0)], [(0, 0.6)], drive, 130)
    network = design(parse_scenario(data))
    network.agents["robot_0"].follow(path if dense else corners)
    verdict = judge(data, close_loop(network))
    track = verdict.tracks[:, 0]
    assert verdict.arrival < 10
    assert np.linalg.norm(track[:, None] - path, axis=2).min(axis=0).max() < 0.35


def test_a_turtlebot_at_its_own_size_and_period_and_on_a_ring_of_links():
    limits = {"speed": 0.22, "turn_rate": 2.84}
    data = swap(5, "differential", radius=1.0, limits=limits, rate_limits={"speed": 0.1})
    data["models"]["rover"]["radius"] = 0.105
    assert run(data | {"period": 0.2}).arrival < 20
    assert run(data | {"period": 0.2, "network": "ring"}).arrival < 40


def test_the_manuals_example_arrives():
    page = (ROOT / "docs" / "robots.md").read_text(encoding="utf-8")
    data = yaml.safe_load(page.split("```yaml")[1].split("```")[0])
    columns = api.simulate(data).columns
    ends = [columns[f"{name}.{axis}"][-1] for name in data["agents"] for axis in "xy"]
    assert ends == pytest.approx([1, 0, -1, 0, 0, 0], abs=0.05)
    assert columns["clearance"].min() >= 2 * 0.03


def test_osqp_does_as_well():
    data = swap(4, "differential")
    assert run(data | {"solver": {"qp": "osqp"}}).arrival == pytest.approx(
        run(data).arrival, abs=0.5
    )


def test_a_new_set_point_is_taken_and_a_minority_that_is_cut_off_stands_still():
    events = [{"step": 5, "cut": ["robot_0", other]} for other in ("robot_1", "robot_2")]
    events.append({"step": 5, "agent": "robot_1", "setpoint": {"x": -2}})
    last, _ = last_step(with_events(swap(3, "omnidirectional", steps=100), *events))
    assert last.states["robot_0"][0] > 3
    assert last.states["robot_1"][:2] == pytest.approx([-2, -4 * math.sin(math.tau / 3)], abs=0.05)
    assert last.statuses["robot_1"].silent == ("robot_0",)
    assert {status.mode for status in last.statuses.values()} == {Mode.CONTROL}
