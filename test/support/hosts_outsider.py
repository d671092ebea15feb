"""The test's own node, as a process on a test host: `hosts_outsider.py SCENARIO [--rig]`.

It writes each agent's statuses to AGENT.csv. With --rig it is also the tanks' driver, and writes
what they got in each step to run.csv.
"""

import math
import sys
import time
from pathlib import Path

import rclpy
import yaml
from outside_drivers import TankRig
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions

from dmpc_ros import msg
from dmpc_ros.nodes.wait_set import BareWaiter

WATCHDOG = 1.5  # periods
MOMENT = 0.95  # of a step: by then its commands have landed, or the watchdog has fired


def table(path, *columns):
    """Start a CSV file, and return a function that adds a row to it."""

    def add(*cells):
        with open(path, "a") as file:
            file.write(",".join(map(str, cells)) + "\n")

    add(*columns)
    return add


class WatchedRig(TankRig):
    """Tanks whose pumps stop when their commands do."""

    def __init__(self, node, levels, period):
        super().__init__(node, levels, period)
        self._step = math.ceil(time.time() / period)
        self._add = table("run.csv", "step", *(f"{n}.{v}" for n in levels for v in ("q", "h2")))

    def tick(self):
        now = time.time()
        for name, commands in self.commands.items():
            if commands and self._inflows[name]:
                fires = commands[-1][0] + WATCHDOG * self._period
                if fires <= now:
                    self._inflows[name] = 0.0
                    commands.append((fires, 0.0))
        super()._tick()
        while (moment := (self._step + MOMENT) * self._period) < now:
            pairs = [(self.inflow(name, moment), h2) for name, (_, h2) in self.levels.items()]
            self._add(self._step, *(value for pair in pairs for value in pair))
            self._step += 1


def log_statuses(node, name):
    add = table(f"{name}.csv", "step", "mode", "silent")
    node.create_subscription(
        msg.Status,
        f"/{name}/status",
        lambda status: add(status.step, status.mode, " ".join(status.silent)),
        qos_profile_sensor_data,
    )


if __name__ == "__main__":
    data = yaml.safe_load(Path(sys.argv[1]).read_text())
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    outsider = rclpy.create_node("outsider")
    for agent in data["agents"]:
        log_statuses(outsider, agent)
    initial = {name: each["initial"].values() for name, each in data["agents"].items()}
    rig = WatchedRig(outsider, initial, data["period"]) if "--rig" in sys.argv else None
    # An executor would time the rig by the real clock, and not by the test's.
    waiter, due = BareWaiter([outsider]), 0.0
    while True:
        if rig and time.monotonic() >= due:
            due = time.monotonic() + data["period"] / 3
            rig.tick()
        waiter.deliver(max(due - time.monotonic(), 0.0) if rig else 0.1)
