"""A record read back: its columns, sorted into agents, variables and limits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.reading.tables.csv_table import read_csv_table
from dmpc_ros.scenario.types import Array


@dataclass(frozen=True)
class Record:
    """One record. Columns that this release does not know are kept, and not drawn."""

    columns: Mapping[str, Array]
    variables: Mapping[str, list[str]]  # by agent: states and inputs
    limits: list[str]
    notes: list[str]

    def kind(self, agent: str, variable: str) -> str:
        """Return "state" or "input", or "variable" if the record has no targets to tell by."""
        if f"{agent}.{variable}.target" in self.columns:
            return "state"
        others = (f"{agent}.{other}.target" for other in self.variables[agent])
        return "input" if any(name in self.columns for name in others) else "variable"

    def bounds(self, column: str) -> tuple[float, float]:
        """Return the limits on a variable or a total, infinite where there is none."""
        low, high = (self.columns.get(f"{column}.{side}", np.empty(0)) for side in ("min", "max"))
        return (
            float(next(iter(low[~np.isnan(low)]), -np.inf)),
            float(next(iter(high[~np.isnan(high)]), np.inf)),
        )


def read_record(path: str | Path) -> Record:
    """Read a record, or raise `ScenarioError` naming the file and the cause."""
    table = read_csv_table(path)
    limits = [name for name in table.columns if "." not in name and name not in ("step", "time")]
    variables: dict[str, list[str]] = {}
    for name in table.columns:
        owner, _, rest = name.partition(".")
        if rest and "." not in rest and not (owner in limits and rest in ("min", "max")):
            names = variables.setdefault(owner, [])
            if rest not in ("rounds", "mode"):
                names.append(rest)
    if not any(variables.values()):
        raise ScenarioError(f"{path}: not a run record: no column is named AGENT.STATE")
    return Record(table.columns, variables, limits, table.notes)
