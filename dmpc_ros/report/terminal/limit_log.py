"""Follows each side of each shared limit over a run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from dmpc_ros.agent.messages import Mode
from dmpc_ros.report.terminal.limits import TOLERANCE, excess, row_at, side
from dmpc_ros.report.words import count, some
from dmpc_ros.scenario.rows import Row, resting_use
from dmpc_ros.scenario.types import Array, Scenario
from dmpc_ros.simulation.snapshot import Snapshot

# A soft limit's miss is significant above a fraction of the largest use, or, at its price, of the
# run's cost. The second shows a miss that a large base load would hide.
_OF_USE, _OF_COST = 2e-3, 5e-3


@dataclass
class Breach:
    """The steps at which one side of a shared limit was violated, and the worst violation."""

    first: int
    last: int = 0
    steps: int = 0
    worst: float = 0.0  # in physical units
    bound: float = 0.0  # at the worst step
    worst_step: int = 0

    def add(self, step: int, row: Row, total: float) -> None:
        """Count a step at which `total` violates the bound."""
        self.last = step
        self.steps += 1
        if (past := row.sign * (total - row.bound)) > self.worst:
            self.worst, self.bound, self.worst_step = past, row.bound, step

    def when(self) -> str:
        """Return a phrase such as "at 3 steps from 4 to 9"."""
        if self.steps == 1:
            return f"at step {self.first}"
        return f"at {count(self.steps, 'step')} from {self.first} to {self.last}"


class LimitLog:
    """The peak use and the violations of one side of a shared limit. Soft ones count as misses."""

    def __init__(self, scenario: Scenario, row: Row, users: list[str]) -> None:
        self.row = self.peak_row = row  # `peak_row` has the bound in force at `peak_step`
        self.users = users
        self.peak = -row.sign * math.inf
        self.peak_step = 0
        self.inherited: Breach | None = None  # violations due to the initial state
        self.unkeepable: Breach | None = None  # the bound is below what the fail-safes use
        self.breach: Breach | None = None
        self.miss: Breach | None = None  # violations of a soft limit
        self.judged = False  # whether any step had values for all users
        self._scenario = scenario
        self._inheriting = False
        self._idle: dict[str, None] = {}  # under `offsets`: users out of control during a breach
        self._idle_steps = 0
        self._largest_use = 0.0  # of a soft limit, by one agent or in total
        self._saved = 0.0  # the cost that a soft limit's misses have saved, to first order
        reserves = [scenario.members[name][row.limit] for name in users if name in scenario.members]
        parts = resting_use(reserves)
        safe = row.signal is not None and all(each.fail_safe for each in reserves)
        self._floor = math.fsum(parts) if parts and safe else -row.sign * math.inf

    def add(self, snapshot: Snapshot, total: float, values: Mapping[str, Array] | None) -> None:
        """Log a step's total. If `values` is None, a user is unknown: update only the peak."""
        step, row = snapshot.step, row_at(self.row, snapshot)
        nearer = row.sign * (total - self.peak - (row.bound - self.peak_row.bound))
        if nearer > 0:
            if nearer > 1e-9 * row.scale:  # rounding must not move the peak along a plateau
                self.peak_step = step
            if self.peak_step == step or row.bound == self.peak_row.bound:
                self.peak, self.peak_row = total, row
        if values is None:
            return
        self.judged = True
        if not row.hard:
            agents, seen = self._scenario.agents, values.keys() & self.users
            uses = [float(agents[name].model.uses[row.limit] @ values[name]) for name in seen]
            self._largest_use = max(self._largest_use, *(abs(use) for use in (total, *uses)))
        if excess(row, total) <= TOLERANCE * (
            1 if row.hard else min(self._largest_use / row.scale, 1)
        ):
            self._inheriting = False
            return
        if not row.hard:
            breach = self.miss = self.miss or Breach(step)
            self._saved += row.sign * (total - row.bound) * _highest_price(snapshot, row)
        elif row.sign * (total - self._floor) <= TOLERANCE * row.scale:
            breach = self.unkeepable = self.unkeepable or Breach(step)
        elif self._inheriting or (step == 0 and self._no_input_could_keep(row, values)):
            self._inheriting = True
            breach = self.inherited = self.inherited or Breach(step)
        else:
            breach = self.breach = self.breach or Breach(step)
            if row.offsets and (idle := _out_of_control(snapshot, self.users)):
                self._idle |= dict.fromkeys(idle)
                self._idle_steps += 1
        breach.add(step, row, total)

    def clear_miss(self, cost: float) -> float:
        """Return a soft limit's worst miss if it matters to a run of this cost, and else 0."""
        worst = self.miss.worst if self.miss else 0.0
        return worst * (worst > _OF_USE * self._largest_use or self._saved > _OF_COST * cost)

    def complaints(self) -> list[str]:
        """Return a `BROKEN` line for each kind of violation of a hard limit."""
        lines = []
        if breach := self.inherited:
            end = "never kept" if self._inheriting else f"kept at step {breach.last + 1}"
            lines.append(
                f"BROKEN: the initial state already breaks {self._name(breach)}: out by up to "
                f"{breach.worst:.4g} {breach.when()}, and {end}"
            )
        if breach := self.unkeepable:
            lines.append(
                f"BROKEN: {self._name(breach)} cannot be kept {breach.when()},"
                f" since the fail-safes use {self._floor:g}"
            )
        if breach := self.breach:
            lines.append(
                f"BROKEN: {self._name(breach)} by up to {breach.worst:.4g} {breach.when()}"
            )
        if breach and self._idle:
            when = "that step" if breach.steps == 1 else f"{self._idle_steps} of those steps"
            lines.append(
                f"  In {when}, an agent died or failed to act ({some(self._idle)}). Under offsets,"
                " the limit may then be passed by the room that it had made"
            )
        return lines

    def _name(self, breach: Breach) -> str:
        return f"{self.row.limit} ({side(self.row)} {breach.bound:g})"

    def _no_input_could_keep(self, row: Row, values: Mapping[str, Array]) -> bool:
        best = 0.0
        for name in values.keys() & self.users:
            model = self._scenario.agents[name].model
            uses, n = row.sign * model.uses[row.limit], len(model.states)
            best += row.sign * (float(uses[:n] @ values[name][:n]) + model.least_use(uses[n:]))
        return excess(row, best) > TOLERANCE


def _out_of_control(snapshot: Snapshot, users: list[str]) -> list[str]:
    """Return the users that are present, and whose plants did not get a planned command."""
    acted = {name for name, status in snapshot.statuses.items() if status.mode == Mode.CONTROL}
    present = snapshot.states.keys() - snapshot.away
    return [name for name in users if name in present and name not in acted]


def _highest_price(snapshot: Snapshot, row: Row) -> float:
    """Return the most that any agent pays for a unit of one side of a limit."""
    prices = [
        row.sign * float(status.price[status.limits.index(row.limit)])
        for status in snapshot.statuses.values()
        if row.limit in status.limits
    ]
    return max([0.0, *prices])
