"""`dmpc run --no-plant` against drivers that know nothing of this package."""

import math

import pytest
from ros_harness import shipped

from dmpc_ros import msg

pytest.importorskip("sensor_msgs.msg")

from outside_drivers import Robots, SimulatedRooms, TankRig

CONTROL, HOLD, STALE = msg.Status.MODE_CONTROL, msg.Status.MODE_HOLD, msg.Status.MODE_STALE


def test_a_tank_rig_reaches_its_set_points_and_survives_bad_sensors(ros):
    period, limit = 0.25, 1.5
    targets = {"tank_1": 0.85, "tank_2": 0.7, "tank_3": 0.64, "tank_4": 0.5}
    data = shipped("tanks_contended") | {"period": period}
    data["shared_limits"]["total_inflow"]["max"] = limit
    # Real drivers make no use of these.
    data["simulation"] = {"steps": 3, "events": [{"step": 1, "crash": "tank_1"}]}
    for name, agent in data["agents"].items():
        joints = {"h1": f"position[{name}_upper]", "h2": f"position[{name}_lower]"}
        agent["setpoint"] = {"h2": targets[name]}
        agent["io"] = {
            "state": {"type": "sensor_msgs/msg/JointState", "topic": "/rig/joint_states"},
            "command": {"type": "std_msgs/msg/Float64MultiArray", "topic": f"/rig/{name}/commands"},
        }
        agent["io"]["state"]["fields"] = joints
    statuses = {name: ros.listen(msg.Status, f"/{name}/status") for name in targets}
    run = ros.run(ros.write(data), "--no-plant", "--processes", 2, "--out", "run.csv")
    ros.until(lambda: all(statuses.values()))
    assert {heard[0].mode for heard in statuses.values()} == {msg.Status.MODE_WAITING}

    rig = TankRig(ros.node, dict.fromkeys(targets, (0.7, 0.4)), period)
    ros.until(
        lambda: all(abs(rig.levels[n][1] - h2) < 0.01 for n, h2 in targets.items()), "set-points"
    )

    rig.silent, rig.broken, failed_at = {"tank_1"}, {"tank_2"}, statuses["tank_3"][-1].step
    ros.until(lambda: all(heard[-1].step > failed_at + 5 for heard in statuses.values()))
    assert [heard[-1].mode for heard in statuses.values()] == [STALE, STALE, CONTROL, CONTROL]
    assert [heard[-1][1] > 0 for heard in rig.commands.values()] == [False, False, True, True]
    rig.silent, rig.broken = set(), set()
    ros.until(lambda: all(heard[-1][1] > 0 for heard in rig.commands.values()), "recovery")

    run.ctrl_c()
    ros.finish(run)
    assert [heard[-1][1] for heard in rig.commands.values()] == [0.0] * 4
    steps = range(statuses["tank_1"][0].step, statuses["tank_1"][-1].step)
    totals = [sum(rig.inflow(name, (k + 0.8) * period) for name in targets) for k in steps]
    assert max(totals) <= limit + 1e-6
    assert sum(total > limit - 0.01 for total in totals) >= 3
    assert max(row["total_inflow"] for row in ros.record()) == pytest.approx(max(totals), abs=1e-3)


def test_robots_reach_their_goals_and_keep_their_gap(ros):
    def robot(x, goal, speed, sign):
        return {
            "model": "base",
            "operating_point": {"x": x},
            "limits": {"vx": [-speed, speed], "vy": [-1, 1]},
            "uses": {"gap": {"x": sign}},
            "setpoint": goal,
            "io": {
                "state": {
                    "type": "geometry_msgs/msg/PoseStamped",
                    "topic": "pose",
                    "fields": {"x": "pose.position.x", "y": "pose.position.y"},
                },
                "command": {
                    "type": "geometry_msgs/msg/Twist",
                    "topic": "cmd_vel",
                    "fields": {"vx": "linear.x", "vy": "linear.y"},
                },
            },
        }

    goals = {"rear": {"x": 2.0, "y": 0.5}, "front": {"x": 3.0, "y": -0.5}}
    base = {"time": "continuous", "states": ["x", "y"], "inputs": ["vx", "vy"]}
    base |= {"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 1]], "cost": {"Q": 10, "R": 1}}
    data = {
        "version": 1,
        "period": 0.25,
        "horizon": 10,
        "terminal_set": False,
        "models": {"base": base | {"fail_safe": {"vx": 0, "vy": 0}}},
        "shared_limits": {"gap": {"min": 0.5}},
        # The rear robot is much the faster, so only the limit keeps it behind.
        "agents": {
            "rear": robot(0.0, goals["rear"], 1.5, -1),
            "front": robot(1.0, goals["front"], 0.4, 1),
        },
        "network": "path",
    }
    robots = Robots(ros.node, {"rear": (0.0, 0.0), "front": (1.0, 0.0)})
    run = ros.run(ros.write(data), "--no-plant", "--out", "run.csv")
    ros.until(
        lambda: all(math.dist(robots.places[n], g.values()) < 0.01 for n, g in goals.items()),
        "the goals",
    )
    run.process.terminate()
    # Poses are some milliseconds old, so a gap that binds is kept only to a centimetre or two.
    # The run must own up to it exactly when its record shows that.
    ros.until(lambda: run.process.poll() is not None, "the run to end")
    recorded = min(row["gap"] for row in ros.record())
    ros.finish(run, status=int(recorded < 0.5 - 0.5e-6))
    gaps = [places["front"][0] - places["rear"][0] for places in robots.history]
    assert 0.45 < min(gaps) < 0.6
    assert all(twist.linear.x == twist.linear.y == 0 for twist in robots.twists.values())


def rooms(period, **io):
    room = {"time": "continuous", "states": ["T"], "inputs": ["power"], "A": [[-0.05]]}
    room |= {"B": [[0.05]], "limits": {"power": [0, 10]}, "cost": {"Q": 10, "R": 1}}
    room |= {"uses": {"supply": {"power": 1}}, "fail_safe": {"power": 0}}
    return {
        "version": 1,
        "period": period,
        "horizon": 6,
        "terminal_set": False,
        "models": {"room": room},
        "shared_limits": {"supply": {"max": 10}},
        "agents": {
            name: {"model": "room", "setpoint": {"T": target}} | ({"io": io} if io else {})
            for name, target in (("hall", 6.0), ("attic", 2.0))
        },
        "network": "path",
    }


def test_simulated_time_may_race_pause_and_go_back(ros):
    data = rooms(
        5.0,
        state={"type": "std_msgs/msg/Float64", "topic": "sensor"},
        command={"type": "std_msgs/msg/Float64", "topic": "heater"},
    )
    world = SimulatedRooms(ros.node, data["agents"], stride=0.25)  # 25 times real time
    statuses = ros.listen(msg.Status, "/hall/status")
    run = ros.run(ros.write(data), "--no-plant", "--use-sim-time", "--processes", 1)
    ros.until(lambda: ros.node.count_subscribers("/clock") == 2)
    world.paused = False
    ros.until(lambda: abs(world.temperatures["hall"] - 6) < 0.05, "the set-point")
    assert world.temperatures["attic"] == pytest.approx(2, abs=0.1)
    assert statuses[-1].step == pytest.approx(world.now / 5, abs=3)
    assert len(world.commands["hall"]) > 2 * len(statuses)  # repeated, for a watchdog

    world.paused = True
    ros.serve(0.7)
    heard = len(statuses)
    ros.serve(0.7)
    assert len(statuses) == heard
    assert world.commands["hall"][-1][1] > 0

    world.now = 100.0
    ros.until(lambda: world.commands["hall"][-1][1] == 0, "fail_safe after the jump")
    world.paused = False
    ros.until(lambda: statuses[-1].step < 100 and statuses[-1].mode == CONTROL, "control again")
    assert statuses[heard].mode == HOLD
    run.ctrl_c()
    assert "the clock jumped" in ros.finish(run)


def test_a_restart_holds_but_a_whole_fleet_started_afresh_does_not(ros):
    """The driver here speaks this package's own messages, as an agent without `io` expects."""
    path = ros.write(rooms(0.2))
    sensors = [ros.node.create_publisher(msg.State, f"/{n}/state", 10) for n in ("hall", "attic")]
    ros.node.create_timer(0.05, lambda: [s.publish(msg.State(values=[0.0])) for s in sensors])
    ros.finish(ros.run(path, "--no-plant", "--processes", 1, "--steps", 2))
    for agents, holds in (((), False), (("--agents", "hall"), True)):
        flags = ("--no-plant", "--processes", 1, "--steps", 3, "--out", "run.csv", *agents)
        ros.finish(ros.run(path, *flags))
        powers = [row["hall.power"] for row in ros.record()]
        assert len(powers) == 3
        assert (max(powers) == 0) == holds


def test_a_bad_field_path_is_refused_before_any_node_starts(ros):
    port = {"type": "geometry_msgs/msg/Twist", "topic": "cmd", "fields": {"power": "linear.w"}}
    output = ros.run(ros.write(rooms(1.0, command=port)), "--no-plant").finish(status=2)
    assert "agents.hall.io.command: Vector3 has no field 'w', only x, y, z" in output
    assert "Starting" not in output
