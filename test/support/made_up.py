"""Small fleets and snapshots whose figures can be checked in one's head."""

import numpy as np

from dmpc_ros.agent.messages import Mode, Status, Stop
from dmpc_ros.report.record.writer import Recorder
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.snapshot import Snapshot


def fleet(agents=2, limits=None, uses=None):
    """Agents a0, a1, ... with cost 2 x² + u², which share `power = Σ 2u ≤ 4` by default."""
    limits = limits or {"power": {"max": 4}}
    model = {
        "time": "discrete",
        "states": ["x"],
        "inputs": ["u"],
        "A": [[0.5]],
        "B": [[1]],
        "limits": {"u": [-1, 3]},
        "cost": {"Q": 2, "R": 1},
        "uses": uses or {name: {"u": 2} for name in limits},
    }
    return parse_scenario(
        {
            "version": 1,
            "period": 0.1,
            "horizon": 3,
            "models": {"m": model},
            "shared_limits": limits,
            "agents": {f"a{i}": {"model": "m", "initial": {"x": 0.25}} for i in range(agents)},
            "network": "path",
            "simulation": {"steps": 5},
        }
    )


def status(target=(0.0, 0.0), price=0.0, **changes):
    nothing = np.zeros(1)
    fields = {
        "step": 0,
        "mode": Mode.CONTROL,
        "stop": Stop.SETTLED,
        "rounds": 3,
        "target": np.array(target),
        "cost": 0.0,
        "limits": ("power",),
        "price": np.array([price]),
        "target_unreachable": False,
        "dropped": 0,
        **dict.fromkeys(["state", "command", "usage", "share_min", "share_max"], nothing),
        **dict.fromkeys(["plan_states", "plan_inputs"], nothing),
        **dict.fromkeys(["yielded", "silent", "duplicates"], ()),
    }
    return Status(**fields | changes)


def snapshot(step, x, u, notices=(), **statuses):
    """Every agent gets a plain status, but for those named: None means that none came."""
    names = [f"a{i}" for i in range(len(x))]
    statuses = {name: status() for name in names} | statuses
    return Snapshot(
        step,
        {name: np.array([value], float) for name, value in zip(names, x, strict=True)},
        {name: np.array([value], float) for name, value in zip(names, u, strict=True)},
        {name: value for name, value in statuses.items() if value},
        tuple(notices),
    )


def record(scenario, path, snapshots, agents=None):
    recorder = Recorder(scenario, path, agents)
    for each in snapshots:
        recorder.write(each)
    recorder.close()
    return path
