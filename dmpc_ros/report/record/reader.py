"""A record read back: its columns, sorted into agents, variables, limits and signals."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from dmpc_ros.report.record.signal_columns import OFFSET, POSIX
from dmpc_ros.report.record.table import read_table
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import Array


@dataclass(frozen=True)
class Record:
    """One record. Columns that this release does not know are kept, and not drawn."""

    columns: Mapping[str, Array]
    variables: Mapping[str, list[str]]  # by agent: states and inputs
    limits: list[str]
    signals: Mapping[tuple[str | None, str], Array]  # by (agent, name); None for the fleet
    notes: list[str]

    def kind(self, agent: str, variable: str) -> str:
        """Return "state" for a variable with a target, else "input"; "variable" if none has one."""
        if f"{agent}.{variable}.target" in self.columns:
            return "state"
        others = (f"{agent}.{other}.target" for other in self.variables[agent])
        return "input" if any(name in self.columns for name in others) else "variable"

    def bounds(self, column: str, prefix: str = "") -> tuple[Array, Array]:
        """Return a column's lower and upper limits, or its soft limits if `prefix` is "soft_".

        Each has a value for every step, or a single one if constant. A missing limit is infinite.
        """
        low, high = (self.columns.get(f"{column}.{prefix}{side}") for side in ("min", "max"))
        return _bound(low, -np.inf), _bound(high, np.inf)


def _bound(values: Array | None, absent: float) -> Array:
    known = np.empty(0) if values is None else values[~np.isnan(values)]
    if values is None or not known.size:
        return np.array([absent])
    return known[:1] if (known == known[0]).all() else values


def read_record(path: str | Path) -> Record:
    """Read a record, or raise `ScenarioError` naming the file and the cause."""
    try:
        columns, notes = read_table(Path(path))
    except ScenarioError as error:
        raise ScenarioError(f"{path}: {error}") from error
    beside = _signal_columns(columns)
    apart = {*beside, POSIX, OFFSET}
    others = [name for name in columns if name not in apart]
    limits = [name for name in others if "." not in name and name not in ("step", "time")]
    variables: dict[str, list[str]] = {}
    for name in others:
        owner, _, rest = name.partition(".")
        if rest and "." not in rest and not (owner in limits and rest in ("min", "max")):
            names = variables.setdefault(owner, [])
            if rest not in ("rounds", "mode"):
                names.append(rest)
    if not any(variables.values()):
        raise ScenarioError(f"{path}: not a run record: no column is named AGENT.STATE")
    signals = {}
    for column in beside:
        owner, _, name = column.rpartition(".")
        signals[owner or None, name] = columns[column]
    return Record(columns, variables, limits, signals, notes)


def _signal_columns(header: Iterable[str]) -> list[str]:
    """Return the signals' columns: those between targets and modes that have no other meaning."""
    names = list(header)
    targets = [i for i, name in enumerate(names) if name.split(".")[2:] == ["target"]]
    if not targets:
        return []
    limited = {name.rpartition(".")[0] for name in names if name.endswith((".min", ".max"))}
    known = {"step", "time", POSIX, OFFSET, *limited}
    known |= {f"{name}.{side}" for name in names for side in ("min", "max")}
    between = takewhile(lambda name: name.split(".")[1:] != ["mode"], names[targets[-1] + 1 :])
    return [
        name
        for name in between
        if name not in known and name.count(".") < 2 and not name.endswith(".rounds")
    ]
