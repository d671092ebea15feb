"""Hosts that each have only their own file, on real DDS and the shared clock."""

import os
import signal

import pytest
import yaml
from ros_harness import DMPC, shipped

from dmpc_ros import msg

pytest.importorskip("sensor_msgs.msg")

from diagnostic_msgs.msg import DiagnosticArray
from outside_drivers import TankRig
from visualization_msgs.msg import MarkerArray

MEMBERS, GUEST = ("tank_1", "tank_2", "tank_3"), "tank_4"
PERIOD, LIMIT, HORIZON = 0.5, 1.2, 8
CONTROL = msg.Status.MODE_CONTROL


def site(**simulation):
    data = shipped("tanks_contended") | {"terminal_set": False, "solver": {"max_rounds": 20}}
    data["shared_limits"]["total_inflow"]["max"] = LIMIT
    for agent in data["agents"].values():
        agent["setpoint"] = {"h2": 1.1}
    data["agents"][GUEST]["joins"] = ["tank_2"]
    return data | {"simulation": simulation}


def on_the_rig(data):
    for name, agent in data["agents"].items():
        state = {"type": "sensor_msgs/msg/JointState", "topic": "/rig/joint_states"}
        state["fields"] = {"h1": f"position[{name}_upper]", "h2": f"position[{name}_lower]"}
        command = {"type": "std_msgs/msg/Float64MultiArray", "topic": f"/rig/{name}/commands"}
        agent["io"] = {"state": state, "command": command}
    return data


def edit(path, key, value):
    data = yaml.safe_load(path.read_text())
    data["models"]["double_tank"][key] = value
    path.write_text(yaml.safe_dump(data, sort_keys=False))


def test_three_hosts_a_retune_and_a_guest_that_is_killed_keep_the_limit(ros, clock):
    ros.finish(ros.start(*DMPC, "split", ros.write(on_the_rig(site())), "--out", "hosts"))
    names, files = (*MEMBERS, GUEST), ros.folder / "hosts"
    rig = TankRig(ros.node, dict.fromkeys(names, (0.9, 0.6)), PERIOD, clock, ros.every)
    heard = {name: ros.listen(msg.Status, f"/{name}/status") for name in names}
    usage, scenes = ros.listen(msg.Usage, "/usage"), ros.listen(MarkerArray, "/markers", 1)
    diagnostics = ros.listen(DiagnosticArray, "/diagnostics")

    def watchdog():
        for name, commands in rig.commands.items():
            if commands and commands[-1][1] and clock.time() > commands[-1][0] + 1.2 * PERIOD:
                rig.stop(name)

    def start(name, *flags):
        heard[name].clear()
        return ros.run(files / f"{name}.yaml", "--no-plant", *flags)

    def steps(count):
        last = heard["tank_3"][-1].step
        ros.until(lambda: heard["tank_3"][-1].step >= last + count)

    def flow(name):
        return heard[name][-1].command[0] if heard[name] else 0.0

    def fleet_line():
        return [s for array in diagnostics for s in array.status if s.name == "dmpc fleet: all"][-1]

    def labels():
        return {marker.text for marker in scenes[-1].markers}

    ros.every(0.05, watchdog)
    runs = {name: start(name) for name in MEMBERS}
    ros.until(lambda: all(abs(flow(name) - LIMIT / 3) < 0.01 for name in MEMBERS), "equal parts")
    clock.hurry()
    first = heard["tank_3"][-1].step

    # A guest that the others have never heard of gets its part, and shows everywhere.
    runs[GUEST] = start(GUEST, "--out", "guest.csv")
    ros.until(lambda: flow(GUEST) > 0.25, "the guest's part")
    assert len(heard[GUEST]) <= 3
    steps(4)
    assert usage[-1].total[0] == pytest.approx(LIMIT, abs=0.02)
    assert sum(map(flow, MEMBERS)) < LIMIT - 0.2
    assert {value.key: value.value for value in fleet_line().values}["guests"] == GUEST
    assert {"tank_4 (guest)", "tank_2"} <= labels()

    # Its host is retuned, and has to find it again.
    runs["tank_2"].ctrl_c()
    ros.finish(runs["tank_2"])
    edit(files / "tank_2.yaml", "cost", {"Q": 1000, "R": 1})
    runs["tank_2"] = start("tank_2")
    ros.until(lambda: flow("tank_2") > 0.5, "the retuned agent's larger part")
    assert len(heard["tank_2"]) <= 3
    ros.until(lambda: flow(GUEST) > 0.05, "the guest to trade again")

    os.killpg(runs[GUEST].process.pid, signal.SIGKILL)
    runs[GUEST].kill()
    ros.until(lambda: "guest not responding: tank_4" in fleet_line().message)
    steps(HORIZON)
    assert sum(map(flow, MEMBERS)) == pytest.approx(LIMIT, abs=0.02)
    ros.until(lambda: fleet_line().message == "all agents running", "the guest to be forgotten")
    ros.until(lambda: "tank_4 (guest)" not in labels())
    assert {s.mode for name in ("tank_1", "tank_3") for s in heard[name] if s.step >= first} == {
        CONTROL
    }

    # An edit that breaks the contract is named on both sides.
    runs["tank_2"].ctrl_c()
    ros.finish(runs["tank_2"])
    edit(files / "tank_2.yaml", "operating_point", {"h1": 1.0, "h2": 0.64, "q": 0.31})
    last, runs["tank_2"] = heard["tank_3"][-1].step, start("tank_2")
    cause = "its contract differs in the reserve of tank_2"
    ros.until(lambda: all(cause in runs[name].output for name in MEMBERS), "the reports")
    for name in MEMBERS:
        runs[name].ctrl_c()
    for name in MEMBERS:
        ros.finish(runs[name])

    totals = [sum(rig.inflow(n, (k + 0.8) * PERIOD) for n in names) for k in range(first, last)]
    assert LIMIT - 0.01 < max(totals) <= LIMIT + 1e-6
    assert max(row["tank_4.q"] for row in ros.record("guest.csv")) > 0.25


def test_a_guest_that_stops_in_good_order_hands_its_share_back(ros, clock):
    data = on_the_rig(site())
    ros.finish(ros.start(*DMPC, "split", ros.write(data), "--out", "hosts"))
    rig = TankRig(ros.node, dict.fromkeys(data["agents"], (0.9, 0.6)), PERIOD, clock, ros.every)
    usage = ros.listen(msg.Usage, "/usage")
    del data["agents"][GUEST]
    ros.run(ros.write(data), "--no-plant", "--processes", 1)
    guest = ros.run("hosts/tank_4.yaml", "--no-plant")
    clock.hurry()
    ros.until(lambda: usage and rig.inflow(GUEST, clock.time()) > 0.2, "the guest's part")
    clock.hurry(1)
    guest.ctrl_c()
    ros.finish(guest)
    stopped = usage[-1].step
    ros.until(lambda: usage[-1].step >= stopped + 3)
    assert (usage[-1].total[0], usage[-1].silent) == (pytest.approx(LIMIT, abs=0.01), 0)
    assert rig.inflow(GUEST, clock.time()) == 0


def test_split_files_follow_a_simulated_plant_in_which_a_guest_joins_and_leaves(ros, clock):
    events = [{"step": 2, "join": GUEST}, {"step": 5, "leave": GUEST}, {"step": 6, "join": GUEST}]
    path = ros.write(site(steps=8, events=events))
    ros.finish(ros.start(*DMPC, "split", path, "--out", "hosts"))
    assert "Add --no-plant" in ros.finish(ros.run("hosts/tank_2.yaml"), status=2)
    for name in ("tank_2", GUEST):
        ros.run(f"hosts/{name}.yaml", "--no-plant")
    run = ros.run(path, "--agents", "tank_1,tank_3", "--processes", 1, "--out", "run.csv")
    clock.hurry()
    assert "Missed commands: none" in ros.finish(run)
    assert [row["tank_4.mode"] for row in ros.record()] == [-3, -3, 0, 0, 0, -3, 0, 0]
    assert [row["tank_4.q"] > 0.3 for row in ros.record()][3::2] == [True, False, True]
    assert [row["total_inflow"] for row in ros.record()][3::2] == pytest.approx(
        [LIMIT] * 3, abs=0.02
    )
