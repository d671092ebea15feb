"""Sorts the agents' statuses into steps of the whole fleet."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from dmpc_ros.agent.messages import Status
from dmpc_ros.nodes.monitor_watch import Watch

JUMP = 60.0  # seconds; a longer gap between steps is a jump of the clock, and is not filled


@dataclass
class Step:
    """The statuses that name one and the same step."""

    number: int
    opened_at: float
    statuses: dict[str, Status] = field(default_factory=dict)
    after_jump: bool = False  # its number does not follow that of the step before


class Steps:
    """Gives out steps in order and without gaps, each once nobody is left to wait for.

    The numbering follows this host's agents, so that a wrong clock elsewhere cannot
    disturb it. With `free_running`, steps keep coming while all of those are dead.
    """

    def __init__(self, watch: Watch, *, free_running: bool) -> None:
        self._watch = watch
        self._own = frozenset(watch.own)
        self._free_running = free_running
        self._window = max(10, math.ceil(JUMP / watch.pace))
        self._next: int | None = None
        self._last_opened_at = 0.0
        self._latest: dict[str, int] = {}
        self._open: dict[int, Step] = {}
        self._closed: list[Step] = []

    def add(self, name: str, status: Status) -> None:
        """File a status under its step, unless that has been given out."""
        step, before = status.step, self._latest.get(name, status.step)
        self._latest[name] = step
        if name in self._own:
            if self._next is None:
                self._restart(step)
            elif abs(step - self._next) > self._window or step < min(before - 1, self._next):
                self._closed += self._close_open()
                self._restart(step).after_jump = True
        if self._next is None or 0 <= step - self._next <= self._window:
            self._open.setdefault(step, Step(step, self._watch.now)).statuses[name] = status
        if self._next is None and len(self._open) > self._window:
            del self._open[next(iter(self._open))]

    def take(self, *, flush: bool = False) -> list[Step]:
        """Return the steps that are ready, or with `flush`, also those still open."""
        ready, self._closed = self._closed, []
        while self._next is not None and self._is_ready(self._next):
            ready.append(self._close(self._next))
        return ready + self._close_open() if flush else ready

    def _restart(self, number: int) -> Step:
        self._next = number
        self._open = {n: s for n, s in self._open.items() if 0 <= n - number <= self._window}
        return self._open.setdefault(number, Step(number, self._watch.now))

    def _is_ready(self, number: int) -> bool:
        watch = self._watch
        step = self._open.get(number)
        opened_at = self._last_opened_at + watch.pace if step is None else step.opened_at
        overdue = watch.now > opened_at + watch.patience
        if step is None and not any(
            self._latest.get(name, -math.inf) > number for name in self._own
        ):
            return overdue and self._free_running and all(map(watch.dead, self._own))
        return overdue or all(
            self._latest.get(name, -math.inf) >= number or watch.dead(name)
            for name in watch.scenario.agents
        )

    def _close(self, number: int) -> Step:
        empty = Step(number, self._last_opened_at + self._watch.pace)
        step = self._open.pop(number, empty)
        self._next, self._last_opened_at = number + 1, min(step.opened_at, self._watch.now)
        return step

    def _close_open(self) -> list[Step]:
        ours = [n for n, step in self._open.items() if not self._own.isdisjoint(step.statuses)]
        if self._next is None or not ours:
            return []
        return [self._close(number) for number in range(self._next, max(ours) + 1)]


def total_use(watch: Watch, statuses: Mapping[str, Status]) -> dict[str, float]:
    """Add up each shared limit over one step. A silent agent counts at `Watch.last_known`."""
    totals = dict.fromkeys(watch.scenario.shared_limits, 0.0)
    for name, agent in watch.scenario.agents.items():
        status = statuses.get(name)
        if status is None:
            values = watch.last_known(name)
        else:
            values = np.concatenate([status.state, status.command])
        for limit, coefficients in agent.model.uses.items():
            used = coefficients != 0
            totals[limit] += float(coefficients[used] @ values[used])
    return totals
