"""The baseline: one controller that sees every plant, and solves one problem for all."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from dmpc_ros.agent.messages import Notice, Status
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.mpc.estimation.estimator import Measurement
from dmpc_ros.mpc.qp import Backend, central_backend
from dmpc_ros.mpc.qp.highs_backend import Highs
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Array
from dmpc_ros.signals.fleet_signals import audience
from dmpc_ros.signals.store import SignalStore
from dmpc_ros.signals.timebase import simulated
from dmpc_ros.simulation.joint import JointProblem
from dmpc_ros.simulation.member import Member
from dmpc_ros.simulation.timeline import Timeline


class Central:
    """It has no network, so crashes, cuts and loss do not touch it, and it needs no ledger."""

    def __init__(self, fleet: Fleet) -> None:
        scenario, timebase = fleet.scenario, simulated(fleet.scenario)
        self.fleet, self._timeline = fleet, Timeline(scenario)
        self._signals = SignalStore(scenario.signals, timebase, scenario.promised_signals)
        self._members = {
            name: Member(view_of(fleet, name, linked=False), timebase) for name in scenario.agents
        }
        stages = np.arange(scenario.horizon)[:, None] * len(fleet.rows)
        self._places = [
            (stages + np.array(rows, dtype=int)).ravel() for rows in fleet.carried.values()
        ]
        self._hard = np.tile([row.hard for row in fleet.rows], scenario.horizon).astype(bool)
        self._on_states = np.zeros(len(self._hard), dtype=bool)
        for member, places in zip(self._members.values(), self._places, strict=True):
            self._on_states[places] |= member.on_states
        models = [spec.model for spec in scenario.agents.values()]
        linear = all(not (m.weight.any() or m.terms or np.any(m.P)) for m in models)
        self._backend: Backend = Highs if linear else central_backend
        self._joint: JointProblem | None = None

    def set_target(self, name: str, values: Mapping[str, float]) -> None:
        """See `Agent.set_target`."""
        self._members[name].set_target(values)

    def forecast(self, forecast: Forecast, step: int, agent: str | None = None) -> None:
        """Take a forecast for one agent, or for the fleet. Only the latter moves a shared limit."""
        if agent is None:
            self._signals.receive(forecast, step)
        for name in audience(self.fleet.scenario, forecast.name, agent):
            self._members[name].forecast(forecast, step)

    def run_step(
        self, step: int, measured: Mapping[str, Array], applied: Mapping[str, Array]
    ) -> tuple[dict[str, Status], list[tuple[str, Notice]]]:
        """See `Network.run_step`."""
        room, keepable = self._bounds(step)
        ready, places = {}, dict(zip(self._members, self._places, strict=True))
        for name, member in self._members.items():
            for values in self._timeline.setpoints(name, step, step):
                member.set_target(values)
            if member.begin(step, Measurement(measured[name], applied[name]), keepable):
                ready[name] = member
            room[places[name]] -= member.problem.free_usage if name in ready else member.resting

        problems, found = [member.problem for member in ready.values()], None
        if problems:
            if self._joint is None or self._joint.problems != problems:
                where, masks = [places[name] for name in ready], (self._on_states, self._hard)
                self._joint = JointProblem(problems, where, *masks, self._backend)
            found = self._joint.solve(room, [m.seeks_terminal_set for m in ready.values()])
        plans = dict(zip(ready, found[0], strict=True)) if found else {}
        prices = found[1] if found else np.zeros(len(room))

        statuses, notices = {}, []
        for name, member in self._members.items():
            statuses[name], said = member.end(step, plans.get(name), prices[places[name]])
            notices += [(name, notice) for notice in said]
        return statuses, notices

    def _bounds(self, step: int) -> tuple[Array, bool]:
        """Return the fleet's block of bounds, and whether the fail-safes fit the present ones."""
        fleet, horizon = self.fleet, self.fleet.scenario.horizon
        signals, keepable = self._signals.preview(step, horizon), True
        self._signals.take_notes()  # the members tell these
        bounds = np.tile([row.headroom / row.scale for row in fleet.rows], (horizon, 1))
        for r, row in enumerate(fleet.rows):
            if row.signal is not None:
                bounds[:, r] += (
                    row.sign * np.nan_to_num(signals[row.signal] - row.bound) / row.scale
                )
                floor = fleet.floors(r).sum()
                keepable &= bool(bounds[0, r] > floor - 1e-9)
                bounds[:, r] = np.maximum(bounds[:, r], floor)
        return bounds.ravel(), keepable
