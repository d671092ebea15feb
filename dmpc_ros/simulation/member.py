"""One plant under the central controller: an agent's step, with the rounds left out."""

from __future__ import annotations

from collections.abc import Mapping

from dmpc_ros.agent.control.command_check import CommandCheck
from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.control.problems import Problems
from dmpc_ros.agent.control.reporter import Reporter
from dmpc_ros.agent.control.setup import resting_claim
from dmpc_ros.agent.control.targets import Targets
from dmpc_ros.agent.messages import Allocation, Mode, Notice, Status, mode_of
from dmpc_ros.agent.notices import Notices
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.estimation.estimator import Estimator, Measurement
from dmpc_ros.mpc.problem import LocalProblem, Plan
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Array
from dmpc_ros.signals.store import SignalStore
from dmpc_ros.signals.timebase import Timebase


class Member:
    """`begin` sets `problem` up for a step, and `end` takes its solution."""

    def __init__(self, view: AgentView, timebase: Timebase) -> None:
        self._view, self._notices = view, Notices(view.model)
        self._problems, self.on_states = Problems(view), view.block(view.rows.on_states)
        self._signals = SignalStore(view.spec.signals, timebase, view.promised_signals)
        self._estimator = Estimator(view.spec, view.prediction.lqr)
        self._targets = Targets(view)
        self._planner = Planner(view, self._problems)
        self._check = CommandCheck(view)
        self._reporter = Reporter(view, self._problems.movable, self._notices)

    @property
    def problem(self) -> LocalProblem:
        """The problem of the present step."""
        return self._problems.exact

    @property
    def seeks_terminal_set(self) -> bool:
        """See `Yielding`."""
        return self._planner.seeks_terminal_set

    @property
    def resting(self) -> Array:
        """What the plant uses while it is not in control, as a block."""
        return resting_claim(self._view, self._estimate)

    def set_target(self, values: Mapping[str, float]) -> None:
        """See `Agent.set_target`."""
        self._targets.wish(values)
        self._planner.new_target()
        self._reporter.new_target()

    def forecast(self, forecast: Forecast, step: int) -> None:
        """See `Agent.forecast`."""
        self._signals.receive(forecast, step)

    def begin(self, step: int, measurement: Measurement, keepable: bool) -> bool:
        """Estimate and target. Say whether the measurements and the signals allow control."""
        self._estimate = estimate = self._estimator.update(measurement, step > 0)
        signals = self._signals.preview(step, self._view.horizon + 1)
        self._notices.tell(self._signals.take_notes())
        self._goal, self._keepable = self._targets.select(estimate, signals), keepable
        self._planner.load(estimate, self._goal)
        self._mode = mode_of(estimate, self._goal.informed, keepable)
        return self._mode == Mode.CONTROL

    def end(self, step: int, plan: Plan | None, price: Array) -> tuple[Status, list[Notice]]:
        """Check and report. The share is what the plan uses, with room for rounding."""
        estimate, goal = self._estimate, self._goal
        share = self.resting if plan is None else plan.usage + 1e-7
        trajectory = plan and self._planner.follow(plan, share)
        command = self._check.command(self._mode, trajectory, share)
        self._estimator.commanded(command.values, goal.push)
        result = Allocation(share, price, keepable=self._keepable), trajectory, command
        return self._reporter.status(step, estimate, goal, *result), self._notices.take()
