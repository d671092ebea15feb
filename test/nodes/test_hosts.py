"""The shared limit on real DDS, with each agent on its own host of a faulty network."""

import contextlib
import math
import os
import re
import signal
import sys
import time
from pathlib import Path

import pytest
import yaml
from hosts_network import Network, skip_without_namespaces
from locations import ROOT
from ros_harness import DMPC, PATIENCE, ChildProcess, read_record, shipped
from shared_clock import SECOND, SharedClock, idle

from dmpc_ros import msg

pytest.importorskip("sensor_msgs.msg")

TANKS = ("tank_1", "tank_2", "tank_3", "tank_4")  # a ring; tank_1's host has the simulated plant
VICTIM, ISLAND = "tank_2", "tank_3"
OTHERS = tuple(name for name in TANKS if name != VICTIM)
LIMIT, HEADROOM, EQUAL_SHARE = 1.4, 0.2, 0.35
TARGET = 0.4  # the victim's level
PERIOD = 0.2
HORIZON = 40  # long, so that gifts outlast the start of a process
LOSS = 20  # per cent


def scenario(rig):
    """Three tanks always want more than they can get, and the victim gives them what it spares."""
    data = shipped("tanks_contended") | {"period": PERIOD, "horizon": HORIZON}
    data["shared_limits"]["total_inflow"]["max"] = LIMIT
    data |= {"simulation": {"steps": 10_000}, "solver": {"max_rounds": 10}}
    for name, agent in data["agents"].items():
        agent |= {"initial": {"h1": 1.3, "h2": 0.85}, "setpoint": {"h2": 1.15}}
        if rig:
            state = {"type": "sensor_msgs/msg/JointState", "topic": "/rig/joint_states"}
            state["fields"] = {"h1": f"position[{name}_upper]", "h2": f"position[{name}_lower]"}
            command = {"type": "std_msgs/msg/Float64MultiArray", "topic": f"/rig/{name}/commands"}
            agent["io"] = {"state": state, "command": command}
    data["agents"][VICTIM] |= {
        "initial": {"h1": 0.625, "h2": TARGET},
        "setpoint": {"h2": TARGET},
        "cost": {"Q": [0, 10_000], "R": 100},  # so that the price hardly moves it off its set-point
    }
    return data


class Site:
    """Processes on the test hosts, and what the plant and the outside node have written."""

    def __init__(self, folder, network, stack):
        self.folder, self.network, self.runs = folder, network, {}
        self._stack = stack
        self._started = []
        self.clock = SharedClock(folder / "clock", connected=False)
        self.clock.hold()

    def start(self, host, *command, **env):
        own = {k: v for k, v in os.environ.items() if not k.startswith(("FASTDDS_", "FASTRTPS_"))}
        own |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": "0"}
        own |= {"ROS_DOMAIN_ID": "60", "ROS_HOME": str(self.folder / host)} | self.clock.env
        log = self.folder / f"output_{len(self._started)}_{host}.txt"
        self.runs[host] = run = ChildProcess(
            [*self.network.on(host), *command], self.folder, log, own | env
        )
        self._stack.callback(run.kill)
        self.clock.join(run.process.pid)
        self._started.append(run)

    def start_agent(self, name, *flags):
        self.start(name, *DMPC, "run", "fleet.yaml", "--agents", name, *flags)

    def rows(self, name="run", since=0):
        """Return the plant's rows, or an agent's statuses, from a step on."""
        path = self.folder / f"{name}.csv"
        return [row for row in read_record(path) if row["step"] >= since] if path.exists() else []

    def until(self, what, holds, name="run", since=0, steps=1):
        """Wait until the latest `steps` rows all satisfy `holds`, and return the last step."""
        limit = time.monotonic() + PATIENCE
        while len(rows := self.rows(name, since)[-steps:]) < steps or not all(map(holds, rows)):
            if time.monotonic() > limit:
                assert_limit_kept(self.rows())
                outputs = "\n----\n".join(run.output for run in self._started)
                pytest.fail(f"timed out waiting for {what}; the last rows: {rows}\n{outputs}")
            later = self.clock.monotonic() + 0.15
            while (left := later - self.clock.monotonic()) > 0 and time.monotonic() < limit:
                self.clock.wait(math.ceil(left * SECOND), idle)
        return rows[-1]["step"]

    def shared_memory(self):
        """Return the shared memory that the processes have mapped, except the tracer's."""
        pids = [pid for run in self.runs.values() for pid in run.members()]
        maps = "".join(Path(f"/proc/{pid}/maps").read_text() for pid in pids)
        return re.findall(r"/dev/shm/(?!lttng).*", maps)


@pytest.fixture
def site(tmp_path):
    skip_without_namespaces()
    with Network((*TANKS, "outsider")) as network, contextlib.ExitStack() as stack:
        yield Site(tmp_path, network, stack)


def level(row):
    return row[f"{VICTIM}.h2"]


def use(row, names=TANKS):
    return sum(row[f"{name}.q"] for name in names)


def assert_limit_kept(rows):
    assert {row["step"]: use(row) for row in rows if use(row) > LIMIT + 1e-6 * HEADROOM} == {}


def on_gifts(row):
    """Whether the others draw more than their three shares, which only the victim can allow."""
    return use(row, OTHERS) > 3 * EQUAL_SHARE + 0.02


def binds_on_gifts(row):
    return on_gifts(row) and use(row) > LIMIT - 0.05 * HEADROOM


def has_reading(status):
    return status["mode"] != msg.Status.MODE_WAITING


def in_control(status):
    return status["mode"] == msg.Status.MODE_CONTROL


@pytest.mark.parametrize("plant", ["simulated", "rig"])
def test_the_limit_holds_through_loss_a_partition_and_a_kill(site, plant):
    rig, network = plant == "rig", site.network
    (site.folder / "fleet.yaml").write_text(yaml.safe_dump(scenario(rig), sort_keys=False))
    outsider = [sys.executable, ROOT / "test/support/hosts_outsider.py", "fleet.yaml"]
    site.start("outsider", *outsider, *["--rig"] * rig, FASTDDS_BUILTIN_TRANSPORTS="UDPv4")
    site.start_agent("tank_1", *(["--no-plant"] if rig else ["--out", "run.csv"]))
    for name in TANKS[1:]:
        site.start_agent(name, "--no-plant")
    for name in TANKS:
        site.until(f"{name} to hear all", lambda s: in_control(s) and not s["silent"], name)
    site.clock.hurry()
    began = site.until("the limit to bind", binds_on_gifts)
    assert site.shared_memory() == []

    # The rig's link stays whole: a driver that misses a command keeps the last one, which the
    # promise does not cover. The simulated plant loses states and commands too, but only for a
    # while, since no level settles meanwhile. The other links lose packets to the end.
    network.lose(LOSS, TANKS)
    lossy = site.until("steps under loss", bool, since=began + 10)
    if not rig:
        network.lose(LOSS, TANKS[1:])

    # Silence shows that the agents have no way to each other but the bridge.
    network.cut([ISLAND], ["tank_2", "tank_4"])
    site.until("the partition", lambda s: s["silent"] == "tank_2 tank_4", ISLAND, lossy, steps=6)
    network.mend()
    mended = site.rows()[-1]["step"]
    site.until("the partition to heal", lambda s: not s["silent"], ISLAND, mended)

    site.until("the limit to bind again", binds_on_gifts, since=mended)
    os.killpg(site.runs[VICTIM].process.pid, signal.SIGKILL)
    site.runs[VICTIM].kill()
    assert site.runs[VICTIM].process.returncode == -signal.SIGKILL
    killed = site.rows()[-1]["step"] + 3  # by then the last command and the watchdog are past
    site.until("the victim to drain", lambda row: level(row) < TARGET - 0.05, since=killed)
    # It restarts out of reach of a neighbour that uses its gifts, so only its hold keeps the limit.
    network.cut([VICTIM], [ISLAND])
    site.clock.hurry(1)  # or the gifts expire during discovery
    site.start_agent(VICTIM, "--no-plant")
    site.until("the victim's first steps", has_reading, VICTIM, killed, steps=4)
    site.clock.hurry()
    network.mend()
    back = site.until("the victim to take control", in_control, VICTIM, killed)

    # A gift lasts for a horizon, so those in use by then were made after the faults, under loss.
    fresh = site.until(
        "trading to go on",
        lambda row: binds_on_gifts(row) and row[f"{ISLAND}.q"] > EQUAL_SHARE + 0.005,
        since=killed + HORIZON,
    )
    site.until(
        "the victim's set-point",
        lambda row: abs(level(row) - TARGET) < 0.01,
        since=max(back, fresh - 5),
        steps=5,
    )
    assert site.shared_memory() == []
    for name in TANKS:
        site.runs[name].ctrl_c()
    for name in TANKS:
        site.runs[name].finish()

    rows = site.rows()
    assert [row["step"] for row in rows] == [rows[0]["step"] + k for k in range(len(rows))]
    assert_limit_kept(rows)
    outage = [row for row in rows if killed <= row["step"] <= back]
    assert any(on_gifts(row) and row[f"{VICTIM}.q"] == 0 for row in outage)
    rejoined = min(status["step"] for status in site.rows(VICTIM, killed))
    assert rig or rejoined < killed - 3 + HORIZON, "the gifts had expired before the restart"
    packets = network.packets()
    assert packets["passed"] > packets["lost"] > 100
    assert packets["cut"] > 10
