"""Builds each step's `Status`, in physical units, and the operator's notices about it."""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.control.shortage import Shortage
from dmpc_ros.agent.control.targets import Goal
from dmpc_ros.agent.messages import Allocation, Command, Status, Trajectory
from dmpc_ros.agent.notices import BELOW_FAIL_SAFE, Notices
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.arrays import total
from dmpc_ros.mpc.cost import stage_cost
from dmpc_ros.mpc.limits import Kind
from dmpc_ros.scenario.types import Array, Mask
from dmpc_ros.signals.outlook import running_costs

_NAMES = {
    Kind.TERMINAL: "terminal set",
    Kind.STATE: "state limits",
    Kind.RATE: "rate limits",
    Kind.SHARE: "share",
}


class Reporter:
    """Converts one-sided rows in headrooms back to the scenario's shared limits and units."""

    def __init__(self, view: AgentView, movable: Mask, notices: Notices) -> None:
        """`movable` says, per stage and shared row, whether an input affects the agent's use."""
        model, rows = view.model, view.rows
        self._model, self._rows, self._horizon = model, rows, view.horizon
        self._notices, self._shortage = notices, Shortage(view.horizon, rows.users)
        self._limits = tuple(dict.fromkeys(rows.limits))
        self._limit_of_row = [self._limits.index(limit) for limit in rows.limits]
        self._movable = movable.reshape(view.horizon, len(rows)).astype(float)
        # No input affects the state at stage 0, so report the first stage that one does affect.
        self._price_places = self._movable.argmax(axis=0) * len(rows) + np.arange(len(rows))
        unused = np.zeros(len(model.variables))
        coefficients = [model.uses.get(limit, unused) for limit in self._limits]
        self._uses = np.reshape(coefficients, (len(self._limits), len(unused)))
        self._offsets = (self._uses @ model.operating_point).tolist()
        self._all_hard = bool(rows.hard.all())

    def new_target(self) -> None:
        """Reset the detection of an unreachable target, and its warning, for a new set-point."""
        self._shortage.forget()
        self._notices.new_target()

    def status(
        self,
        step: int,
        goal: Goal,
        allocation: Allocation,
        plan: Trajectory | None,
        command: Command,
        cut_short: list[str],
    ) -> Status:
        """Return a step's status, and queue notices for what has changed. See `Dwell.cut_short`."""
        model, rows, horizon, target = self._model, self._rows, self._horizon, goal.target
        state = goal.estimate.state + model.operating_point[: len(model.states)]
        values = np.concatenate([state, command.values])
        nearest = target.nearest + model.operating_point
        granted = share = allocation.share[: len(rows)]
        if not self._all_hard:
            share = np.where(rows.hard, share, np.inf)
            granted = np.where(rows.hard, share, plan.usage[: len(rows)] if plan else 0.0)
        if plan is not None:
            paid = total(allocation.price.reshape(self._movable.shape) * self._movable)
            self._shortage.add(rows.uses.dot(target.nearest) - granted, paid)
        cost = stage_cost(model, values - nearest)
        if goal.preview is not None:
            cost += sum(running_costs(model, goal.preview.outlook, values))
        yielded = [_NAMES[k] for k in sorted(plan.yielded if plan else ()) if k in _NAMES]
        if not allocation.keepable:
            yielded = [BELOW_FAIL_SAFE]
        yielded += cut_short + self._notices.review_sensors(goal.estimate)
        followed = plan if command.planned else None
        prices, lowest, highest = self._by_limit(share, allocation.price)
        status = Status(
            step=step,
            mode=command.mode,
            stop=allocation.stop,
            rounds=allocation.rounds,
            state=state,
            target=nearest,
            command=command.values,
            cost=cost,
            limits=self._limits,
            price=prices,
            usage=self._uses.dot(values),
            share_min=lowest,
            share_max=highest,
            plan_states=followed.states if followed else np.tile(state, (horizon + 1, 1)),
            plan_inputs=followed.inputs if followed else np.tile(command.values, (horizon, 1)),
            yielded=tuple(yielded),
            target_unreachable=self._shortage.lasting or not target.reachable,
            silent=allocation.silent,
            dropped=allocation.dropped,
            duplicates=allocation.duplicates,
            unsettled=allocation.unsettled if command.planned else None,
        )
        self._notices.review(status, self._shortage.lasting, goal.informed)
        return status

    def _by_limit(self, share: Array, price: Array) -> tuple[Array, Array, Array]:
        """Return each limit's price, and the least and the most that the agent may use."""
        count, paid, allowed = len(self._limits), price[self._price_places].tolist(), share.tolist()
        prices, lowest, highest = [0.0] * count, [-np.inf] * count, [np.inf] * count
        for k, unit in enumerate(self._rows.units.tolist()):
            i = self._limit_of_row[k]
            prices[i] += paid[k] / unit
            (highest if unit > 0 else lowest)[i] = self._offsets[i] + allowed[k] * unit
        return np.array(prices), np.array(lowest), np.array(highest)
