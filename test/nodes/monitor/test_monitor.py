"""The monitor on real DDS, as an outside node sees it."""

import os
import re
import signal
import sys
from collections import defaultdict

import pytest
from ros_harness import LOSSY
from watched import status, tanks_data

pytest.importorskip("visualization_msgs.msg")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import MarkerArray

from dmpc_ros import msg
from dmpc_ros.agent.messages import Mode
from dmpc_ros.nodes import convert
from dmpc_ros.nodes.launching.rqt_plot_script import wait_for_publishers
from dmpc_ros.runtime.options import Options
from dmpc_ros.runtime.processes import plan_processes
from dmpc_ros.runtime.viewers import plot_fields
from dmpc_ros.scenario.load import load_scenario

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
NO_LINE = DiagnosticStatus()
TANKS = ["tank_1", "tank_2", "tank_3", "tank_4"]


class Operator:
    """Keeps the latest line of diagnostics under each hardware id."""

    def __init__(self, ros):
        self.lines, self.arrays, self.once_ok = {}, [], set()
        ros.node.create_subscription(DiagnosticArray, "/diagnostics", self._hear, 50)

    def _hear(self, array):
        self.arrays.append([line.hardware_id for line in array.status])
        self.lines |= {line.hardware_id: line for line in array.status}
        self.once_ok |= {line.hardware_id for line in array.status if line.level == OK}

    def level(self, name):
        return self.lines[name].level if name in self.lines else None


def monitor_alone(ros, data, *ros_args, **options):
    scenario = load_scenario(ros.write(data))
    monitor = plan_processes(scenario, Options(no_plant=True, **options))[-1]
    run = ros.start(sys.executable, *monitor.arguments, "--ros-args", *ros_args)
    return run, [ros.publisher(msg.Status, f"/{name}/status") for name in scenario.agents]


def test_an_outside_node_sees_the_fleet_and_a_dead_agent_turn_to_error(ros, clock):
    # Three periods of the file would be a minute and a half.
    path = ros.write(tanks_data(period=30, simulation={"steps": 5000, "speed": 100}))
    names = [f"site/{name}" for name in TANKS]
    operator = Operator(ros)
    scenes = ros.listen(MarkerArray, "/site/markers", qos=1)  # reliable and volatile, as rviz2
    heard = {f"/{name}/status": ros.listen(msg.Status, f"/{name}/status") for name in names}
    usage = heard["/site/usage"] = ros.listen(msg.Usage, "/site/usage")
    run = ros.run(path, "--ros-args", "-r", "__ns:=/site")

    def texts():
        return [marker.text for marker in scenes[-1].markers] if scenes else []

    ros.until(lambda: operator.once_ok >= {*names, "site/all"}, "OK from each")
    ros.until(lambda: "4 of 4 links alive" in "".join(texts()) and len(usage) > 3, "the scene")
    clock.hurry()
    assert sum(marker.ns == "water" for marker in scenes[-1].markers) == 8
    values = {pair.key: pair.value for pair in operator.lines[names[0]].values}
    assert {
        "mode",
        "rounds",
        "deadline misses",
        "silent neighbours",
        "stale sensor",
    } < values.keys()
    read = ros.subscriptions("monitor", "/site", len(names) + 1)
    assert sorted(read) == ["/site/roster", *(f"/{name}/status" for name in names)]

    fields = [f for window in plot_fields(load_scenario(path), "site").values() for f in window]
    assert wait_for_publishers(ros.node, [*fields, "/nobody/x[0]"], 0.2) == ["/nobody"]
    for topic, field, index in (re.fullmatch(r"(.*)/(\w+)\[(\d+)]", f).groups() for f in fields):
        assert min(len(getattr(message, field)) for message in heard[topic]) > int(index)

    os.kill(run.pid_of("tank_3"), signal.SIGKILL)
    killed_at = clock.monotonic()
    ros.until(lambda: operator.level(names[2]) == ERROR, "ERROR")
    assert clock.monotonic() - killed_at < 20
    ros.until(lambda: "cannot hear tank_3" in operator.lines[names[1]].message, "a neighbour")
    ros.until(lambda: "ERROR: not responding" in texts() and usage[-1].silent == 1, "the scene")
    ros.until(lambda: operator.level(names[1]) == WARN and operator.level("site/all") == ERROR)
    steps = len(usage)
    ros.until(lambda: len(usage) > steps + 1)

    sent = defaultdict(list)
    for name in names:
        for message in heard[f"/{name}/status"]:
            sent[message.step].append(message.command[0])
    compared = [u for u in usage if len(sent[u.step]) == 4 - u.silent]
    assert {0, 1} <= {u.silent for u in compared}
    assert [u.total[0] for u in compared] == pytest.approx([sum(sent[u.step]) for u in compared])
    assert (usage[-1].limits, list(usage[-1].max)) == (["total_inflow"], [2.0])

    os.kill(run.pid_of("monitor"), signal.SIGKILL)
    statuses = heard["/site/tank_1/status"]
    step = statuses[-1].step
    ros.until(lambda: statuses[-1].step > step + 5, "control without the monitor")
    assert statuses[-1].mode == msg.Status.MODE_CONTROL


def test_two_hosts_on_real_drivers_agree_and_the_record_survives_sigkill(ros, clock):
    period = 0.25
    data = tanks_data(period=period)
    data["models"]["double_tank"]["offset_free"] = False  # the levels here ignore the commands
    path = ros.write(data)
    for name in TANKS:
        ros.listen(msg.Command, f"/{name}/command")
    sensors = [ros.node.create_publisher(msg.State, f"/{name}/state", LOSSY) for name in TANKS]
    ros.every(0.05, lambda: [s.publish(msg.State(values=[1.0, 0.64])) for s in sensors])
    operator, usage = Operator(ros), ros.listen(msg.Usage, "/usage")
    first = ros.run(path, "--no-plant", "--agents", "tank_1,tank_2", "--out", "run.csv")
    ros.run(path, "--no-plant", "--agents", "tank_3,tank_4", "--processes", 1)
    ros.until(lambda: operator.once_ok >= {*TANKS, "all"}, "OK from each")
    clock.hurry()
    operator.arrays.clear()
    usage.clear()
    ros.until(lambda: len(usage) > 10 and len(operator.arrays) > 3)
    assert set(map(tuple, operator.arrays)) == {("tank_1", "tank_2", "all"), ("tank_3", "tank_4")}
    assert len({u.step for u in usage}) == len(usage)

    os.kill(first.pid_of("tank_2"), signal.SIGKILL)
    ros.until(lambda: operator.level("tank_2") == ERROR, "ERROR")
    before = len(ros.record())
    ros.until(lambda: len(ros.record()) > before + 6, "rows after the death")
    os.killpg(first.process.pid, signal.SIGKILL)
    ros.until(lambda: not first.members())

    rows = ros.record()
    assert len(rows) > before + 6
    assert [(row["step"], row["time"]) for row in rows] == [
        (k, k * period) for k in range(len(rows))
    ]
    assert "tank_3.q" not in rows[0]
    assert any(row["tank_2.q"] > 0 for row in rows[:before])
    assert any(row["tank_1.q"] > 0 for row in rows[-6:])
    for row in rows[-6:]:
        assert (row["tank_2.q"], row["total_inflow"]) == (0, row["tank_1.q"])
        assert row["tank_1.h1"] == pytest.approx(1.0, abs=0.05)

    # The other host now speaks for the fleet.
    ros.until(lambda: operator.arrays[-1] == ["tank_3", "tank_4", "all"])
    ros.until(lambda: operator.lines["all"].message == "not responding: tank_1, tank_2")


@pytest.mark.parametrize(("inflow", "exit_status"), [(0.5, 0), (0.501, 1)])
def test_on_real_drivers_a_broken_limit_gives_status_1(ros, clock, inflow, exit_status):
    run, agents = monitor_alone(
        ros, tanks_data(2, period=0.1, network="path"), steps=8, out="run.csv"
    )

    operator, mode = Operator(ros), Mode.WAITING

    def report():
        now = status(int(clock.time() / 0.1), command=[inflow], mode=mode)
        for agent in agents:
            agent.publish(convert.status_to_ros(now, 0.0, 0))

    ros.every(0.05, report)
    ros.until(
        lambda: sum("no measurement" in operator.lines.get(n, NO_LINE).message for n in TANKS) == 2,
        "the monitor to hear both",
    )
    mode = Mode.CONTROL
    ros.finish(run, exit_status)
    assert len(ros.record()) == 8
    assert max(row["total_inflow"] for row in ros.record()) == 2 * inflow


def test_paused_simulated_time_kills_nobody_and_a_misfit_status_is_named(ros, clock):
    data = tanks_data(2, period=0.1, network="path")
    operator = Operator(ros)
    run, (good, bad) = monitor_alone(ros, data, "-p", "use_sim_time:=true")
    simulator = ros.publisher(Clock, "/clock")

    def report():
        simulator.publish(Clock(clock=convert.stamp(10**9)))
        good.publish(convert.status_to_ros(status(10), 0.0, 0))
        bad.publish(convert.status_to_ros(status(10, state=[1.0, 2.0, 3.0]), 0.0, 0))

    timer = ros.node.create_timer(0.05, report)
    ros.until(lambda: (operator.level("tank_1"), operator.level("tank_2")) == (OK, ERROR))
    assert "another scenario" in operator.lines["tank_2"].message
    timer.cancel()
    clock.hurry()
    seen = len(operator.arrays)
    ros.until(lambda: len(operator.arrays) >= seen + 2)
    assert operator.level("tank_1") == OK

    tenths = iter(range(11, 10**6))
    ros.node.create_timer(
        0.05, lambda: simulator.publish(Clock(clock=convert.stamp(next(tenths) * 10**8)))
    )
    ros.until(lambda: operator.level("tank_1") == ERROR, "ERROR once time runs")
    run.ctrl_c()
    ros.finish(run)
