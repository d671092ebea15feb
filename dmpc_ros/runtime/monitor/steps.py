"""Groups the agents' statuses by step number."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from dmpc_ros.agent.messages import Status
from dmpc_ros.runtime.monitor.fleet_status import FleetStatus

JUMP = 60.0  # seconds; a longer gap between steps is a jump of the clock, and is not filled


@dataclass
class Step:
    """The statuses of one step, keyed by agent."""

    number: int
    statuses: dict[str, Status] = field(default_factory=dict)
    after_jump: bool = False  # its number does not follow that of the step before


class StepSorter:
    """Releases steps in order and without gaps, once all live agents report or a timeout passes.

    The numbering follows this host's agents, so that a wrong clock elsewhere cannot disturb it.
    With `free_running`, steps keep coming even while all of this host's agents are dead.
    """

    def __init__(self, fleet: FleetStatus, *, free_running: bool) -> None:
        self._fleet = fleet
        self._own = frozenset(fleet.own)
        self._free_running = free_running
        self._window = max(10, math.ceil(JUMP / fleet.step_time))
        self._next: int | None = None
        self._expected_at = 0.0  # when the next step should begin
        self._begun_at: dict[int, float] = {}  # when a local agent first reported each open step
        self._latest: dict[str, int] = {}
        self._open: dict[int, Step] = {}
        self._closed: list[Step] = []

    def add(self, name: str, status: Status) -> None:
        """File a status under its step, unless that step has already been released."""
        number, before = status.step, self._latest.get(name, status.step)
        self._latest[name] = number
        ours, jumped = name in self._own, False
        if ours and self._next is not None:
            jumped = abs(number - self._next) > self._window or number < min(before - 1, self._next)
        if jumped:
            self._closed += self._close_open()
        if jumped or (ours and self._next is None):
            self._next = number
            self._open = {n: step for n, step in self._open.items() if self._awaited(n)}
        if not self._awaited(number):
            return
        step = self._open.setdefault(number, Step(number))
        step.statuses[name] = status
        step.after_jump |= jumped
        if ours:
            self._begun_at.setdefault(number, self._fleet.now)
        if self._next is None and len(self._open) > self._window:
            del self._open[next(iter(self._open))]

    def forget(self, name: str) -> None:
        """Stop tracking a guest that has left. Its statuses in open steps are kept."""
        self._latest.pop(name, None)

    def take(self, *, flush: bool = False) -> list[Step]:
        """Return the steps that are ready, or with `flush`, also those still open."""
        ready, self._closed = self._closed, []
        while self._next is not None and self._is_ready(self._next):
            ready.append(self._close(self._next))
        return ready + self._close_open() if flush else ready

    def _awaited(self, number: int) -> bool:
        return self._next is None or 0 <= number - self._next <= self._window

    def _is_ready(self, number: int) -> bool:
        fleet = self._fleet
        overdue = fleet.now > self._begun_at.get(number, self._expected_at) + fleet.timeout
        if not self._begun_at:
            return overdue and self._free_running and all(map(fleet.dead, self._own))
        return overdue or all(
            self._latest.get(name, number if name in fleet.guests else -math.inf) >= number
            or fleet.dead(name)
            for name in fleet.names
        )

    def _close(self, number: int) -> Step:
        begun_at = self._begun_at.pop(number, min(self._expected_at, self._fleet.now))
        self._next, self._expected_at = number + 1, begun_at + self._fleet.step_time
        return self._open.pop(number, Step(number))

    def _close_open(self) -> list[Step]:
        if self._next is None or not self._begun_at:
            return []
        return [self._close(number) for number in range(self._next, max(self._begun_at) + 1)]


def step_totals(fleet: FleetStatus, statuses: Mapping[str, Status]) -> dict[str, float]:
    """Return each shared limit's total in a step, assuming `silent_use` for silent members."""
    totals = dict.fromkeys(fleet.scenario.shared_limits, 0.0)
    uses = [dict(zip(each.limits, each.usage, strict=True)) for each in statuses.values()]
    uses += [fleet.silent_use(name) for name in fleet.scenario.members if name not in statuses]
    for use in uses:
        for limit in use.keys() & totals.keys():
            totals[limit] += float(use[limit])
    return totals
