"""The fleets that the benchmarks run, as the dictionaries that a scenario file would give."""

from __future__ import annotations

import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from benchmarks.page import ROOT
from dmpc_ros.report.summary import Summary
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.shipped import find_scenario
from dmpc_ros.simulation.loop import simulate

Data = dict[str, Any]

# Each takes a seed, a size and a shape of graph.
KINDS: dict[str, Callable[..., Data]] = runpy.run_path(str(ROOT / "test" / "fleets.py"))["KINDS"]
FIRST_SEED = 1000  # the step constants were chosen on lower ones
CYCLE = 10  # steps between the disturbances of `always_contended`


def shipped(name: str) -> Data:
    """Return a shipped scenario."""
    data: Data = yaml.safe_load(find_scenario(name).read_text(encoding="utf-8"))
    return data


def always_contended(steps: int, rate: float) -> Data:
    """Return `tanks_contended` at `rate` Hz, thrown back to its start every `CYCLE` steps."""
    data = shipped("tanks_contended")
    scenario = parse_scenario(data, method="central", steps=CYCLE + 1)
    *_, last = simulate(scenario)
    jumps = {
        name: dict(zip(spec.model.states, (spec.initial - last.states[name]).tolist(), strict=True))
        for name, spec in scenario.agents.items()
    }
    events = [
        {"step": step, "agent": name, "disturbance": jump}
        for step in range(CYCLE, steps, CYCLE)
        for name, jump in jumps.items()
    ]
    data["simulation"] = {"steps": steps, "speed": rate * scenario.period, "events": events}
    return data


def district(size: int) -> Data:
    """Return unlike houses on one supply, linked by a ring with random chords."""
    return KINDS["buildings"](FIRST_SEED, size, "mesh")


def saved(data: Data, folder: Path) -> Path:
    """Write a scenario file."""
    path = folder / "fleet.yaml"
    path.write_text(yaml.safe_dump(data, sort_keys=False), encoding="utf-8")
    return path


def summary_of(data: Data, **overrides: Any) -> Summary:
    """Simulate a scenario in this process."""
    scenario = parse_scenario(data, **overrides)
    summary = Summary(scenario)
    for snapshot in simulate(scenario):
        summary.add(snapshot)
    return summary
