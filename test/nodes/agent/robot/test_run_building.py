"""`dmpc run --no-plant` in place of Nav2's navigation stack, with ir-sim as the building."""

import math
import re

import numpy as np
import pytest
from locations import ROOT
from ros_harness import DMPC, LOSSY

pytest.importorskip("irsim", reason="needs ir-sim")

from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path

from dmpc_ros import msg

RADIUS = 0.2
SUCCEEDED, CANCELED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_CANCELED
ABORTED = GoalStatus.STATUS_ABORTED
# Two rooms, and between them a passage that is 2 m long and too narrow for two robots.
WALLS = [(-5.2, -2.7, 5.2, -2.5), (-5.2, 2.5, 5.2, 2.7), (-5.2, -2.5, -5, 2.5), (5, -2.5, 5.2, 2.5)]
WALLS += [(-1, 0.4, 1, 2.5), (-1, -2.5, 1, -0.4)]


def fleet(names, **keys):
    io = {"state": {"type": "tf2_msgs/msg/TFMessage"}, "scan": {"topic": "scan"}}
    model = {"drive": "differential", "radius": RADIUS, "margin": 0.08, "goal_tolerance": 0.08}
    model |= {"limits": {"speed": [-0.2, 0.5], "turn_rate": 2}, "rate_limits": {"speed": 0.15}}
    return {
        "version": 1,
        "period": 0.1,
        "horizon": 15,
        "models": {"bot": model | keys},
        "floor": {"map": {"topic": "map"}},
        "agents": {name: {"model": "bot", "io": io} for name in names},
    }


def is_at(world, name, x, y, heading=None):
    turned = heading is None or abs(math.remainder(world.heading(name) - heading, math.tau)) < 0.2
    return turned and math.dist(world.place(name), (x, y)) < 0.15


def test_four_robots_share_a_passage_and_go_round_someone(ros, clock, nav2, building):
    starts = {"a": (-4, 1, 0), "b": (-4, -1, 1), "c": (4.2, 0, 3), "d": (4, 1.5, -2)}
    goals = {"a": (4.2, 0, 1.5), "b": (4, -1.5, 3), "c": (-4, -1.2, 0), "d": (-4, 1.2, -1.5)}
    person = (2.8, 0, 0.25)  # on the straight ways of a and c
    world = building.Building(ros, clock, starts, RADIUS, WALLS, [person])
    world.serve_map()
    clients = {name: nav2.Client(ros, name) for name in starts}
    run = ros.run(ros.write(fleet(starts)), "--no-plant", "--processes", 1)
    results = [clients[name].send(nav2.pose_at(*goal)) for name, goal in goals.items()]
    clock.hurry()
    limit = clock.monotonic() + 150
    ros.until(
        lambda: all(r.done() for r in results) or world.collided or clock.monotonic() > limit,
        "all to arrive",
        timeout=480,
    )
    run.ctrl_c()
    output = ros.finish(run)
    assert not world.collided, output
    assert world.least_gap > 0
    assert [each.result().status for each in results] == [SUCCEEDED] * 4, output
    for name, goal in goals.items():
        assert is_at(world, name, *goal)
        assert np.hypot(*np.subtract(world.tracks[name], person[:2]).T).min() > RADIUS + person[2]
        by_odometry = building.matrix(*starts[name]) @ world.odometry[name]
        assert math.dist(by_odometry[:2, 2], goal[:2]) > 0.3
    assert world.largest_jump > 0.03
    assert "ignoring" not in output
    assert "taken to be" not in output


def test_the_two_turtlebots_of_the_manual_swap_places(ros, clock, nav2, building):
    page, path = (
        (ROOT / "docs/turtlebots.md").read_text(encoding="utf-8"),
        ros.folder / "fleet.yaml",
    )
    path.write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    room = [(-2.2, -2.2, 2.2, -2), (-2.2, 2, 2.2, 2.2), (-2.2, -2, -2, 2), (2, -2, 2.2, 2)]
    starts, goals = {"left": (-1, 0, 0), "right": (1, 0, 3.14)}, {"left": 1, "right": -1}
    world = building.Building(ros, clock, starts, 0.11, room, shared=True)
    world.timeout = math.inf
    world.serve_map()
    clients = {name: nav2.Client(ros, name) for name in starts}
    ros.finish(ros.start(*DMPC, "check", path))
    ros.start(*DMPC, "watchdog", path)
    run = ros.run(path, "--no-plant", "--processes", 1)
    results = [clients[name].send(nav2.pose_at(x, 0)) for name, x in goals.items()]
    clock.hurry()
    ros.until(lambda: all(each.done() for each in results), "both to arrive")
    assert [each.result().status for each in results] == [SUCCEEDED] * 2
    assert all(is_at(world, name, x, 0, 0) for name, x in goals.items())
    run.ctrl_c()
    assert "taken to be" not in ros.finish(run)
    assert not world.collided


def test_a_robot_says_what_it_lacks_and_stops_when_it_loses_it(ros, clock, nav2, building):
    world = building.Building(ros, clock, {"a": (-4.5, 0, 0)}, RADIUS, WALLS)
    world.localised = False
    diagnostics = ros.listen(DiagnosticArray, "/diagnostics")
    run = ros.run(ros.write(fleet("a")), "--no-plant")
    goals = ros.publisher(PoseStamped, "/a/goal_pose")
    goals.publish(nav2.pose_at(4.5, 0))
    clock.hurry()

    def wait(seconds):
        limit = clock.monotonic() + seconds
        ros.until(lambda: clock.monotonic() > limit)

    def says(words):
        ros.until(lambda: words in run.output, words)

    says(
        "no pose from /a/tf: there is no transform from 'map' to 'base_link', whose chain ends at"
        " 'odom'. The frames seen are base_link, footprint, laser, odom"
    )
    ros.until(lambda: diagnostics and "whose chain ends" in str(diagnostics[-1]), "diagnostics")
    world.localised = True
    world.serve_map(OccupancyGrid(info=world.grid.info))
    says("ignoring a map on /a/map: it has 0 cells, and not 208 by 108")
    wait(3)
    assert is_at(world, "a", -4.5, 0)
    world.serve_map()
    for part, seconds in (("scanning", 2.5), ("localised", 6.5)):
        ros.until(lambda: world.speed("a") > 0.3, "the robot to drive")
        setattr(world, part, False)
        wait(seconds)
        assert world.speed("a") == 0
        wait(5)
        assert world.speed("a") == 0
        setattr(world, part, True)
    says("the transform from 'map' to 'odom' has not been renewed for 5 s")
    ros.until(lambda: is_at(world, "a", 4.5, 0), "the goal")
    run.ctrl_c()
    ros.finish(run)
    assert not world.collided


def test_each_way_in_which_a_goal_ends(ros, clock, nav2, building):
    world = building.Building(ros, clock, {"a": (-4, -1.5, math.pi / 2)}, RADIUS, WALLS)
    world.serve_map()
    client, pose_at = nav2.Client(ros, "a"), nav2.pose_at
    statuses = ros.listen(msg.Status, "/a/status", LOSSY)
    run = ros.run(ros.write(fleet("a", goal_heading=True)), "--no-plant")
    goals, paths = ros.publisher(PoseStamped, "/a/goal_pose"), ros.publisher(Path, "/a/path")
    ros.until(lambda: statuses and statuses[-1].mode == msg.Status.MODE_CONTROL)
    clock.hurry()

    def outcome(future):
        ros.until(future.done, "the result")
        answer = future.result()
        return answer.status, answer.result.error_code, answer.result.error_msg

    def under_way():
        future = client.send(pose_at(4, 0))
        ros.until(lambda: client.feedback and world.speed("a") > 0.3, "the robot to drive")
        return future

    def stops():
        at, limit = world.place("a").copy(), clock.monotonic() + 4
        ros.until(lambda: clock.monotonic() > limit)
        return world.speed("a") < 0.01 and math.dist(at, world.place("a")) < 0.4

    # The odometry's x axis points north. A goal that is refused leaves the present one alone.
    first = client.send(pose_at(2, -1, -math.pi / 2, "odom"))
    feedback = client.feedback
    status, code, why = outcome(client.send(pose_at(0, 0, frame="dock")))
    assert (status, code) == (ABORTED, 9002)
    assert "no transform from 'map' to 'dock'" in why
    assert outcome(client.send(pose_at(math.nan, 0)))[::2] == (
        ABORTED,
        "its position is not finite",
    )
    assert outcome(first) == (SUCCEEDED, 0, "")
    assert is_at(world, "a", -3, 0.5, 0)
    assert max(each.distance_remaining for each in feedback) == pytest.approx(math.hypot(2, 1), 0.2)
    assert feedback[-1].distance_remaining < 0.15
    assert feedback[-1].navigation_time.sec >= 4
    assert feedback[-1].current_pose.header.frame_id == "map"
    assert feedback[-1].current_pose.pose.position.x == pytest.approx(-3, abs=0.15)

    cancelled = under_way()
    client.handle.cancel_goal_async()
    assert outcome(cancelled)[0] == CANCELED
    assert stops()

    replaced, stopped = client.send(pose_at(-4, 2)), under_way()
    assert outcome(replaced) == (ABORTED, 9000, "a new goal has replaced it")
    paths.publish(Path())
    assert outcome(stopped) == (ABORTED, 9000, "an empty path stopped it")
    assert stops()

    replaced = client.send(pose_at(4, 0))
    goals.publish(pose_at(-2.5, -1, 2.0))
    assert outcome(replaced)[0] == ABORTED
    ros.until(lambda: is_at(world, "a", -2.5, -1, 2.0) and world.speed("a") == 0, "the heading")

    end = building.planar(
        building.matrix(*world.place("a"), world.heading("a")) @ building.matrix(1, 0, 0)
    )[:2]
    ahead = Path(poses=[pose_at(x, 0, frame="") for x in (0, 1)])
    ahead.header.frame_id = "base_link"
    paths.publish(ahead)
    ros.until(lambda: is_at(world, "a", *end), "the path's end")

    sent = clock.monotonic()
    status, code, why = outcome(client.send(pose_at(0, 1.5)))  # in a wall
    assert (status, code) == (ABORTED, 208)
    assert why.startswith("the goal was blocked for 30 s")
    assert clock.monotonic() >= sent + 29.9

    last = client.send(pose_at(-4, -2))
    ros.until(lambda: len(client.feedback) > 3)
    run.ctrl_c()
    assert outcome(last) == (ABORTED, 9000, "the agent was stopped")
    ros.finish(run)
    assert not world.collided
