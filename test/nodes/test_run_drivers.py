"""`dmpc run --no-plant` against drivers that know nothing of this package."""

import math

import pytest
from ros_harness import shipped

from dmpc_ros import msg

pytest.importorskip("sensor_msgs.msg")

from lockstep import Lockstep
from outside_drivers import Robots, Rooms, TankRig
from watched import rooms

from dmpc_ros.nodes import convert

CONTROL, HOLD, STALE = msg.Status.MODE_CONTROL, msg.Status.MODE_HOLD, msg.Status.MODE_STALE
WAITING = msg.Status.MODE_WAITING
SIMULATOR = ("--no-plant", "--use-sim-time")


def known(ros, column):
    """Return a column of the record, without the steps that the monitor did not hear of."""
    return [row[column] for row in ros.record() if row[column] != ""]


def test_a_tank_rig_reaches_its_set_points_and_survives_bad_sensors(ros):
    period, limit = 0.5, 1.5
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
    world = Lockstep(ros, targets, period)
    rig = TankRig(ros.node, dict.fromkeys(targets, (0.7, 0.4)), period, world.now)
    rig.silent, statuses = set(targets), world.statuses
    world.drive(rig)
    run = ros.run(ros.write(data), *SIMULATOR, "--processes", 2, "--out", "run.csv")
    world.start()
    ros.until(lambda: all(statuses.values()))
    assert {heard[0].mode for heard in statuses.values()} == {WAITING}

    rig.silent = set()
    ros.until(
        lambda: all(abs(rig.levels[n][1] - h2) < 0.01 for n, h2 in targets.items()), "set-points"
    )

    rig.silent, rig.broken, failed_at = {"tank_1"}, {"tank_2"}, statuses["tank_3"][-1].step
    ros.until(lambda: all(heard[-1].step > failed_at + 5 for heard in statuses.values()))
    assert [heard[-1].mode for heard in statuses.values()] == [STALE, STALE, CONTROL, CONTROL]
    assert [heard[-1][1] > 0 for heard in rig.commands.values()] == [False, False, True, True]
    rig.silent, rig.broken = set(), set()
    ros.until(lambda: all(heard[-1][1] > 0 for heard in rig.commands.values()), "recovery")

    world.pause()
    run.ctrl_c()
    ros.until(lambda: [heard[-1][1] for heard in rig.commands.values()] == [0.0] * 4, "fail_safe")
    assert "Driver of" not in ros.finish(run)
    assert [heard[-1][1] for heard in rig.commands.values()] == [0.0] * 4
    steps = range(statuses["tank_1"][0].step, statuses["tank_1"][-1].step)
    totals = [sum(rig.inflow(name, (k + 0.8) * period) for name in targets) for k in steps]
    assert max(totals) <= limit + 1e-6
    assert sum(total > limit - 0.01 for total in totals) >= 3
    assert max(known(ros, "total_inflow")) == pytest.approx(max(totals), abs=1e-3)


def test_robots_reach_their_goals_and_keep_their_gap_on_poses_that_come_late(ros):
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
        "period": 0.5,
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
    world = Lockstep(ros, goals, 0.5)
    robots = Robots(ros.node, {"rear": (0.0, 0.0), "front": (1.0, 0.0)}, world.now, latency=0.3)
    world.drive(robots)
    run = ros.run(ros.write(data), *SIMULATOR, "--out", "run.csv")
    ros.until(lambda: ros.node.count_subscribers("/front/status") == 2, "the monitor")
    world.start()
    ros.until(
        lambda: all(math.dist(robots.places[n], g.values()) < 0.01 for n, g in goals.items()),
        "the goals",
    )
    world.pause()
    run.process.terminate()
    ros.until(lambda: all(sent[-1][1:] == (0, 0) for sent in robots.commands.values()), "a stop")
    assert "stamps" not in ros.finish(run, status=0)
    gaps = [places["front"][0] - places["rear"][0] for places in robots.history]
    assert 0.5 - 1e-6 < min(gaps) < 0.6
    assert min(known(ros, "gap")) > 0.5 - 1e-6
    assert robots.frames == {"base_link"}


def test_simulated_time_may_race_pause_and_go_back(ros):
    data = rooms(
        5.0,
        state={"type": "std_msgs/msg/Float64", "topic": "sensor"},
        command={"type": "std_msgs/msg/Float64", "topic": "heater"},
    )
    world = Lockstep(ros, data["agents"], 5.0)
    house = Rooms(ros.node, data["agents"], world.now)
    world.drive(house)
    statuses, commands = world.statuses["hall"], house.commands["hall"]
    run = ros.run(ros.write(data), *SIMULATOR, "--processes", 1)
    world.start()
    ros.until(lambda: house.temperatures == pytest.approx({"hall": 6, "attic": 2}, abs=0.05))

    world.pause()
    heard, sent = len(statuses), len(commands)
    assert statuses[-1].step == world.now() // 5
    ros.serve(1.2)
    assert len(statuses) == heard
    world.ticks += 2  # a second or more since the command, and not yet the next sample
    ros.until(lambda: len(commands) > sent, "a repeat, for a watchdog")
    assert commands[-1][1] == commands[sent - 1][1] > 0

    world.ticks = 202
    ros.until(lambda: all(c[-1][1] == 0 for c in house.commands.values()), "fail_safe")
    world.paused = False
    ros.until(lambda: statuses[-1].step < 100 and statuses[-1].mode == CONTROL, "control again")
    assert statuses[heard].mode == HOLD
    run.ctrl_c()
    assert "the clock jumped" in ros.finish(run)


class OwnMessages:
    """A driver that speaks this package's messages, as an agent without `io` expects."""

    def __init__(self, node, names, state):
        self.commands, self._state = {name: [] for name in names}, state
        self._sensors = [node.create_publisher(msg.State, f"/{n}/state", 10) for n in names]
        for name, sent in self.commands.items():
            node.create_subscription(msg.Command, f"/{name}/command", self._keeper(sent), 10)

    def _keeper(self, sent):
        return lambda message: sent.append((message.step, *message.values))

    def tick(self):
        for sensor in self._sensors:
            sensor.publish(self._state())


def test_a_restart_holds_but_a_whole_fleet_started_afresh_does_not(ros):
    path, names = ros.write(rooms(0.2)), ["hall", "attic"]
    world = Lockstep(ros, names, 0.2)
    world.drive(OwnMessages(ros.node, names, lambda: convert.state_to_ros(0, 0, [0.0], [])))
    statuses = world.statuses["hall"]
    for agents, first in ((None, CONTROL), (None, CONTROL), (["hall"], HOLD)):
        flags = ("--agents", *agents) if agents else ()
        statuses.clear()
        run = ros.run(path, *SIMULATOR, "--processes", 1, *flags)
        world.start(agents)
        ros.until(lambda: any(status.mode != WAITING for status in statuses), "a measurement")
        world.pause()
        run.ctrl_c()
        assert "stamps" not in ros.finish(run)  # a State may carry real time under a simulator
        status = next(status for status in statuses if status.mode != WAITING)
        assert (status.mode, status.command[0] > 0) == (first, first == CONTROL)


def test_the_age_of_our_own_state_message_is_allowed_for_and_steps_end_the_run(ros):
    """The hall cools as the model says, unheated, and each State tells how it was 0.6 s ago."""
    data = rooms(1.0)
    data["models"]["room"] |= {"A": [[-0.2]], "B": [[0.2]]}
    data["agents"] = {"hall": {"model": "room"}}
    world = Lockstep(ros, ["hall"], 1.0)
    began = world.now()

    def state():
        message = msg.State(values=[9 * math.exp(-0.2 * (world.now() - 0.6 - began))])
        message.header.stamp = convert.stamp(round((world.now() - 0.6) * 1e9))
        return message

    world.drive(OwnMessages(ros.node, ["hall"], state))
    run = ros.run(ros.write(data), *SIMULATOR, "--steps", 3, "--out", "run.csv")
    world.start()
    ros.finish(run)
    assert len(ros.record()) == 3
    first = next(status for status in world.statuses["hall"] if status.mode == CONTROL)
    assert first.state[0] == pytest.approx(9 * math.exp(-0.2 * (first.step - began)), rel=0.01)


def test_a_bad_field_path_is_refused_before_any_node_starts(ros):
    port = {"type": "geometry_msgs/msg/Twist", "topic": "cmd", "fields": {"power": "linear.w"}}
    output = ros.run(ros.write(rooms(1.0, command=port)), "--no-plant").finish(status=2)
    assert "agents.hall.io.command: Vector3 has no field 'w', only x, y, z" in output
    assert "Starting" not in output
