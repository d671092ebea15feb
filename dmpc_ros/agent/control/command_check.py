"""The final check of a command against its limits, on the exact values that will be sent."""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.messages import Command, Mode, Trajectory
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.arrays import largest, peak
from dmpc_ros.scenario.types import Array


class CommandCheck:
    """Keeps physical inputs to their own limits and levels, and to their shares of hard limits."""

    def __init__(self, view: AgentView) -> None:
        model, rows, n = view.model, view.rows, len(view.model.states)
        self._rows = np.flatnonzero(rows.hard & ~rows.on_states & rows.uses.any(axis=1))
        self._uses, self._origin = rows.uses[self._rows, n:], model.operating_point[n:]
        self._low, self._high, self._levels = model.low[n:], model.high[n:], model.levels
        self._scale = view.prediction.lqr.scale[n:]
        self._tolerance, self._backend = view.tolerance, view.backend
        self._rest, self._rest_fits = model.rest_input, model.fail_safe is not None
        self._last = self._rest, self._usage(self._rest)

    def command(self, mode: Mode, plan: Trajectory | None, share: Array) -> Command:
        """Return the plan's first input projected onto limits and share, or else the rest input."""
        allowed = share[self._rows]
        if plan is not None and (values := self._nearest(plan.inputs[0], allowed)) is not None:
            return Command(mode, values)
        # An agent that has made room keeps its word, even without a plan.
        as_it_is = mode == Mode.HOLD or (self._rest_fits and mode != Mode.CONTROL)
        values = None if as_it_is else self._nearest(self._rest, allowed)
        mode = Mode.FAILED if mode == Mode.CONTROL else mode
        return Command(mode, self._rest if values is None else values)

    def interim(self, command: Array, share: Array) -> Array | None:
        """Return an input to apply briefly before `command`, or None if none is needed.

        Agents do not switch commands at the same instant. The shared limit holds during the switch
        if every agent's input fits both its old share and its new one.
        """
        allowed = share[self._rows]
        (before, allowed_before), self._last = self._last, (command, allowed)
        if self._fits(command, self._usage(before)):
            return None
        if self._fits(before, allowed):
            return before
        if self._fits(command, allowed_before):
            return None
        # Under a `min` and a `max` the shares may have nothing in common. Then change at once.
        return self._nearest(command, np.minimum(allowed, allowed_before))

    def _nearest(self, wish: Array, allowed: Array) -> Array | None:
        if not peak(wish) < np.inf:
            return None
        if not self._levels:
            return self._projected(wish, self._low, self._high, allowed)
        for near in (wish, self._rest):  # keep the levels wished for, or else take those at rest
            low, high = self._low.copy(), self._high.copy()
            for each in self._levels:
                j = each.index
                low[j], high[j] = each.range_near(near[j], low[j], high[j])
            if (u := self._projected(wish, low, high, allowed)) is not None:
                return u
        return None

    def _projected(self, wish: Array, least: Array, most: Array, allowed: Array) -> Array | None:
        u = np.minimum(np.maximum(wish, least), most)
        if self._fits(u, allowed):
            return u
        identity, scale = np.eye(len(u)), self._scale
        low = np.concatenate([(least - u) / scale, np.full(len(allowed), -np.inf)])
        high = np.concatenate([(most - u) / scale, allowed - self._usage(u)])
        # Solve for the correction, in units of the violation, so that solver error is negligible.
        excess = -high[len(u) :].min()
        high[len(u) :] += self._tolerance / 2
        qp = self._backend(identity, np.vstack([identity, self._uses * scale]))
        solution = qp.solve(np.zeros(len(u)), low / excess, high / excess)
        if solution is None:
            return None
        u = np.clip(u + solution.x * scale * excess, least, most)
        return u if self._fits(u, allowed) else None

    def _usage(self, u: Array) -> Array:
        return np.asarray(self._uses.dot(u - self._origin))

    def _fits(self, u: Array, allowed: Array) -> bool:
        return largest(self._usage(u) - allowed) <= self._tolerance
