"""An agent's plans within its share: what it can spare, and what yields when it is short."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.problem import LocalProblem, Plan
from dmpc_ros.scenario.types import Array

T = TypeVar("T")


class Planner:
    """Asks a `LocalProblem` its questions, as strictly as the step allows.

    The terminal set is sought after a start or a new set-point, and kept for as long as
    it can be met. Once it has yielded it stays out until a plan meets it unasked:
    chasing it while the fleet cannot afford it would only raise everyone's cost.
    """

    def __init__(self, problem: LocalProblem, uses: Array, floor: Array) -> None:
        """Take the agent's rows over its variables, and the block below which it never gives."""
        self.problem = problem
        model, horizon = problem.prediction.model, problem.prediction.horizon
        n = len(model.states)
        on_states = uses[:, :n].any(axis=1)
        # Each level lets one more kind of limit yield.
        self._levels = [Kind.TERMINAL] if problem.has(Kind.TERMINAL) else []
        self._levels += [Kind.STATE]
        self._levels += [Kind(kind + 1) for kind in (Kind.STATE, Kind.RATE) if problem.has(kind)]
        self._levels += [Kind.INPUT] if on_states.any() else []

        low, high = ((side - model.operating_point)[n:] for side in (model.low, model.high))
        on_inputs = uses[:, n:]
        cheapest = np.where(on_inputs > 0, low, np.where(on_inputs < 0, high, 0.0))
        least = np.tile(np.where(on_states, -np.inf, (on_inputs * cheapest).sum(axis=1)), horizon)
        self.floor_binds = bool((floor > least + 1e-9).any())
        self._floor = np.maximum(floor, least)
        self._needs_common_input = model.fail_safe is None and (~on_states).sum() > 1
        self.seek_terminal_set = True
        self.new_step()

    def new_step(self) -> None:
        """Start again from the strictest level."""
        self._level = int(self.problem.has(Kind.TERMINAL) and not self.seek_terminal_set)
        self._reserve: Plan | None = None  # a plan inside the share and the agent's own limits

    @property
    def _firm(self) -> Kind:
        return self._levels[self._level]

    def ask(self, question: Callable[[Kind], T | None]) -> T | None:
        """Return the answer at the strictest level that has one. Later questions start there."""
        while (answer := question(self._firm)) is None:
            if self._level + 1 == len(self._levels):
                return None
            self._level += 1
        return answer

    def scarcity(self, share: Array) -> Array | None:
        """Return the price at which the agent would choose to stay within a share."""
        for firm in self._levels[self._level :][:2]:
            if firm <= Kind.STATE and (found := self.problem.within(share, firm)):
                return np.maximum(found[1], 0.0)
        return None

    def valuation(self, share: Array) -> tuple[Plan, Array] | None:
        """Return the best plan in a share, if there is one, and what more share is worth."""
        found = self.problem.within(share, self._firm)
        if found is None:
            return None
        self._reserve = found[0] if self._firm <= Kind.STATE else None
        return found[0], np.maximum(found[1], 0.0)

    def priced(self, price: Array) -> Plan | None:
        """Return the best plan at a price."""
        return self.problem.priced(price, self._firm)

    def relax_if_stuck(self, share: Array) -> None:
        """Stop bidding for limits that trading has not brought within reach."""
        while self._firm <= Kind.STATE and self._level + 1 < len(self._levels):
            if self._reserve is not None or self._fit(share):
                return
            self._level += 1

    def spare(self, share: Array, wanted: Array, iterate: Plan) -> Array:
        """Return how much of `wanted` the agent can give and still have a plan."""
        goal = np.minimum(np.maximum(share - wanted, self._floor), share)
        keep = iterate.usage
        if (keep <= goal).all():
            self._reserve = iterate if self._firm <= Kind.STATE else None
        elif self._firm <= Kind.STATE and self._find_reserve(goal, share, iterate):
            assert self._reserve is not None
            keep = self._reserve.usage
        elif self._needs_common_input:
            # Giving row by row could leave no single input that fits them all.
            found = self.problem.within(share, self._levels[-1])
            keep = share if found is None else np.maximum(keep, found[0].usage)
        return share - np.minimum(np.maximum(goal, keep), share)

    def best(self, share: Array) -> Plan | None:
        """Return the plan to apply."""
        found = self.problem.within(share, self._firm) if self._firm <= Kind.STATE else None
        if found is None:
            self._level = self._levels.index(Kind.STATE)
            found = self.ask(lambda firm: self.problem.within(share, firm))
        return found and found[0]

    def _find_reserve(self, goal: Array, share: Array, iterate: Plan) -> bool:
        if self._reserve is not None and (self._reserve.usage <= goal).all():
            return True
        return (
            self._fit(goal)
            or self._fit(np.minimum(share, np.maximum(goal, iterate.usage)))
            or self._fit((goal + share) / 2)
            or self._reserve is not None
            or self._fit(share)
        )

    def _fit(self, share: Array) -> bool:
        found = self.problem.within(share, self._firm)
        if found is not None:
            self._reserve = found[0]
        return found is not None
