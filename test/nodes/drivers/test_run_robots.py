"""`dmpc run --no-plant` on robots that ir-sim moves, through `odom` and `cmd_vel`."""

import math
import os
import signal

import layouts
import pytest
from ros_harness import DMPC

pytest.importorskip("irsim", reason="needs ir-sim")

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from outside_robots import Bases

from dmpc_ros import msg


def on_bases(ros, clock, data):
    """Take the starts out of the file, and put bases there. The second is omnidirectional."""
    data["agents"]["robot_1"]["drive"] = "omnidirectional"
    starts = {name: agent.pop("initial").values() for name, agent in data["agents"].items()}
    robots = {name: ("omni" if name == "robot_1" else "diff", at) for name, at in starts.items()}
    return Bases(ros.node, ros.folder, robots, layouts.RADIUS, clock, ros.every)


def pose_at(x, y, frame="map"):
    pose = PoseStamped()
    pose.header.frame_id, pose.pose.position.x, pose.pose.position.y = frame, float(x), float(y)
    return pose


def test_the_others_arrive_when_one_agent_is_killed_on_the_way_and_so_does_it_later(ros, clock):
    data = layouts.swap(4, "differential", radius=2.5, margin=0.03)
    bases = on_bases(ros, clock, data)
    goals = {name: tuple(agent["setpoint"].values()) for name, agent in data["agents"].items()}
    path = ros.write(data)
    ros.finish(ros.start(*DMPC, "split", path, "--out", "hosts"))
    others = ("--agents", "robot_1,robot_2,robot_3", "--processes", 1, "--out", "run.csv")
    run, victim = ros.run(path, "--no-plant", *others), ros.run("hosts/robot_0.yaml", "--no-plant")

    def there(*names):
        return all(math.dist(bases.place(name), goals[name]) < 0.1 for name in names)

    ros.until(lambda: bases.place("robot_0")[0] < 1.3, "the victim to be under way", timeout=240)
    assert bases.speed("robot_0") > 0.3
    os.kill(victim.pid_of("robot_0"), signal.SIGKILL)
    clock.hurry()
    ros.until(lambda: there("robot_1", "robot_2", "robot_3"), "the living", timeout=240)
    assert math.hypot(*bases.place("robot_0")) < 1.3
    victim.kill()
    ros.run("hosts/robot_0.yaml", "--no-plant")
    ros.until(lambda: there(*goals), "the restarted one", timeout=240)
    run.ctrl_c()
    output = ros.finish(run)
    assert bases.least_gap > 0
    assert not bases.collided
    assert "Driver of" not in output
    assert min(row["clearance"] for row in ros.record() if row["clearance"] < 9) > 0


def test_goals_paths_a_stale_pose_and_frames_that_differ(ros, clock):
    data = layouts.layout([(0, 0, 0), (0, 2, 2.0)], [(0, 0), (0, 2)], "differential", margin=0.03)
    for agent in data["agents"].values():
        del agent["setpoint"]
    bases, statuses = on_bases(ros, clock, data), ros.listen(msg.Status, "/robot_0/status")
    diagnostics = ros.listen(DiagnosticArray, "/diagnostics")
    run = ros.run(ros.write(data), "--no-plant", "--processes", 1)
    goals, paths = (
        ros.publisher(PoseStamped, "/robot_0/goal_pose"),
        ros.publisher(Path, "/robot_1/path"),
    )
    ros.until(lambda: statuses and statuses[-1].mode == msg.Status.MODE_CONTROL)
    clock.hurry()

    def said():
        return " ".join(line.message for array in diagnostics[-1:] for line in array.status)

    goals.publish(pose_at(math.nan, 0))
    paths.publish(Path(poses=[pose_at(math.inf, 0)]))
    paths.publish(Path(poses=[pose_at(0, 2), pose_at(1.5, 2), pose_at(1.5, 3.5)]))
    ros.until(lambda: math.dist(bases.place("robot_1"), (1.5, 2)) < 0.4, "the path's corner")
    ros.until(lambda: math.dist(bases.place("robot_1"), (1.5, 3.5)) < 0.1, "the path's end")
    assert math.hypot(*bases.place("robot_0")) < 0.01

    goals.publish(pose_at(4, 0, "odom"))
    ros.until(lambda: bases.place("robot_0")[0] > 0.5)
    bases.frozen["robot_0"] = bases.odometry["robot_0"]
    ros.until(lambda: bases.speed("robot_0") == 0 and "stale sensor" in said(), "the stop")
    assert bases.place("robot_0")[0] < 1.2
    bases.frozen.clear()
    bases.frames["robot_1"] = "robot_1/odom"
    ros.until(lambda: math.dist(bases.place("robot_0"), (4, 0)) < 0.1, "the goal")
    assert "those of robot_1 'robot_1/odom'" in said()
    run.ctrl_c()
    output = ros.finish(run)
    for words in ("ignoring a goal", "ignoring a path", "its pose is stale", "frame_id 'odom'"):
        assert words in output


def test_the_watchdog_stops_a_base_that_has_none_and_the_summary_does_not_vouch(ros, clock):
    data = layouts.layout([(0, 0, 0), (0, 2, 0)], [(6, 0), (6, 2)], "differential", margin=0.03)
    for agent in data["agents"].values():
        agent["io"] = {"command": {"relay": True}}
    bases, path = on_bases(ros, clock, data), ros.write(data)
    bases.timeout = math.inf
    watchdog = ros.start(*DMPC, "watchdog", path)
    run = ros.run(path, "--no-plant")
    ros.until(lambda: min(bases.place(name)[0] for name in bases.bodies) > 1, "both to drive")
    os.kill(run.pid_of("robot_0"), signal.SIGKILL)
    at, speed, killed = bases.place("robot_0")[0], bases.speed("robot_0"), clock.monotonic()
    assert speed > 0.3
    ros.until(lambda: clock.monotonic() > killed + 4)
    assert bases.speed("robot_0") == 0
    assert bases.place("robot_0")[0] - at < 0.75 * speed
    run.ctrl_c()
    output = ros.finish(run, status=1)
    assert "Least clearance: NOT KNOWN, since the agent or the pose of robot_0 (from" in output
    assert "robot_1 (from" not in output
    assert "set the type" not in watchdog.output
