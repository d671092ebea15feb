"""An agent's plans within its share: what it can spare, and what yields when it is short."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.problem import LocalProblem, Plan
from dmpc_ros.scenario.types import Array

T = TypeVar("T")


class Planner:
    """Asks a `LocalProblem` its questions, as strictly as the step allows.

    The terminal set is sought after a start or a new set-point, and kept for as long as
    it can be met. Once it has yielded it stays out until a plan meets it unasked:
    chasing it while the fleet cannot afford it would only raise everyone's cost. The sets
    assure stability only together, so when one agent gives up, the others follow.

    A share of a soft row bounds no plan. Every plan pays that row's price instead.
    """

    def __init__(
        self, problem: LocalProblem, uses: Array, floor: Array, hard: NDArray[np.bool_]
    ) -> None:
        """Take the agent's rows over its variables, and the block below which it never gives."""
        self.problem = problem
        model, horizon = problem.prediction.model, problem.prediction.horizon
        n = len(model.states)
        on_states = uses[:, :n].any(axis=1)
        self._width, self._on_states = len(uses), np.tile(on_states & hard, horizon)
        self.hard = np.tile(hard, horizon)
        self._charge: Array | None = None  # the price of the soft rows, if there are any
        # Each level lets one more kind of the agent's own limits yield.
        self._levels = [Kind.TERMINAL] if problem.has(Kind.TERMINAL) else []
        self._levels += [Kind.STATE]
        self._levels += [Kind(kind + 1) for kind in (Kind.STATE, Kind.RATE) if problem.has(kind)]

        low, high = ((side - model.operating_point)[n:] for side in (model.low, model.high))
        on_inputs = uses[:, n:]
        cheapest = np.where(on_inputs > 0, low, np.where(on_inputs < 0, high, 0.0))
        least = np.tile(np.where(on_states, -np.inf, (on_inputs * cheapest).sum(axis=1)), horizon)
        self.floor_binds = bool((floor > least + 1e-9).any())
        self._floor = np.maximum(floor, least)
        # Giving row by row could leave no plan that fits all rows, unless fail_safe does.
        self._needs_one_plan = self._on_states.any() or (model.fail_safe is None and hard.sum() > 1)
        self._known_usage = np.full(len(floor), -np.inf)  # of the last plan that it relied on
        self.seek_terminal_set = True
        self.new_step()

    def new_step(self) -> None:
        """Start again from the strictest level."""
        self._level = int(self.problem.has(Kind.TERMINAL) and not self.seek_terminal_set)
        self._reserve: Plan | None = None  # a plan inside the share and the agent's own limits
        known, width = self._known_usage, self._width
        self._known_usage = np.concatenate([known[width:], known[len(known) - width :]])

    @property
    def _firm(self) -> Kind:
        return self._levels[self._level]

    @property
    def gave_up(self) -> bool:
        """Whether the terminal set was sought in this step, and has been dropped."""
        return self.seek_terminal_set and self._levels[0] == Kind.TERMINAL and self._level > 0

    def drop_terminal_set(self) -> None:
        """Let the terminal set yield for the rest of the step."""
        self._level = max(self._level, self._levels.index(Kind.STATE))

    def ask(self, question: Callable[[Kind], T | None]) -> T | None:
        """Return the answer at the strictest level that has one. Later questions start there."""
        while (answer := question(self._firm)) is None:
            if self._level + 1 == len(self._levels):
                return None
            self._level += 1
        return answer

    def allowed(self, share: Array) -> Array:
        """Return the bound that a share puts on a plan."""
        return np.where(self.hard, share, np.inf)

    def charge(self, price: Array) -> None:
        """Take the price that plans pay for the soft rows from now on."""
        self._charge = None if self.hard.all() else np.where(self.hard, 0.0, price)

    def priced(self, price: Array) -> Plan | None:
        """Return the best plan at a price."""
        return self.problem.priced(price, self._firm)

    def scarcity(self, share: Array) -> Array | None:
        """Return the price at which the agent would choose to stay within a share."""
        for firm in self._levels[self._level :][:2]:
            if firm <= Kind.STATE and (found := self.problem.within(share, firm)):
                return np.maximum(found[1], 0.0)
        return None

    def valuation(self, share: Array) -> tuple[Plan, Array] | None:
        """Return the best plan in a share, if there is one, and what more share is worth."""
        found = self._within(share, self._firm)
        if found is None:
            return None
        self._rely_on(found[0])
        return found[0], np.maximum(found[1], 0.0)

    def relax_if_stuck(self, share: Array) -> None:
        """Stop bidding for limits that trading has not brought within reach."""
        while self._firm <= Kind.STATE and self._level + 1 < len(self._levels):
            if self._reserve is not None or self.valuation(share):
                return
            self._level += 1

    def spare(self, share: Array, wanted: Array, iterate: Plan) -> Array:
        """Return how much of `wanted` the agent can give and still have a plan."""
        goal = self.allowed(np.minimum(np.maximum(share - wanted, self._floor), share))
        keep = iterate.usage
        if (keep <= goal).all():
            self._rely_on(iterate)
        elif self._firm <= Kind.STATE and (reserve := self._find_reserve(goal, share, iterate)):
            keep = reserve.usage
        elif self._needs_one_plan:
            plan = self._within_reach(share, None, self._levels[-1:])
            keep = share if plan is None else np.maximum(keep, plan.usage)
        return np.where(self.hard, share - np.minimum(np.maximum(goal, keep), share), wanted)

    def best(self, share: Array, price: Array) -> Plan | None:
        """Return the plan to apply. The price pushes it back where it must pass its share."""
        self.charge(price)
        levels = self._levels[min(self._level, self._levels.index(Kind.STATE)) :]
        for firm in levels:
            if found := self._within(share, firm):
                self._known_usage = found[0].usage
                return found[0]
        return self._within_reach(share, price, [firm for firm in levels if firm >= Kind.STATE])

    def _within(
        self, share: Array, firm: Kind, push: Array | None = None
    ) -> tuple[Plan, Array] | None:
        if self._charge is not None:
            share = self.allowed(share)
            push = self._charge if push is None else push + self._charge
        return self.problem.within(share, firm, push)

    def _within_reach(self, share: Array, price: Array | None, levels: list[Kind]) -> Plan | None:
        """Return a plan that passes a share on states only where the last plan did.

        A stage that has just come into view is short until gifts arrive. A compromise
        between all stages would break the first one, the only one that happens, for its sake.
        """
        reach = np.where(self._on_states, np.maximum(share, self._known_usage), share)
        push = None if price is None else np.where(reach > share, price, 0.0)
        attempts = [(reach, firm) for firm in levels]
        if self._on_states.any():
            last = np.arange(len(share)) >= len(share) - self._width
            attempts.append((np.where(self._on_states & last, np.inf, reach), levels[-1]))
            attempts.append((reach, Kind.INPUT))
            attempts.append((np.where(self._on_states, np.inf, reach), Kind.INPUT))
        for bound, firm in attempts:
            if found := self._within(bound, firm, push):
                if firm != Kind.INPUT:  # noise or a bad start must not pass for a promise
                    self._known_usage = found[0].usage
                return found[0]
        return None

    def _find_reserve(self, goal: Array, share: Array, iterate: Plan) -> Plan | None:
        """Find a plan that frees as much as may be of what lies between `goal` and `share`."""
        if self._reserve is not None and (self._reserve.usage <= goal).all():
            return self._reserve
        if self.valuation(goal) or not (self._reserve or self.valuation(share)):
            return self._reserve
        if not self.valuation(np.minimum(share, np.maximum(goal, iterate.usage))):
            self.valuation((goal + share) / 2)
        return self._reserve

    def _rely_on(self, plan: Plan) -> None:
        self._known_usage = plan.usage
        self._reserve = plan if self._firm <= Kind.STATE else None
