"""The two problems of a step: the one that bids, and the one whose plan is applied.

For a quadratic cost they are the same. A linear cost would jump from one corner to another
with the price, so its bids are damped. The plan to apply is damped only enough to break ties.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from dmpc_ros.agent.control.setup import local_problem, timing_margin
from dmpc_ros.agent.control.targets import Goal
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.damping import damping
from dmpc_ros.mpc.estimation.estimator import Estimate
from dmpc_ros.mpc.prediction import Prediction
from dmpc_ros.mpc.preview import Preview, PreviewProblem
from dmpc_ros.mpc.problem import LocalProblem, Plan
from dmpc_ros.scenario.types import Array

EXACT = 2.0**10  # times less damping in the plan to apply than in a bid


class Problems:
    """`load` sets both up for a step, and may put others in their place."""

    def __init__(self, view: AgentView, lead: float = 0.0) -> None:
        """Allow for commands that land `lead` periods after the state is sampled."""
        self._view, self._lead = view, lead
        self._damping = view.prediction.damping
        self._least, self._most = view.model.input_range
        self._centre = np.zeros((view.horizon, len(view.model.inputs)))
        self._damped: list[PreviewProblem] = []
        self._build = lru_cache(maxsize=8)(self._build_preview)
        self.exact: LocalProblem = local_problem(view)
        self.bidding, self.movable = self.exact, self.exact.movable
        self.pinned: Array | None = None  # the usage, if the limits leave the inputs no choice

    def load(self, estimate: Estimate, goal: Goal, price: Array | None = None) -> None:
        """Start a step. `price` is the block that the last one ended with."""
        view, reference = self._view, goal.target.reference
        previous = np.minimum(np.maximum(estimate.previous, self._least), self._most)
        margin = timing_margin(view, estimate, reference, self._lead)
        if goal.preview is None:
            self.exact.load(estimate.state, previous, reference, margin)
            return
        self._centre = np.vstack([self._centre[1:], self._centre[-1:]])
        price = np.zeros(len(view.base)) if price is None else price
        problems = self._for_preview(estimate.state, goal.preview, price)
        for problem in problems:
            problem.load_preview(estimate.state, previous, goal.preview, margin)
            problem.centre_on(self._centre)
        self.bidding, self.exact = problems[0], problems[-1]
        self._damped = problems if view.model.economic else []
        self.pinned = problems[0].pinned_usage()

    def settle_on(self, bid: Plan) -> None:
        """Hold the next plans to this one."""
        if self._damped:
            self._centre = self._damped[0].inputs(bid)
            for problem in self._damped:
                problem.centre_on(self._centre)

    def _for_preview(self, state: Array, preview: Preview, price: Array) -> list[PreviewProblem]:
        view, model, n = self._view, self._view.model, len(state)
        if not model.economic:
            return [self._build(tuple(self._damping), 1.0)]
        states = [state]
        for inputs, push in zip(self._centre, preview.outlook.push, strict=False):
            states.append(model.A @ states[-1] + model.B @ inputs + push + preview.disturbance)
        path = np.hstack([states, [*self._centre, self._centre[-1]]]) + model.operating_point
        uses = np.abs(view.rows.uses[:, n:])
        paid = (price.reshape(view.horizon, len(uses)) @ uses).max(axis=0)
        # An input without limits of its own moves about as far as the shared ones let it.
        reach = uses.max(axis=0, initial=0.0)
        ranges = 1 / np.where(reach > 0, reach, 1 / view.prediction.lqr.scale[n:])
        weights = damping(model, preview.outlook, ranges, path, paid)
        self._damping = np.where(np.isnan(weights), self._damping, weights)
        return [self._build(tuple(self._damping / times), times) for times in (1.0, EXACT)]

    def _build_preview(self, weights: tuple[float, ...], stiffness: float) -> PreviewProblem:
        view, rows = self._view, self._view.rows
        prediction = Prediction(view.model, view.horizon, view.prediction.lqr, np.array(weights))
        return PreviewProblem(prediction, rows.uses, rows.on_states, view.backend, stiffness)
