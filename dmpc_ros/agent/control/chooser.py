"""Chooses a plant's input for this step, on its levels, with the later stages at their prices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from dmpc_ros.agent.control.branching import Box, Branching, Node
from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.messages import Trajectory
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.preview import PreviewProblem
from dmpc_ros.mpc.problem import BREACH, Plan
from dmpc_ros.scenario.levels import Range
from dmpc_ros.scenario.types import Array

Setting = Mapping[tuple[int, int], Range]  # by stage and input: the level that it takes

# A state limit's excess is a strain below 1. These add to it, in the order in which limits yield.
_STRAIN_OF_RATE, _STRAIN_OF_DWELL = 2.0, 8.0
_PER_STRAIN = 1e3  # in the search, as a multiple of the cost's steepest slope


class Choice(NamedTuple):
    """A plan, and what it comes to. A lower `strain` is better, whatever the `cost`."""

    strain: float  # 0 if it keeps the plant's own limits, `min_run` and `min_rest`
    cost: float  # `J`, plus what the later stages pay
    use: Array  # per stage and shared row, in headrooms
    plan: Plan
    runs_later: bool = False  # whether an input with levels is above its lowest after this step


class Chooser:
    """Solves one step's problem at fixed prices.

    A later stage's price is that of the rounds at the use which they agreed, and doubles with a
    headroom more. Only a hard limit on states holds the later stages to the agent's share.
    """

    def __init__(
        self, view: AgentView, planner: Planner, price: Array, claim: Array, share: Array
    ) -> None:
        self._view, self._planner, self._width = view, planner, len(view.rows)
        planner.agree(price)
        planner.rescale()
        self._problem, self._dwell = planner.problems.present, planner.problems.dwell
        self._branching = Branching(view.model, self._dwell)
        self._origin = view.model.operating_point[len(view.model.states) :]

        later = np.arange(len(price)) >= self._width
        held = view.block(view.rows.on_states) & view.guarded & later
        priced = later & ~held & (price > 1e-9 * price.max(initial=0.0))
        self._price = price * priced  # also its rise for each headroom
        self._gives: dict[int, Array | None] = {}  # by the number of places that are bounded
        self._bound = np.where(priced, claim - 1, np.where(held, share, np.inf))
        self._held = np.where(held, share, np.inf)
        self._levels = [*planner.yielding.final, *[Kind.INPUT] * bool(held.any())]

    @property
    def limits(self) -> Box:
        """The limits on the inputs of a plant with levels."""
        assert isinstance(self._problem, PreviewProblem)
        return Box(*(side + self._origin for side in self._problem.input_limits))

    def best(self, bound: Array | float, setting: Setting | None = None) -> Choice | None:
        """Return the best choice that uses no more than `bound`, or None.

        That covers stage 0, or if it is longer the first places of a block.
        """
        count, bounds = np.size(bound) if np.ndim(bound) else self._width, self._bound.copy()
        bounds[:count] = np.minimum(bound, self._held[:count])
        if count not in self._gives:  # the same array keeps the same QP
            elastic = (self._price > 0) & (np.arange(len(bounds)) >= count)
            give = np.diag(elastic / np.where(elastic, self._price, 1.0))
            self._gives[count] = give if elastic.any() else None
        for strain, firm, root in self._attempts(setting or {}):
            solve = partial(self._solve, bounds, count, firm)
            if node := self._branching.best(solve, self.limits, root) if root else solve(None):
                return self._choice(node, strain)
        return None

    def trajectory(self, choice: Choice) -> Trajectory:
        """Adopt a choice, and return it in physical units."""
        return self._planner.follow(choice.plan, self._held)

    def _attempts(self, setting: Setting) -> Iterator[tuple[float, Kind, Box | None]]:
        """Yield ever looser problems. `min_run` and `min_rest` are the last to yield."""
        if not self._view.model.levels:
            yield from ((0.0, firm, None) for firm in self._levels)
            return
        assert isinstance(self._problem, PreviewProblem)
        owed = self._dwell.bounds(*self._problem.input_limits)
        roots = [(0.0, Box(*(side + self._origin for side in owed)))]
        roots += [(_STRAIN_OF_DWELL, self.limits)] * any(self._dwell.owed.values())
        try:
            for strain, (low, high) in roots:
                for (s, j), (first, last) in setting.items():
                    slack = 1e-9 * (abs(first) + abs(last) + abs(self._origin[j]))
                    fits = low[s, j] <= last + slack and first <= high[s, j] + slack
                    low[s, j], high[s, j] = (first, last) if fits else (np.inf, -np.inf)
                yield from ((strain, firm, Box(low, high)) for firm in self._levels)
        finally:
            self._planner.problems.confine()

    def _solve(self, bounds: Array, count: int, firm: Kind, box: Box | None) -> Node | None:
        problem, inputs = self._problem, self._origin
        if box is not None:
            assert isinstance(problem, PreviewProblem)
            problem.confine(box.low - self._origin, box.high - self._origin)
        price = self._price * (np.arange(len(bounds)) < count) if count > self._width else None
        found = problem.within(bounds, firm, price, self._gives[count], exact=True)
        if found is None:
            return None
        plan = found[0]
        if isinstance(problem, PreviewProblem):
            inputs = problem.inputs(plan) + self._origin
        cost = self._cost(plan)
        if firm > Kind.STATE:
            cost += _PER_STRAIN * problem.steepness * problem.amplitude**2 * self._strain(plan)
        return Node(cost, plan, inputs)

    def _cost(self, plan: Plan) -> float:
        paid = self._price.dot((plan.usage - self._bound).clip(0) ** 2) / 2
        return self._problem.cost(plan) + float(paid)

    def _strain(self, plan: Plan) -> float:
        """Return a number that grows with each excess over a limit that has yielded."""
        excess, kinds = self._problem.excess(plan), self._problem.kinds
        states = excess[(kinds == Kind.STATE) & (excess > BREACH)].sum()
        states += (plan.usage - self._held - BREACH).clip(0).sum()
        rates = (excess[kinds == Kind.RATE] > BREACH).any()
        return float(states / (1 + states) + _STRAIN_OF_RATE * rates)

    def _choice(self, node: Node, strain: float) -> Choice:
        plan, model, rows = node.plan, self._view.model, self._view.rows
        use, n = plan.usage.copy(), len(model.states)
        if model.levels:  # to the last digit, so that three of 3 kW fit into 9 kW
            exact = rows.uses[:, n:] @ (model.nearest_input(node.inputs[0]) - self._origin)
            use[: self._width] = np.where(rows.on_states, use[: self._width], exact)
        later = any(
            each.is_on(
                each.first_gap[0] + (node.inputs[1:, each.index] - each.first_gap[0]).clip(0).sum()
            )
            for each in model.levels
        )
        return Choice(strain + self._strain(plan), self._cost(plan), use, plan, later)
