"""The shipped heated houses under each method, beside the central controller."""

from __future__ import annotations

import os
from typing import Any

from benchmarks.page import Table, percent
from benchmarks.processes import in_pool
from dmpc_ros.api import simulate

RUNS: dict[str, dict[str, Any]] = {
    "`central`": {"method": "central"},
    "`pdgd`": {},
    "`admm`": {"method": "admm"},
    "`pdgd` at 30% loss": {"loss": 0.3},
    "Equal shares": {"loss": 1, "max_rounds": 1},
}


def cost(options: dict[str, Any]) -> float:
    """Return the bill plus the soft limits' cost."""
    return simulate("heating", **options).cost


def measure() -> list[Table]:
    """Return each run's cost."""
    costs = in_pool(cost, [[each] for each in RUNS.values()], 600, len(os.sched_getaffinity(0)))
    rows = [[n, f"{c:.2f}", percent(c / costs[0] - 1)] for n, c in zip(RUNS, costs, strict=True)]
    return [Table(("Controller", "Cost", "Above central"), rows)]
