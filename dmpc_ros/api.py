"""The public Python interface. Every other module may change between releases."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmpc_ros.mpc.qp import choose_solver
from dmpc_ros.report.record.writer import RecordLayout
from dmpc_ros.report.terminal.summary import Summary
from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import Array, CostTerm
from dmpc_ros.simulation import loop

__all__ = ["CostTerm", "Run", "ScenarioError", "simulate"]


@dataclass(frozen=True)
class Run:
    """The result of `simulate`."""

    columns: Mapping[str, Array]  # those of the run record, one value for each step
    cost: float  # the sum of the stage costs
    broke_limit: bool  # whether a step passed a shared limit
    notices: tuple[str, ...]  # what the agents had to say


def simulate(
    scenario: str | os.PathLike[str] | Mapping[str, Any],
    *,
    steps: int | None = None,
    method: str | None = None,
    max_rounds: int | None = None,
    loss: float | None = None,
    seed: int | None = None,
) -> Run:
    """Run a scenario in this process, as `dmpc simulate` does.

    `scenario` is a path, the name of a shipped scenario, or a mapping with the keys of
    a scenario file. In a mapping, `cost.terms` may also hold `CostTerm` objects. The
    other arguments override the scenario. Bad input raises `ScenarioError`.
    """
    overrides: dict[str, Any] = {
        "steps": steps,
        "method": method,
        "max_rounds": max_rounds,
        "loss": loss,
        "seed": seed,
    }
    if isinstance(scenario, Mapping):
        checked = parse_scenario(scenario, **overrides)
    else:
        checked = load_scenario(scenario, **overrides)

    table, summary = RecordLayout(checked), Summary(checked)
    note = choose_solver(checked.solver).note
    rows, notices = [], [note] if note else []
    for snapshot in loop.simulate(checked):
        rows.append(table.row(snapshot))
        summary.add(snapshot)
        notices += [f"step {snapshot.step}: {who}: {said.text}" for who, said in snapshot.notices]
    columns = {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}
    return Run(columns, summary.cost, summary.broke_limit, tuple(notices))
