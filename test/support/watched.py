"""Fleets and statuses for the monitor's tests."""

import numpy as np
import yaml

from dmpc_ros.agent.messages import Mode, Status, Stop
from dmpc_ros.runtime.monitor.fleet_status import FleetStatus
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.shipped import find_scenario


def tanks_data(count=4, **changes):
    """Return the shipped tanks as plain data, with `count` agents and a limit of 0.5 for each."""
    data = yaml.safe_load(find_scenario("tanks").read_text())
    data["agents"] = {f"tank_{i + 1}": {"model": "double_tank"} for i in range(count)}
    data["shared_limits"] = {"total_inflow": {"max": 0.5 * count}}
    del data["solver"]
    return data | changes


def tanks(count=4, **changes):
    return parse_scenario(tanks_data(count, **changes))


def carts(count=3):
    """Return unbounded carts without fail_safe, with two-sided limits on the gaps between them."""
    agents = {}
    for i in range(count):
        uses = {f"gap_{i}": {"x": 1.0}} if i else {}
        uses |= {f"gap_{i + 1}": {"x": -1.0}} if i + 1 < count else {}
        agents[f"cart_{i}"] = {"model": "cart", "uses": uses, "operating_point": {"x": 2.0 * i}}
    model = {"time": "continuous", "states": ["x", "v"], "inputs": ["a"]}
    model |= {"A": [[0, 1], [0, 0]], "B": [[0], [1]], "cost": {"Q": 1, "R": 1}}
    limits = {f"gap_{i}": {"min": 1.0, "max": 4.0} for i in range(1, count)}
    return parse_scenario(
        {"version": 1, "period": 0.5, "horizon": 5, "network": "path", "agents": agents}
        | {"models": {"cart": model}, "shared_limits": limits}
    )


def rooms(period, **io):
    """Return two rooms on one supply as plain data, each with this `io`."""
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


def status(step=0, state=(1.0, 0.64), command=(0.3,), target=(1.0, 0.64, 0.3), **changes):
    """Return the status of a healthy tank, but for `changes`."""
    fields = {
        "step": step,
        "mode": Mode.CONTROL,
        "stop": Stop.SETTLED,
        "rounds": 3,
        "state": np.array(state, dtype=float),
        "target": np.array(target, dtype=float),
        "command": np.array(command, dtype=float),
        "cost": 0.0,
        "limits": ("total_inflow",),
        "price": np.zeros(1),
        "usage": np.array(command[:1], dtype=float),
        "share_min": np.array([-np.inf]),
        "share_max": np.array([0.5]),
        "plan_states": np.zeros((9, len(state))),
        "plan_inputs": np.zeros((8, len(command))),
        "yielded": (),
        "target_unreachable": False,
        "silent": (),
        "dropped": 0,
        "duplicates": (),
    }
    return Status(**fields | changes)


class Ticking(FleetStatus):
    """A `FleetStatus` with a clock that the test moves, by as little at a time as the monitor."""

    def __init__(self, scenario, step_time=0.5, own=None):
        super().__init__(scenario, step_time, own)
        self.clock = 1000.0
        self.advance(self.clock)

    def wait(self, seconds):
        ticks = min(1000, max(1, round(seconds / 0.1)))
        for _ in range(ticks):
            self.clock += seconds / ticks
            self.advance(self.clock)

    def hear_all(self, but=(), **changes):
        for name in self.scenario.agents:
            if name not in but:
                self.hear(name, status(**changes))
