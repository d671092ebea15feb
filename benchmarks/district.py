"""A hundred unlike agents on ROS, several to a process."""

from __future__ import annotations

import time

import psutil

from benchmarks.on_ros import require_ros, run_fleet
from benchmarks.page import Table, figures, percent
from benchmarks.processes import apart
from benchmarks.scenarios import Data, district, summary_of

AGENTS, PERIOD = 100, 2.0


def measure() -> list[Table]:
    """Return the tables."""
    require_ros()
    data = district(AGENTS)
    data["simulation"]["speed"] = data["period"] / PERIOD
    central, equal_shares = apart(_baselines, data)
    closed_at: dict[int, float] = {}
    memory: list[tuple[int, int]] = []

    def sample(top: int, steps: int) -> None:
        closed_at[steps] = time.monotonic()
        processes = psutil.Process(top).children(recursive=True)
        memory.append((sum(each.memory_info().rss for each in processes), len(processes)))

    began = time.monotonic()
    run = run_fleet(data, sample)
    first, last = min(closed_at), max(closed_at)
    period = (closed_at[last] - closed_at[first]) / (last - first)
    resident, processes = max(memory)
    above, met, rounds = run.cost / central - 1, run.on_time.mean(), run.by_agent("rounds")
    return [
        figures(
            ("Commands in time", f"{met:.1%}, at a period of {period:.2f} s"),
            (f"Memory of all {processes} processes", f"{resident / 1e6:.0f} MB"),
            ("Cost above central", percent(above)),
            ("Equal shares above central", percent(equal_shares / central - 1)),
            ("Mean (most) rounds", f"{rounds.mean():.1f} ({rounds.max():.0f})"),
            ("From the command to step 0", f"{closed_at[first] - first * PERIOD - began:.1f} s"),
        )
    ]


def _baselines(data: Data) -> tuple[float, float]:
    return summary_of(data, method="central").cost, summary_of(data, loss=1.0).cost
