"""Follows each side of each shared limit over a run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dmpc_ros.report.words import count, some
from dmpc_ros.scenario.rows import Row, frozen_limits
from dmpc_ros.scenario.types import Array, Scenario

TOLERANCE = 1e-6  # of a row's scale


def excess(row: Row, total: float) -> float:
    """Return how far `total` is past the row's bound, in units of its scale."""
    return row.sign * (total - row.bound) / row.scale


def frozen_warnings(scenario: Scenario) -> list[str]:
    """Return a line for each cause that keeps the agents from trading some hard limits."""
    names: dict[str, list[str]] = {}
    for name, cause in frozen_limits(scenario).items():
        names.setdefault(cause, []).append(name)
    return [
        f"the agents cannot trade {some(limits)}, since {cause}: each is held to a fixed share."
        " Set 'hard: false' on the limit to have it priced, outside the promise"
        for cause, limits in names.items()
    ]


def against(row: Row, total: float, digits: int = 6) -> str:
    """Return a total beside its bound, such as "1.8 (max 2)"."""
    value = f"{total:.{digits}g}" if math.isfinite(total) else "unknown"
    return f"{value} ({side(row)} {row.bound:.{digits}g})"


def side(row: Row) -> str:
    """Return the scenario's key for the row."""
    return "max" if row.sign > 0 else "min"


@dataclass
class Breach:
    """Some steps at which a row was broken."""

    first: int
    last: int = 0
    steps: int = 0
    worst: float = 0.0  # in physical units

    def when(self) -> str:
        """Say which steps."""
        if self.steps == 1:
            return f"at step {self.first}"
        return f"at {count(self.steps, 'step')} from {self.first} to {self.last}"


class LimitLog:
    """The peak of one row, and when it was broken. A soft row is only ever missed."""

    def __init__(self, scenario: Scenario, row: Row, users: list[str]) -> None:
        self.row = row
        self.users = users
        self.peak = -row.sign * math.inf
        self.peak_step = 0
        self.inherited: Breach | None = None  # from the initial state, until first kept
        self.breach: Breach | None = None
        self._scenario = scenario
        self._inheriting = False
        self.miss = 0.0  # of a soft row: the worst, in physical units
        self.miss_step = 0
        self.judged = False  # whether any step showed all of its users

    def add(self, step: int, total: float, values: Mapping[str, Array] | None) -> None:
        """Take in a step. `values` is None if some user is unseen: then nothing is judged."""
        # Rounding must not move the peak along a plateau.
        if self.row.sign * (total - self.peak) > 1e-9 * self.row.scale:
            self.peak_step = step
        self.peak = max(self.peak, total) if self.row.sign > 0 else min(self.peak, total)
        if values is None:
            return
        self.judged = True
        if excess(self.row, total) <= TOLERANCE:
            self._inheriting = False
            return
        if not self.row.hard:
            if (miss := self.row.sign * (total - self.row.bound)) > self.miss:
                self.miss, self.miss_step = miss, step
            return
        if step == 0:
            self._inheriting = self._no_input_could_keep_it(values)
        if self._inheriting:
            breach = self.inherited = self.inherited or Breach(step)
        else:
            breach = self.breach = self.breach or Breach(step)
        breach.last = step
        breach.steps += 1
        breach.worst = max(breach.worst, self.row.sign * (total - self.row.bound))

    def complaints(self) -> list[str]:
        """Return a line for each way in which the row was broken."""
        name = f"{self.row.limit} ({side(self.row)} {self.row.bound:g})"
        lines = []
        if self.inherited:
            end = "never kept" if self._inheriting else f"kept at step {self.inherited.last + 1}"
            lines.append(
                f"BROKEN: the initial state already breaks {name}: out by up to "
                f"{self.inherited.worst:.4g} {self.inherited.when()}, and {end}"
            )
        if self.breach:
            lines.append(f"BROKEN: {name} by up to {self.breach.worst:.4g} {self.breach.when()}")
        return lines

    def _no_input_could_keep_it(self, values: Mapping[str, Array]) -> bool:
        best = 0.0
        for name in self.users:
            model = self._scenario.agents[name].model
            coefficients = model.uses[self.row.limit]
            kindest = np.where(self.row.sign * coefficients > 0, model.low, model.high)
            kindest[: len(model.states)] = values[name][: len(model.states)]
            used = coefficients != 0
            best += float(coefficients[used] @ kindest[used])
        return excess(self.row, best) > TOLERANCE
