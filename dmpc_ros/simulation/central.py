"""The baseline: one controller that sees every plant, and solves one problem for all."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from dmpc_ros.agent.control.local import LocalControl
from dmpc_ros.agent.control.setup import resting_claim
from dmpc_ros.agent.messages import Allocation, Mode, Notice, Status, mode_of
from dmpc_ros.agent.notices import Notices
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.mpc.estimation.estimator import Measurement
from dmpc_ros.mpc.problem import LocalProblem, Plan
from dmpc_ros.mpc.qp.milp import has_milp
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Array
from dmpc_ros.signals.fleet_signals import audience
from dmpc_ros.signals.store import SignalStore
from dmpc_ros.signals.timebase import simulated
from dmpc_ros.simulation.joint import JointProblem
from dmpc_ros.simulation.switching.block import Member
from dmpc_ros.simulation.switching.solve import check_solver, solve_with_levels
from dmpc_ros.simulation.timeline import Timeline

_ROUNDING = 1e-7  # slack between a plan's use and the share it is checked against, in headrooms


class Central:
    """Centralised MPC. Crashes, cuts and loss do not affect it, but guests still join and leave."""

    def __init__(self, fleet: Fleet) -> None:
        scenario, timebase = fleet.scenario, simulated(fleet.scenario)
        check_solver(scenario)
        self.fleet, self._timeline = fleet, Timeline(scenario)
        self._signals = SignalStore(scenario.signals, timebase, scenario.promised_signals)
        views = [view_of(fleet, name, linked=False) for name in scenario.agents]
        self._views = {view.name: view for view in views}
        self._notices = {view.name: Notices(view.model) for view in views}
        self._controls = {v.name: LocalControl(v, timebase, self._notices[v.name]) for v in views}
        self._planners = {name: control.planner for name, control in self._controls.items()}
        stages = np.arange(scenario.horizon)[:, None] * len(fleet.rows)
        self._places = {
            view.name: (stages + np.array(view.rows.numbers, dtype=int)).ravel() for view in views
        }
        # Headroom counts only the members, so each present guest adds its base: its zero use.
        self._bases = {view.name: view.base for view in views if view.guest}
        self._hard = np.tile([row.hard for row in fleet.rows], scenario.horizon).astype(bool)
        self._on_states = np.zeros(len(self._hard), dtype=bool)
        for view in views:
            self._on_states[self._places[view.name]] |= view.block(view.rows.on_states)
        models = [view.model for view in views]
        self._linear = all(not (m.weight.any() or m.terms or np.any(m.P)) for m in models)
        self._prices = np.zeros(len(self._hard))
        self._joint: JointProblem | None = None

    def set_target(self, name: str, values: Mapping[str, float]) -> None:
        """Pass set-points to one plant's controller. Raise `ValueError` for a bad one."""
        self._controls[name].set_target(values)

    def forecast(self, forecast: Forecast, step: int, agent: str | None = None) -> None:
        """Take a forecast for one agent, or for the fleet. Only the latter moves a shared limit."""
        if agent is None:
            self._signals.receive(forecast, step)
        for name in audience(self.fleet.scenario, forecast.name, agent):
            self._controls[name].signals.receive(forecast, step)

    def run_step(
        self, step: int, measured: Mapping[str, Array], applied: Mapping[str, Array]
    ) -> tuple[dict[str, Status], list[tuple[str, Notice]]]:
        """Solve the joint problem, and return each present agent's status, and the notices."""
        room, keepable = self._bounds(step)
        present, ready = {}, []
        for name, control in self._controls.items():
            for values in self._timeline.setpoints(name, step, step):
                control.set_target(values)
            if self._timeline.away(name, step):
                continue
            room[self._places[name]] += self._bases.get(name, 0.0)
            follows_last = step > 0 and not self._timeline.away(name, step - 1)
            measurement = Measurement(measured[name], applied[name])
            estimate = control.estimator.update(measurement, follows_last)
            goal = control.target(step, estimate, control.preview(step))
            mode = mode_of(estimate, goal.informed, keepable)
            resting = resting_claim(self._views[name], estimate)
            present[name], used = (goal, mode, resting), resting
            if mode == Mode.CONTROL:
                ready.append(name)
                used = control.planner.problems.present.free_usage
            room[self._places[name]] -= used

        plans, prices = self._solve(self._scaled(ready), room)
        self._prices = prices

        statuses, notices = {}, []
        for name, (goal, mode, resting) in present.items():
            control, plan = self._controls[name], plans.get(name)
            share = resting if plan is None else plan.usage + _ROUNDING
            allocation = Allocation(share, prices[self._places[name]], keepable=keepable)
            followed = plan and control.planner.follow(plan, share)
            statuses[name] = control.check(step, goal, mode, followed, allocation).status
            notices += [(name, notice) for notice in self._notices[name].take()]
        return statuses, notices

    def _scaled(self, names: Sequence[str]) -> dict[str, LocalProblem]:
        """Return the local problems, scaled for the last prices, floored at the least `worth`."""
        least = np.full(len(self._prices), np.inf)
        for name in names:
            worth, places = self._planners[name].problems.worth(), self._places[name]
            worth = np.tile(np.where(worth > 0, worth, np.inf), self.fleet.scenario.horizon)
            least[places] = np.minimum(least[places], worth)
        prices = np.maximum(self._prices, np.where(np.isinf(least), 0.0, least))
        for name in names:
            self._planners[name].agree(prices[self._places[name]])
            self._planners[name].rescale()
        return {name: self._planners[name].problems.present for name in names}

    def _solve(
        self, ready: Mapping[str, LocalProblem], room: Array
    ) -> tuple[dict[str, Plan], Array]:
        """Return the plans of the plants that are in control, and the prices."""
        problems, found = list(ready.values()), None
        if problems:
            if self._joint is None or self._joint.problems != problems:
                where, masks = [self._places[name] for name in ready], (self._on_states, self._hard)
                self._joint = JointProblem(
                    problems, where, *masks, self.fleet.backend, self._linear
                )
            seeking = [self._planners[name].yielding.seek_terminal_set for name in ready]
            # `dmpc check` previews a step for any method, and can do with a plan between levels.
            if any(self._views[name].model.levels for name in ready) and has_milp():
                members = [self._member(name) for name in ready]
                found = solve_with_levels(self._joint, members, room, seeking)
            else:
                found = self._joint.solve(room, seeking)
        if found is None:
            return {}, np.zeros(len(room))
        return dict(zip(ready, found[0], strict=True)), found[1]

    def _member(self, name: str) -> Member:
        problems = self._planners[name].problems
        return Member(self._views[name].model, problems.present, problems.dwell, self._places[name])

    def _bounds(self, step: int) -> tuple[Array, bool]:
        """Return all stages' scaled shared bounds, and whether the fail-safes fit stage 0's."""
        fleet, horizon = self.fleet, self.fleet.scenario.horizon
        signals, keepable = self._signals.preview(step, horizon), True
        self._signals.take_notes()  # discarded: each plant's `LocalControl` reports the same notes
        bounds = np.tile([row.headroom / row.scale for row in fleet.rows], (horizon, 1))
        for r, row in enumerate(fleet.rows):
            if row.signal is not None:
                change = np.nan_to_num(signals[row.signal] - row.bound)
                bounds[:, r] += row.sign * change / row.scale
                floor = fleet.floors(r)[0].sum()
                keepable &= bool(bounds[0, r] > floor - 1e-9)
                bounds[:, r] = np.maximum(bounds[:, r], floor)
        return bounds.ravel(), keepable
