"""The shipped swap on ROS in real time, to and fro."""

from __future__ import annotations

from benchmarks.on_ros import require_ros, run_fleet
from benchmarks.page import Table, figures
from benchmarks.scenarios import shipped

TRIPS, STEPS = 4, 150  # the latter for each


def measure() -> list[Table]:
    """Return the deadlines met by eight robots in a process each."""
    require_ros()
    data = shipped("swap_8")
    events = [
        {"step": trip * STEPS, "agent": name, "setpoint": {axis: end[axis] for axis in "xy"}}
        for trip in range(1, TRIPS)
        for name, agent in data["agents"].items()
        for end in [agent["initial" if trip % 2 else "setpoint"]]
    ]
    run = run_fleet(data | {"simulation": {"steps": TRIPS * STEPS, "events": events}})
    off = [run.by_agent(axis) - run.by_agent(f"{axis}.target") for axis in "xy"]
    there = ((off[0] ** 2 + off[1] ** 2).max(axis=1) < 0.1**2).reshape(TRIPS, STEPS)
    times = [f"{trip.argmax() * data['period']:.1f}" if trip.any() else "never" for trip in there]
    return [
        figures(
            ("Commands in time, at 10 Hz", f"{100 * run.on_time.mean():.2f}%"),
            ("Mean rounds before a command", f"{run.by_agent('rounds').mean():.1f}"),
            ("Seconds for each trip of 8 m", ", ".join(times)),
            ("Least clearance", f"{100 * run.columns['clearance'].min():.1f} cm"),
        )
    ]
