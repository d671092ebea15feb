"""`dmpc run --no-plant` against drivers that know nothing of this package."""

import math

import pytest
from ros_harness import LOSSY, shipped

from dmpc_ros import msg

pytest.importorskip("sensor_msgs.msg")

from outside_drivers import Robots, SimulatedRooms, TankRig
from watched import rooms

from dmpc_ros.nodes import convert

CONTROL, HOLD, STALE = msg.Status.MODE_CONTROL, msg.Status.MODE_HOLD, msg.Status.MODE_STALE


def known(ros, column):
    """Return a column of the record, without the steps that the monitor did not hear of."""
    return [row[column] for row in ros.record() if not math.isnan(row[column])]


def test_a_tank_rig_reaches_its_set_points_and_survives_bad_sensors(ros, clock):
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

    rig = TankRig(ros.node, dict.fromkeys(targets, (0.7, 0.4)), period, clock, ros.every)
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
    assert "Driver of" not in ros.finish(run)  # it came late, and that is no fault
    assert [heard[-1][1] for heard in rig.commands.values()] == [0.0] * 4
    steps = range(statuses["tank_1"][0].step, statuses["tank_1"][-1].step)
    totals = [sum(rig.inflow(name, (k + 0.8) * period) for name in targets) for k in steps]
    assert max(totals) <= limit + 1e-6
    assert sum(total > limit - 0.01 for total in totals) >= 3
    assert max(known(ros, "total_inflow")) == pytest.approx(max(totals), abs=1e-3)


def test_robots_reach_their_goals_and_keep_their_gap_on_poses_that_come_late(ros, clock):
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
                    "type": "geometry_msgs/msg/TwistStamped",
                    "topic": "cmd_vel",
                    "fields": {"vx": "twist.linear.x", "vy": "twist.linear.y"},
                    "constants": {"header.frame_id": "base_link"},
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
    usage = ros.listen(msg.Usage, "/usage")
    run = ros.run(ros.write(data), "--no-plant", "--out", "run.csv")
    ros.until(lambda: any(step.silent == 0 for step in usage), "the monitor to hear both")
    places = {"rear": (0.0, 0.0), "front": (1.0, 0.0)}
    robots = Robots(ros.node, places, clock, ros.every, latency=0.15)
    ros.until(
        lambda: all(math.dist(robots.places[n], g.values()) < 0.01 for n, g in goals.items()),
        "the goals",
    )
    run.process.terminate()
    assert "stamps" not in ros.finish(run, status=0)
    gaps = [places["front"][0] - places["rear"][0] for places in robots.history]
    assert 0.5 - 1e-6 < min(gaps) < 0.6
    assert min(known(ros, "gap")) < 0.6  # or the exit status would show nothing
    for command in robots.twists.values():
        assert (command.twist.linear.x, command.twist.linear.y) == (0, 0)
        assert command.header.frame_id == "base_link"


def test_simulated_time_may_race_pause_and_go_back(ros, clock):
    data = rooms(
        5.0,
        state={"type": "std_msgs/msg/Float64", "topic": "sensor"},
        command={"type": "std_msgs/msg/Float64", "topic": "heater"},
    )
    world = SimulatedRooms(ros.node, data["agents"], ros.every, stride=0.25)  # 25 times real time
    statuses = ros.listen(msg.Status, "/hall/status")
    run = ros.run(ros.write(data), "--no-plant", "--use-sim-time", "--processes", 1)
    ros.until(lambda: ros.node.count_subscribers("/clock") == 2)
    world.paused = False
    ros.until(lambda: world.temperatures == pytest.approx({"hall": 6, "attic": 2}, abs=0.05))
    assert statuses[-1].step == pytest.approx(world.now / 5, abs=3)
    assert len(world.commands["hall"]) > 2 * len(statuses)  # repeated, for a watchdog

    world.paused = True
    paused_at = clock.monotonic()
    ros.until(lambda: clock.monotonic() > paused_at + 0.7)
    heard = len(statuses)
    ros.until(lambda: clock.monotonic() > paused_at + 1.4)
    assert len(statuses) == heard
    assert world.commands["hall"][-1][1] > 0

    world.now = 100.0
    ros.until(lambda: world.commands["hall"][-1][1] == 0, "fail_safe after the jump")
    world.paused = False
    ros.until(lambda: statuses[-1].step < 100 and statuses[-1].mode == CONTROL, "control again")
    assert statuses[heard].mode == HOLD
    run.ctrl_c()
    assert "the clock jumped" in ros.finish(run)


def own_messages(ros, names, state):
    """Be a driver that speaks this package's own messages, as an agent without `io` expects."""
    sensors = [ros.node.create_publisher(msg.State, f"/{name}/state", 10) for name in names]
    ros.every(0.05, lambda: [sensor.publish(state()) for sensor in sensors])
    for name in names:
        ros.listen(msg.Command, f"/{name}/command")


def test_a_restart_holds_but_a_whole_fleet_started_afresh_does_not(ros, clock):
    path = ros.write(rooms(0.2) | {"horizon": 60})  # a hold that outlasts discovery
    own_messages(ros, ("hall", "attic"), lambda: msg.State(values=[0.0]))
    ros.finish(ros.run(path, "--no-plant", "--processes", 1, "--steps", 2))
    for agents, holds in (((), False), (("--agents", "hall"), True)):
        flags = ("--no-plant", "--processes", 1, "--steps", 3, "--out", "run.csv", *agents)
        ros.finish(ros.run(path, *flags))
        assert len(ros.record()) == 3
        assert (HOLD in known(ros, "hall.mode")) == holds
        assert (max(known(ros, "hall.power")) == 0) == holds


def test_the_age_of_our_own_state_message_is_allowed_for(ros, clock):
    """The hall warms up from rest, and each State tells how it was 0.6 s ago."""
    data = rooms(1.0) | {"agents": {"hall": {"model": "room", "setpoint": {"T": 6}}}}
    del data["shared_limits"], data["models"]["room"]["uses"]  # so that no command has an interim
    commands = ros.listen(msg.Command, "/hall/command")

    def temperature(moment):
        """Add up the responses to each change of power."""
        total = power = 0.0
        for command in commands:
            since = max(moment - convert.stamp_of(command) / 1e9, 0.0)
            total += (command.values[0] - power) * (1 - math.exp(-0.05 * since))
            power = command.values[0]
        return total

    def state():
        message = msg.State(values=[temperature(clock.time() - 0.6)])
        message.header.stamp = convert.stamp(round((clock.time() - 0.6) * 1e9))
        return message

    statuses = ros.listen(msg.Status, "/hall/status")
    ros.run(ros.write(data), "--no-plant")
    ros.until(lambda: commands, "a first command")
    own_messages(ros, ["hall"], state)
    ros.until(lambda: statuses and temperature(statuses[-1].step) > 1.5, "the hall to warm")
    # It warms by 0.5 a second, so a reading taken for new would be 0.3 off.
    estimates = {s.step: s.state[0] for s in statuses if s.mode == CONTROL}
    assert estimates == pytest.approx({step: temperature(step) for step in estimates}, abs=0.01)


def test_a_bad_field_path_is_refused_before_any_node_starts(ros):
    port = {"type": "geometry_msgs/msg/Twist", "topic": "cmd", "fields": {"power": "linear.w"}}
    output = ros.run(ros.write(rooms(1.0, command=port)), "--no-plant").finish(status=2)
    assert "agents.hall.io.command: Vector3 has no field 'w', only x, y, z" in output
    assert "Starting" not in output


def test_under_a_slow_simulator_the_rounds_get_more_wall_time(ros, clock):
    """The hall waits in vain for the attic. It has 0.08 s of the simulator's, or 1.6 s of ours."""
    data = rooms(
        0.2,
        state={"type": "std_msgs/msg/Float64", "topic": "sensor"},
        command={"type": "std_msgs/msg/Float64", "topic": "heater"},
    )
    world = SimulatedRooms(ros.node, data["agents"], ros.every, stride=0.0005)
    world.paused, rounds = False, {}

    def hear(dual):
        rounds.setdefault(dual.step, []).append(world.now - 0.2 * dual.step)

    ros.node.create_subscription(msg.Dual, "/hall/dual", hear, LOSSY)
    ros.run(ros.write(data), "--no-plant", "--use-sim-time", "--agents", "hall")
    ros.until(lambda: len(rounds) > 4, "some steps")
    times = rounds[sorted(rounds)[-2]]
    assert times[0] == pytest.approx(-0.1, abs=0.005)
    assert 4 * 0.08 < 20 * (times[-1] - times[0]) < 1.6
