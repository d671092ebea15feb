"""One plant's controller: from a measurement and a share to a command."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from dmpc_ros.agent.control.command_check import CommandCheck
from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.control.shortage import Shortage
from dmpc_ros.agent.messages import Mode, Status, Stop
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.mpc.cost import stage_cost
from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.problem import LocalProblem, Plan
from dmpc_ros.mpc.regulator import Regulator
from dmpc_ros.scenario.types import Array

_NAMES = {
    Kind.TERMINAL: "terminal set",
    Kind.STATE: "state limits",
    Kind.RATE: "rate limits",
    Kind.SHARE: "share",
}


class Controller:
    """All of an agent that does not concern its neighbours."""

    def __init__(self, fleet: Fleet, name: str, lead: float = 0.0) -> None:
        scenario, carried = fleet.scenario, fleet.carried[name]
        spec, prediction = scenario.agents[name], fleet.prediction(name)
        self.model, self._horizon = spec.model, scenario.horizon
        self.uses = fleet.uses(name)
        self.on_states = np.asarray(self.uses[:, : len(spec.model.states)].any(axis=1))
        base = fleet.base_shares(name)
        self.base, self.part = base[:-1].ravel(), base[1:].ravel()
        self.floor = np.tile([fleet.floor(name, r) for r in carried], self._horizon)

        rows = [fleet.rows[r] for r in carried]
        hard = np.array([row.hard for row in rows], dtype=bool)

        self.regulator = Regulator(spec, prediction.lqr, fleet.backend, lead)
        terminal_share = base[-1] if fleet.has_terminal_set(name) else None
        self.problem = LocalProblem(
            prediction, self.regulator.target, self.uses, terminal_share, fleet.backend
        )
        self.planner = Planner(self.problem, self.uses, self.floor, hard)
        tolerance = min(1e-9, 5e-7 / len(scenario.agents))
        self._promised = promised = self.uses * hard[:, None]
        self.guard = CommandCheck(
            spec.model, promised, prediction.lqr.scale, tolerance, fleet.backend
        )

        self._limits = tuple(dict.fromkeys(row.limit for row in rows))
        self._limit_of_row = [self._limits.index(row.limit) for row in rows]
        self._to_physical = np.array([row.sign * row.scale for row in rows])
        # The present value of a state has no price, so the status gives the first that has.
        movable = self.problem.movable.reshape(self._horizon, len(rows))
        self._price_places = movable.argmax(axis=0) * len(rows) + np.arange(len(rows))
        unused = np.zeros(len(spec.model.variables))
        coefficients = [spec.model.uses.get(limit, unused) for limit in self._limits]
        self._physical_uses = np.reshape(coefficients, (len(self._limits), len(unused)))
        users = np.array([len(fleet.traders[row.limit].users) for row in rows])
        self._shortage = Shortage(self._horizon, users)

    @property
    def starved(self) -> bool:
        """Whether the fleet cannot afford the target."""
        return self._shortage.lasting

    def set_target(self, values: Mapping[str, float]) -> None:
        """Take set-points by name."""
        self.regulator.set_target(values)
        self.planner.seek_terminal_set = True
        self._shortage.forget()

    def observe(
        self,
        measured: Array | None,
        applied: Array | None,
        consecutive: bool,
        age: Array | None = None,
    ) -> Mode:
        """Start a step, and say whether the measurements allow control."""
        regulator, n = self.regulator, len(self.model.states)
        regulator.observe(measured, applied, consecutive, age)
        self.planner.new_step()
        if not regulator.sighted:
            return Mode.STALE if regulator.measured_once else Mode.WAITING
        low, high = (
            (side - self.model.operating_point)[n:] for side in (self.model.low, self.model.high)
        )
        previous = np.clip(regulator.previous, low, high)
        margin = regulator.margin(self._promised)
        self.problem.load(regulator.state, previous, regulator.reference, margin)
        return Mode.CONTROL

    def resting_claim(self) -> Array:
        """Return what the plant needs of each row while it has its rest input."""
        n, regulator = len(self.model.states), self.regulator
        rest = self.model.rest_input - self.model.operating_point[n:]
        claim = np.tile(self.uses @ np.concatenate([regulator.state, rest]), self._horizon)
        if not regulator.measured_once:
            on_states = np.tile(self.on_states, self._horizon)
            claim = np.where(on_states, np.maximum(claim, self.base), claim)
        return claim

    def conclude(
        self, step: int, mode: Mode, plan: Plan | None, share: Array, price: Array, **account: Any
    ) -> Status:
        """End a step with a plan's first input, or else with the rest input.

        `account` holds the fields of the status that concern the rounds and the neighbours.
        """
        model, regulator, width = self.model, self.regulator, len(self.uses)
        state_origin, input_origin = np.split(model.operating_point, [len(model.states)])
        state, target = regulator.state + state_origin, regulator.target + model.operating_point
        command, yielded, share = None, set[Kind](), self.planner.allowed(share)
        if plan is not None:
            states, inputs = self.problem.trajectory(plan)
            states, inputs = states + state_origin, inputs + input_origin
            command = self.guard.admit(inputs[0], share[:width])
            yielded = self._yielded(plan, share, state)
            self._note_shortage(plan, share, price)
        if command is None:
            mode = Mode.FAILED if mode == Mode.CONTROL else mode
            if model.fail_safe is None and mode != Mode.HOLD:
                command = self.guard.admit(model.rest_input, share[:width])
            command = model.rest_input if command is None else command
            states = np.tile(state, (self._horizon + 1, 1))
            inputs = np.tile(command, (self._horizon, 1))
        regulator.commanded(command)

        values = np.concatenate([state, command])
        offset = self._physical_uses @ model.operating_point
        prices = np.zeros(len(self._limits))
        lowest, highest = np.full_like(prices, -np.inf), np.full_like(prices, np.inf)
        for k, (i, factor) in enumerate(zip(self._limit_of_row, self._to_physical, strict=True)):
            prices[i] += price[self._price_places[k]] / factor
            (highest if factor > 0 else lowest)[i] = offset[i] + share[k] * factor
        defaults: dict[str, Any] = {
            "stop": Stop.SETTLED,
            "rounds": 0,
            "silent": (),
            "dropped": 0,
            "duplicates": (),
        }
        return Status(
            step=step,
            mode=mode,
            state=state,
            target=target,
            command=command,
            cost=stage_cost(model, values - target),
            limits=self._limits,
            price=prices,
            usage=self._physical_uses @ values,
            share_min=lowest,
            share_max=highest,
            plan_states=states,
            plan_inputs=inputs,
            yielded=tuple(_NAMES[kind] for kind in sorted(yielded) if kind in _NAMES),
            target_unreachable=self.starved or not regulator.reachable,
            **(defaults | account),
        )

    def _yielded(self, plan: Plan, share: Array, state: Array) -> set[Kind]:
        problem, n = self.problem, len(state)
        yielded = problem.broken(plan)
        self.planner.seek_terminal_set = Kind.TERMINAL not in yielded
        outside = np.maximum(self.model.low[:n] - state, state - self.model.high[:n])
        if (outside > 1e-6 * problem.amplitude * problem.prediction.lqr.scale[:n]).any():
            yielded.add(Kind.STATE)
        if ((plan.usage > share + 1e-6) & problem.movable).any():
            yielded.add(Kind.SHARE)
        return yielded

    def _note_shortage(self, plan: Plan, share: Array, price: Array) -> None:
        width = len(self.uses)
        granted = np.where(np.isinf(share), plan.usage, share)[:width]
        paid = (price * self.problem.movable).reshape(self._horizon, width).sum(axis=0)
        self._shortage.add(self.uses @ self.regulator.target - granted, paid)
