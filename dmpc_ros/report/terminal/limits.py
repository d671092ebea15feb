"""Compares a shared limit's total use with its bound, and formats the result."""

from __future__ import annotations

import math

from dmpc_ros.report.words import some
from dmpc_ros.scenario.offsets import wanting_offsets
from dmpc_ros.scenario.rows import NO_ROOM, Row, untradable_limits
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.simulation.snapshot import Snapshot

TOLERANCE = 1e-6  # the largest violation that counts as none, as a fraction of `Row.scale`


def excess(row: Row, total: float) -> float:
    """Return the violation `sign · (total − bound) / scale`, negative inside the limit."""
    return row.sign * (total - row.bound) / row.scale


def row_at(row: Row, snapshot: Snapshot) -> Row:
    """Return `row` with the bound in force at the snapshot's step, or infinite if unknown."""
    if row.signal is None:
        return row
    bound = snapshot.signals.bounds[row.limit][row.sign > 0] if snapshot.signals else math.nan
    return row._replace(bound=row.sign * math.inf if math.isnan(bound) else bound)


def frozen_warnings(scenario: Scenario) -> list[str]:
    """Return a line for each cause that keeps the agents from trading some hard limits."""
    causes = untradable_limits(scenario)
    wanting = wanting_offsets(scenario) if causes else {}
    names: dict[tuple[str, bool], list[str]] = {}
    for name, cause in causes.items():
        names.setdefault((cause, cause.startswith(NO_ROOM) and name in wanting), []).append(name)
    return [
        f"the agents cannot trade {some(limits)}, since {cause}: each is held to a fixed share."
        " Set 'hard: false' on the limit to have it priced, outside the promise"
        + ", or 'offsets: true' to let one plant make room for another"
        * offsets
        for (cause, offsets), limits in names.items()
    ]


def against(row: Row, total: float, digits: int = 6) -> str:
    """Return a total beside its bound, such as "1.8 (max 2)"."""
    value, bound = (
        f"{x:.{digits}g}" if math.isfinite(x) else "unknown" for x in (total, row.bound)
    )
    return f"{value} ({side(row)} {bound})"


def side(row: Row) -> str:
    """Return "max" for an upper bound, and "min" for a lower one."""
    return "max" if row.sign > 0 else "min"
