"""Time and memory at 100 and at 1,000 agents, beside the central controller's."""

from __future__ import annotations

import contextlib
import io
import re
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.page import Table
from benchmarks.processes import apart
from benchmarks.scenarios import district, saved
from dmpc_ros.agent.agent import Agent
from dmpc_ros.cli.main import main as dmpc
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.scenario.load import load_scenario
from dmpc_ros.simulation.loop import simulate

SIZES = (100, 1000)
STEPS, ROUNDS = 3, 20


@dataclass(frozen=True)
class Figures:
    """One size of fleet, in bytes and seconds of processor time."""

    each: float  # per agent, from reading the file to the summary
    memory: float  # per agent, beyond that of the interpreter and its libraries
    total: float
    peak: float
    agent_step: float
    central_step: float
    reading: float
    graph: float
    design: float


def measure() -> list[Table]:
    """Return the tables."""
    small, large = (_figures(size) for size in SIZES)
    rows = [
        ("`dmpc simulate`: time", "total", 1, "s"),
        ("Per agent", "each", 1e3, "ms"),
        ("`dmpc simulate`: peak memory", "peak", 1e-6, "MB"),
        ("Per agent", "memory", 1e-3, "kB"),
        ("One agent's computing in a step", "agent_step", 1e3, "ms"),
        ("The central controller's, with OSQP", "central_step", 1e3, "ms"),
        ("One agent's start: reading the file", "reading", 1e3, "ms"),
        ("Then the graph and its spectrum", "graph", 1e3, "ms"),
        ("Then its own design", "design", 1e3, "ms"),
    ]
    return [
        Table(
            ("Agents", *(f"{size:,}" for size in SIZES)),
            [
                (title, *(f"{factor * getattr(each, key):,.1f} {unit}" for each in (small, large)))
                for title, key, factor, unit in rows
            ],
        ),
    ]


def _figures(size: int) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        path = saved(district(size), Path(folder))
        total, before, peak = apart(_command, path)
        agent_step = apart(_step_time, path, "pdgd") / size
        central_step = apart(_step_time, path, "central")
        start = apart(_one_start, path)
    return Figures(
        total / size, (peak - before) / size, total, peak, agent_step, central_step, *start
    )


def _command(path: Path) -> tuple[float, int, int]:
    """Return the seconds of `dmpc simulate`, and the peak memory before and after."""
    record = path.with_suffix(".csv")
    with contextlib.redirect_stdout(io.StringIO()) as output:
        dmpc(["simulate", "tanks", "--steps=1"])  # imports would flatter the smaller fleet
        before, began = _peak_memory(), time.process_time()
        flags = [f"--steps={STEPS}", f"--max-rounds={ROUNDS}", f"--out={record}"]
        if dmpc(["simulate", str(path), *flags]):
            raise RuntimeError(output.getvalue())
    return time.process_time() - began, before, _peak_memory()


def _peak_memory() -> int:
    """Return this program's peak. That of `getrusage` includes the process that started it."""
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def _step_time(path: Path, method: str) -> float:
    """Return the fleet's mean time for a step, after the first, which sets up the solvers."""
    snapshots = simulate(load_scenario(path, steps=STEPS, method=method, max_rounds=ROUNDS))
    return float(np.diff([time.process_time() for _ in snapshots]).mean())


def _one_start(path: Path, samples: int = 15) -> tuple[float, float, float]:
    """Return the median seconds of each part of a start, over agents that each start alone."""
    began = time.process_time()
    scenario = load_scenario(path)
    reading, parts = time.process_time() - began, []
    for name in list(scenario.agents)[:samples]:
        marks = [time.process_time()]
        fleet = Fleet(scenario)
        for traders in fleet.traders.values():
            _ = traders.spectrum
        marks.append(time.process_time())
        Agent(view_of(fleet, name), start=1)
        parts.append(np.diff([*marks, time.process_time()]))
    graph, design = np.median(parts, axis=0)
    return reading, graph, design
