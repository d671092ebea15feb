"""The shipped warehouse on ROS in real time, with new goals streaming in."""

from __future__ import annotations

import numpy as np

from benchmarks.on_ros import require_ros, run_fleet
from benchmarks.page import ROOT, Table, figures
from benchmarks.scenarios import shipped

ARRIVED = 0.1  # metres


def measure() -> list[Table]:
    """Return the deadlines met by eight robots in a process each."""
    require_ros()
    data = shipped("warehouse")
    data["floor"]["map"] = str(ROOT / "config" / data["floor"]["map"])
    run, reached = run_fleet(data), []
    for name, agent in data["agents"].items():
        events = [each for each in data["simulation"]["events"] if each["agent"] == name]
        track = np.column_stack([run.columns[f"{name}.{axis}"] for axis in "xy"])
        legs = np.split(track, [each["step"] for each in events])
        for leg, order in zip(legs, [agent, *events], strict=True):
            goal = [order["setpoint"][axis] for axis in "xy"]
            reached.append(np.linalg.norm(leg - goal, axis=1).min() < ARRIVED)
    return [
        figures(
            ("Commands in time, at 10 Hz", f"{100 * run.on_time.mean():.2f}%"),
            ("Goals reached before the next came", f"{sum(reached)} of {len(reached)}"),
            ("Least clearance", f"{100 * run.columns['clearance'].min():.1f} cm"),
        )
    ]
