"""Solves an agent's MPC problem at a price or within a share, relaxing limits when infeasible."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from dmpc_ros.agent.control.problems import Problems
from dmpc_ros.agent.control.targets import Goal
from dmpc_ros.agent.control.yielding import Yielding
from dmpc_ros.agent.messages import Allocation, SoftTerms, Trajectory
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.arrays import largest
from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.problem import LocalProblem, Plan
from dmpc_ros.scenario.types import Array, Mask

T = TypeVar("T")

_ROUNDING = 1e-10  # headrooms
_NUDGE = 1e-6  # relative to the largest use: enough to take an input off its limit


class Planner:
    """Solves a `LocalProblem` with as few limits yielding as feasibility allows.

    Where a share is not `AgentView.guarded`, the applied plan follows `SoftTerms` instead.
    """

    def __init__(self, view: AgentView, problems: Problems) -> None:
        model, rows = view.model, view.rows
        self._view, self.problems, self.yielding = view, problems, Yielding(problems.present.has)
        self._width, self._hard = len(rows), view.guarded
        self._all_hard = bool(self._hard.all())
        self._on_states = view.block(rows.on_states) & self._hard
        self._any_on_states = bool(self._on_states.any())
        self._price = np.zeros(len(view.base))
        self._soft: SoftTerms | None = None

        on_inputs, (low, high) = rows.uses[:, len(model.states) :], model.input_range
        cheapest = np.where(on_inputs > 0, low, np.where(on_inputs < 0, high, 0.0))
        least = view.block(np.where(rows.on_states, -np.inf, (on_inputs * cheapest).sum(axis=1)))
        self._reserved = np.where(view.least_claim > least, view.least_claim, -np.inf)
        self._floor = np.maximum(view.least_share, least)
        # Without a fail_safe to fall back on, gifts sized row by row could leave no feasible plan.
        several = (model.fail_safe is None or rows.offsets.any()) and rows.hard.sum() > 1
        self.needs_one_plan = self._any_on_states or several
        self._known_usage = np.full(len(self._floor), -np.inf)  # of the last plan relied on
        self._reserve: Plan | None = None  # a fallback within the share and the plant's own limits
        self.jitter = 0.0  # headrooms by which sensor noise moves the use from step to step
        self._hard_floor = np.where(self._hard, self._floor, -np.inf)
        self._minimum_use: tuple[Plan, Array] | None = None  # the minimum-use plan, and its use

    @property
    def _problem(self) -> LocalProblem:
        return self.problems.present

    def load(self, goal: Goal) -> None:
        """Start a step: clear the cached plans, and load the problem if the estimate is fresh."""
        self.yielding.new_step()
        if self._any_on_states:
            known, width = self._known_usage, self._width
            self._known_usage = np.concatenate([known[width:], known[len(known) - width :]])
        self._reserve = self._minimum_use = self._soft = None
        jitter = goal.estimate.jitter
        self.jitter = 0.0 if jitter is None else largest(abs(self._view.rows.uses).dot(jitter))
        if goal.estimate.fresh:
            self.problems.load(goal, self._price)

    def rescale(self) -> None:
        """Rescale a problem with a linear cost for the present price."""
        self.problems.rescale(self._price)

    def bid(self, price: Array) -> Plan | None:
        """Return `argmin J + priceᵀ f`, letting limits yield until it is feasible."""
        return self._ask(lambda firm: self._problem.priced(price, firm))

    def claim(self, centre: Array, give: Array) -> tuple[Plan, Array] | None:
        """Return the plan and price of ADMM's proximal step, letting limits yield as in `bid`."""
        return self._ask(partial(self._problem.claim, centre, give, self._reserved))

    def _ask(self, question: Callable[[Kind], T | None]) -> T | None:
        """Solve at the strictest feasible level of `Yielding`. Later solves start at that level."""
        yielding = self.yielding
        while (answer := question(yielding.firm)) is None:
            # A solve that failed only numerically must not make a limit yield.
            if self._problem.feasible(yielding.firm) or not yielding.loosen():
                break
        return answer

    def lacking(self, usage: Array, share: Array) -> Array:
        """Return `max(usage − share, 0)` on hard rows that an input affects, and 0 elsewhere."""
        return np.asarray(np.maximum(usage - self.allowed(share), 0.0) * self._problem.movable)

    def allowed(self, share: Array) -> Array:
        """Return the upper bound on the use: the share on hard rows, and infinity on soft rows."""
        return share if self._all_hard else np.where(self._hard, share, np.inf)

    def agree(self, price: Array, soft: SoftTerms | None = None) -> None:
        """Store the price, and the terms for soft limits, for the solves that follow."""
        self._price, self._soft = price, soft

    def priced(self, price: Array) -> Plan | None:
        """Return `argmin J + priceᵀ f`, or None. Unlike `bid`, it lets no further limit yield."""
        return self._problem.priced(price, self.yielding.firm)

    def least_price(self, price: Array, claim: Array, places: Mask) -> Array:
        """Return `price`, lowered at `places` to the multiplier of the constraint `f ≤ claim`."""
        others = np.where(places, 0.0, price)
        self.agree(others)
        self.rescale()
        share = np.where(places, claim + _NUDGE * np.abs(claim).max() + _ROUNDING, np.inf)
        found = self._problem.within(share, self.yielding.firm, others, exact=True)
        return price if found is None else np.where(places, found[1].clip(0, price), price)

    def warm_up(self) -> None:
        """Build the QP solver that `best` uses, before the first step."""
        self._within(self._view.base, self.yielding.firm)

    def valuation(self, share: Array) -> tuple[Plan, Array] | None:
        """Return the best plan within a share and the share's multipliers, or None."""
        found = self._within(share, self.yielding.firm)
        if found is None:
            return None
        self._rely_on(found[0])
        return found[0], np.maximum(found[1], 0.0)

    def relax_if_stuck(self, share: Array) -> None:
        """While no plan fits the share, let the terminal set yield, and then one more kind."""
        while self.yielding.firm <= Kind.STATE and len(self.yielding.remaining) > 1:
            if self._reserve is not None or self.valuation(share):
                return
            self.yielding.loosen()

    def spare(self, share: Array, wanted: Array, iterate: Plan) -> Array:
        """Return how much of `wanted` the agent can give and still have a plan."""
        if self._minimum_use_fits(share - wanted):
            return np.minimum(np.maximum(share - self._hard_floor, 0.0), wanted)
        goal = self.allowed(np.minimum(np.maximum(share - wanted, self._floor), share))
        keep = iterate.usage
        if not np.count_nonzero(keep > goal):
            self._rely_on(iterate)
        elif self.yielding.firm <= Kind.STATE and (
            reserve := self._find_reserve(goal, share, iterate)
        ):
            keep = reserve.usage
        elif self.needs_one_plan:  # without this, robots exceed their gap limits under message loss
            plan = self._within_reach(share, None, self.yielding.remaining[-1:])
            keep = share if plan is None else np.maximum(keep, plan.usage)
        spare = share - np.minimum(np.maximum(goal, keep), share)
        return spare if self._all_hard else np.where(self._hard, spare, wanted)

    def best(self, allocation: Allocation) -> Trajectory | None:
        """Return the plan to apply, or None. Use beyond the share is penalised at the price."""
        share, price, levels = allocation.share, allocation.price, self.yielding.final
        self.agree(price, allocation.soft)
        self.rescale()
        for firm in levels:
            if found := self._within(share, firm, exact=True):
                self._known_usage = found[0].usage
                return self.follow(found[0], share)
        plan = self._within_reach(share, price, [firm for firm in levels if firm >= Kind.STATE])
        return plan and self.follow(plan, share)

    def follow(self, plan: Plan, share: Array) -> Trajectory:
        """Adopt a plan, and return it in physical units with the kinds of limit that yield."""
        yielded = self._problem.broken(plan)
        self.yielding.seek_terminal_set = Kind.TERMINAL not in yielded
        if self._problem.starts_outside:
            yielded.add(Kind.STATE)
        if largest(self.lacking(plan.usage, share)) > 1e-6:
            yielded.add(Kind.SHARE)
        origin, (states, inputs) = self._view.model.operating_point, self._problem.trajectory(plan)
        n = states.shape[1]
        return Trajectory(states + origin[:n], inputs + origin[n:], plan.usage, yielded)

    def _within(
        self, share: Array, firm: Kind, push: Array | None = None, exact: bool = False
    ) -> tuple[Plan, Array] | None:
        if self._soft is None:
            return self._problem.within(self.allowed(share), firm, push, None, exact)
        share = np.where(self._hard, share, self._soft.centre)
        return self._problem.within(share, firm, push, self._soft.give, exact)

    def _within_reach(self, share: Array, price: Array | None, levels: list[Kind]) -> Plan | None:
        """Return a plan that exceeds its share of a state limit no more than the last plan did.

        The horizon's new last stage lacks share until gifts arrive. Spreading that violation over
        all stages would break the limit at stage 0, the only one that is applied. If no such plan
        exists, the shares of state limits are relaxed further.
        """
        reach = np.where(self._on_states, np.maximum(share, self._known_usage), share)
        push = None if price is None else np.where(reach > share, price, 0.0)
        attempts = [(reach, firm) for firm in levels]
        if self._any_on_states:
            last = np.arange(len(share)) >= len(share) - self._width
            attempts.append((np.where(self._on_states & last, np.inf, reach), levels[-1]))
            attempts.append((reach, Kind.INPUT))
            attempts.append((np.where(self._on_states, np.inf, reach), Kind.INPUT))
        for bound, firm in attempts:
            if found := self._within(bound, firm, push, exact=price is not None):
                if firm != Kind.INPUT:  # a violation due to noise or a bad start must not persist
                    self._known_usage = found[0].usage
                return found[0]
        return None

    def _minimum_use_fits(self, goal: Array) -> bool:
        """Say whether the step's minimum-use plan stays within `max(goal, floor)`.

        This saves a QP solve for most gifts. It is not used with shared limits on states: see
        `_within_reach`.
        """
        if self._minimum_use is None:
            firm = self.yielding.firm
            plain = firm <= Kind.STATE and not self._any_on_states
            if not plain or not (plan := self._problem.minimum_use_plan(firm)):
                return False
            above = self._hard & (plan.usage > self._floor + _ROUNDING)
            self._minimum_use = plan, np.where(above, plan.usage, -np.inf)
        if np.count_nonzero(goal < self._minimum_use[1]):
            return False
        self._reserve = self._minimum_use[0]
        return True

    def _find_reserve(self, goal: Array, share: Array, iterate: Plan) -> Plan | None:
        """Return a plan near `iterate` that is within `goal`, or else within `share`; or None."""
        if self._reserve is not None and not np.count_nonzero(self._reserve.usage > goal):
            return self._reserve
        for bound in (goal, self.allowed(share)):
            if plan := self._problem.nearest(iterate, bound, self.yielding.firm):
                self._rely_on(plan)
                break
        return self._reserve

    def _rely_on(self, plan: Plan) -> None:
        self._known_usage = plan.usage
        self._reserve = plan if self.yielding.firm <= Kind.STATE else None
