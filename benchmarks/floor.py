"""Robots on a floor: swaps, random layouts and faults, beside ORCA."""

from __future__ import annotations

import os
import runpy
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.orca import orca
from benchmarks.page import ROOT, Row, Table
from benchmarks.processes import in_pool
from benchmarks.scenarios import FIRST_SEED, Data
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import simulate

LAYOUTS = runpy.run_path(str(ROOT / "test" / "layouts.py"))
SWAPS = range(4, 17)
RANDOM, FAULTY = 100, 15  # layouts
LOSS = 0.4

Case = tuple[str, int, float, int]  # "swap" and a count, or "random" and a seed; loss; dead robots
Result = tuple[float, float]  # time over the straight trip, and the least gap

GROUPS: dict[str, list[Case]] = {
    "Swaps of 4 to 16": [("swap", count, 0.0, 0) for count in SWAPS],
    "Swap of 32": [("swap", 32, 0.0, 0)],
    "Random layouts of 12": [("random", FIRST_SEED + k, 0.0, 0) for k in range(RANDOM)],
    "Swaps at 40% loss": [("swap", count, LOSS, 0) for count in SWAPS[::4]],
    "Random at 40% loss": [("random", FIRST_SEED + k, LOSS, 0) for k in range(FAULTY)],
    "Swaps at 40% loss, a minority dead": [("swap", n, LOSS, (n - 1) // 2) for n in SWAPS[:9]],
}


def measure() -> list[Table]:
    """Return one row for each group of layouts and each controller."""
    controllers = [*LAYOUTS["DRIVES"], *["ORCA"] * bool(find_spec("pyrvo"))]
    jobs = [(case, each) for cases in GROUPS.values() for each in controllers for case in cases]
    results = dict(zip(jobs, in_pool(_run, jobs, 3600, len(os.sched_getaffinity(0))), strict=True))
    header = "Layouts", "Robots", "All arrive", "Time: median, worst", "Least gap", "With a contact"
    rows = [
        _row(title, each, [results[case, each] for case in cases])
        for title, cases in GROUPS.items()
        for each in controllers
    ]
    return [Table(header, rows)]


def _run(case: Case, controller: str) -> Result:
    kind, number, loss, dead = case
    make: Callable[..., Data] = LAYOUTS["swap" if kind == "swap" else "scattered"]
    data = make(number, "omnidirectional" if controller == "ORCA" else controller)
    names = list(data["agents"])
    # Every second robot, 1 m or so short of the middle, where it is in the others' way.
    crashes = dict.fromkeys(names[: 2 * dead : 2], 30)
    data["simulation"] |= {"seed": number, "loss": loss}
    data["simulation"]["events"] = [{"step": s, "crash": name} for name, s in crashes.items()]
    steps: Any = orca(data, crashes) if controller == "ORCA" else simulate(parse_scenario(data))
    verdict = LAYOUTS["judge"](data, steps, [name for name in names if name not in crashes])
    return verdict.arrival / LAYOUTS["straight_trip"](data), verdict.least_gap


def _row(title: str, controller: str, results: Sequence[Result]) -> Row:
    times, gaps = np.array(results).T
    done = times[np.isfinite(times)]
    spread = f"{np.median(done):.2f}, {done.max():.2f}" if len(done) else ""
    arrived, least = f"{len(done)} of {len(times)}", f"{100 * gaps.min():.1f} cm"
    return title, controller, arrived, spread, least, int((gaps < 0).sum())
