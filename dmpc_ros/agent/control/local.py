"""One plant's part of a step, used by both the distributed and the central controller."""

from __future__ import annotations

from collections.abc import Mapping

from dmpc_ros.agent.control.command_check import CommandCheck
from dmpc_ros.agent.control.dwell import Dwell
from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.control.problems import Problems
from dmpc_ros.agent.control.reporter import Reporter
from dmpc_ros.agent.control.targets import Goal, Targets
from dmpc_ros.agent.messages import Allocation, Decision, Mode, Trajectory
from dmpc_ros.agent.notices import Notices
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.estimation.estimator import Estimate, Estimator
from dmpc_ros.scenario.types import Array
from dmpc_ros.signals.store import SignalStore
from dmpc_ros.signals.timebase import Timebase


class LocalControl:
    """In each step, update the `estimator`, call `preview` and `target`, plan, and `check`."""

    def __init__(
        self,
        view: AgentView,
        timebase: Timebase,
        notices: Notices,
        lead: float = 0.0,
        last_ran: int | None = None,
    ) -> None:
        """Commands take effect `lead` periods after the sample. `timebase` maps steps to time.

        For `last_ran`, see `Dwell`.
        """
        self._view, self._notices, self._lead = view, notices, lead
        self._dwell = Dwell(view.model, last_ran)
        problems = Problems(view, self._dwell, lead)
        self.signals = SignalStore(view.spec.signals, timebase, view.promised_signals)
        self.estimator = Estimator(view.spec, view.prediction.lqr, lead, view.horizon)
        self._targets = Targets(view)
        self._check = CommandCheck(view)
        self._reporter = Reporter(view, problems.movable, notices)
        self.planner = Planner(view, problems)

    def set_target(self, values: Mapping[str, float]) -> None:
        """Take set-points by name, from the next step on. Raise `ValueError` for a bad one."""
        self._targets.request(values)
        self.planner.yielding.seek_terminal_set = True
        self._reporter.new_target()

    def preview(self, step: int) -> dict[str, Array]:
        """Return each signal's values for stages 0 to N."""
        signals = self.signals.preview(step, self._view.horizon + 1)
        self._notices.tell(self.signals.take_notes())
        return signals

    def target(self, step: int, estimate: Estimate, signals: Mapping[str, Array]) -> Goal:
        """Select the target, and load the MPC problem."""
        self._dwell.observe(step, estimate.previous)
        goal = self._targets.select(estimate, signals)
        self.planner.load(goal)
        return goal

    def check(
        self, step: int, goal: Goal, mode: Mode, plan: Trajectory | None, allocation: Allocation
    ) -> Decision:
        """End the step: check the command against the share, and build the status."""
        share = allocation.share
        command = self._check.command(mode, plan, share)
        interim = self._check.interim(command.values, share) if self._lead else None
        self.estimator.commanded(command.values, goal.push)
        early = self._dwell.cut_short(command.values)
        status = self._reporter.status(step, goal, allocation, plan, command, early)
        return Decision(status, interim)
