"""One plant under the central controller: an agent's step, with the rounds left out."""

from __future__ import annotations

from collections.abc import Mapping

from dmpc_ros.agent.control.command_check import CommandCheck
from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.control.reporter import Reporter
from dmpc_ros.agent.control.setup import local_problem, resting_claim, target_selector
from dmpc_ros.agent.messages import Allocation, Notice, Status, mode_of
from dmpc_ros.agent.notices import Notices
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.estimation.estimator import Estimator, Measurement
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.scenario.types import Array


class Member:
    """`begin` sets `problem` up for a step, and `end` takes its solution."""

    def __init__(self, view: AgentView) -> None:
        self._view, self._notices = view, Notices(view.model)
        self.problem, self.on_states = local_problem(view), view.block(view.rows.on_states)
        self._estimator = Estimator(view.spec, view.prediction.lqr)
        self._targets = target_selector(view)
        self._planner = Planner(view, self.problem)
        self._check = CommandCheck(view)
        self._reporter = Reporter(view, self.problem.movable, self._notices)

    @property
    def seeks_terminal_set(self) -> bool:
        """See `Yielding`."""
        return self._planner.seeks_terminal_set

    def set_target(self, values: Mapping[str, float]) -> None:
        """See `Agent.set_target`."""
        self._targets.wish(values)
        self._planner.new_target()
        self._reporter.new_target()

    def begin(self, step: int, measurement: Measurement) -> bool:
        """Estimate and target. Say whether the measurements allow control."""
        self._estimate = estimate = self._estimator.update(measurement, step > 0)
        self._target = self._targets.select(estimate.disturbance, estimate.state)
        self._planner.load(estimate, self._target)
        return estimate.fresh

    def end(self, step: int, plan: Plan | None, price: Array) -> tuple[Status, list[Notice]]:
        """Check and report. The share is what the plan uses, with room for rounding."""
        estimate = self._estimate
        share = resting_claim(self._view, estimate) if plan is None else plan.usage + 1e-7
        trajectory = plan and self._planner.follow(plan, share)
        command = self._check.command(mode_of(estimate), trajectory, share)
        self._estimator.commanded(command.values)
        result = Allocation(share, price), trajectory, command
        return self._reporter.status(step, estimate, self._target, *result), self._notices.take()
