"""The baseline: one sparse problem for the whole fleet."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from dmpc_ros.agent.messages import Notice, Status
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.mpc.estimation.estimator import Measurement
from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.program import Program
from dmpc_ros.mpc.qp import Solution, central_backend
from dmpc_ros.scenario.types import Array
from dmpc_ros.simulation.member import Member
from dmpc_ros.simulation.timeline import Timeline

_MISS_PENALTY = 1e4  # on the squared miss of a soft limit, beside about 1 for the same deviation


class Central:
    """Sees every plant and has no network, so crashes, cuts and loss do not touch it.

    It needs no tightening and no ledger. Its limits yield in the same order as an agent's.
    A soft limit is kept wherever the plants' own limits allow, and else missed by the least.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self._timeline = fleet, Timeline(fleet.scenario)
        horizon, width = fleet.scenario.horizon, len(fleet.rows)
        self._members = {name: Member(view_of(fleet, name, linked=False)) for name in fleet.carried}
        self._places = {
            name: (np.arange(horizon)[:, None] * width + np.array(rows, dtype=int)).ravel()
            for name, rows in fleet.carried.items()
        }
        self._problems = problems = [member.problem for member in self._members.values()]
        self._ends = np.cumsum([len(problem.q) for problem in problems])
        # Each plant's cost comes in its own unit. These weights bring all to one.
        self._unit = float(np.median([problem.amplitude for problem in problems]))
        self._weights = np.concatenate(
            [np.full(len(p.q), (p.amplitude / self._unit) ** 2) for p in problems]
        )

        shared, on_states = [], np.zeros(horizon * width, dtype=bool)
        for (name, member), problem in zip(self._members.items(), problems, strict=True):
            places = self._places[name]
            spread = sparse.identity(horizon * width, format="csc")[:, places]
            shared.append(spread @ sparse.csr_matrix(problem.G))
            on_states[places] |= member.on_states
        own = sparse.block_diag([sparse.csr_matrix(p.C) for p in problems])
        self._A = sparse.vstack([own, sparse.hstack(shared)], format="csr")
        self._kinds = np.concatenate(
            [*(p.kinds for p in problems), np.where(on_states, Kind.SHARE, Kind.INPUT)]
        )
        self._bound = np.tile([row.headroom / row.scale for row in fleet.rows], horizon)
        soft = np.flatnonzero(np.tile([not row.hard for row in fleet.rows], horizon)) + own.shape[0]
        reach = np.sqrt(np.asarray(self._A[soft].power(2).sum(axis=1))).ravel()
        self._misses = sparse.csr_matrix(
            (reach / np.sqrt(2 * _MISS_PENALTY), (soft, np.arange(len(soft)))),
            (len(self._kinds), len(soft)),
        )
        self._programs: dict[tuple[Kind, int], Program] = {}

    def run_step(
        self, step: int, measured: Mapping[str, Array], applied: Mapping[str, Array]
    ) -> tuple[dict[str, Status], list[tuple[str, Notice]]]:
        """See `Network.run_step`."""
        room, fresh = self._bound.copy(), True
        for (name, member), problem in zip(self._members.items(), self._problems, strict=True):
            for values in self._timeline.setpoints(name, step, step):
                member.set_target(values)
            fresh &= member.begin(step, Measurement(measured[name], applied[name]))
            room[self._places[name]] -= problem.free_usage
        solution = self._solve(room) if fresh else None

        statuses, notices = {}, []
        prices = np.zeros(len(room))
        if solution is not None:
            prices = solution.multipliers[len(self._kinds) - len(room) :] * self._unit**2
            prices[prices < 1e-7 * self._unit**2] = 0.0
        parts = zip(self._members.items(), self._problems, self._ends, strict=True)
        for (name, member), problem, end in parts:
            plan = solution and problem.plan(solution.x[end - len(problem.q) : end])
            statuses[name], said = member.end(step, plan, prices[self._places[name]])
            notices += [(name, notice) for notice in said]
        return statuses, notices

    def _solve(self, room: Array) -> Solution | None:
        problems = self._problems
        q = np.concatenate([problem.q for problem in problems]) * self._weights
        low = np.concatenate([*(problem.low for problem in problems), np.full(len(room), -np.inf)])
        high = np.concatenate([*(problem.high for problem in problems), room])
        # As for an agent, a terminal set that has yielded stays out until it is met unasked.
        sought = np.repeat(
            [member.seeks_terminal_set for member in self._members.values()],
            [len(problem.low) for problem in problems],
        )
        dropped = np.flatnonzero(~sought & (self._kinds[: len(sought)] == Kind.TERMINAL))
        low[dropped], high[dropped] = -np.inf, np.inf

        for firm in Kind:
            differs = firm == Kind.TERMINAL or (self._kinds == firm - 1).any()
            if differs and (solution := self._program(firm, 0).solve(q, low, high)):
                return solution
            misses = self._misses.shape[1]
            if misses and (firm == Kind.STATE or (differs and firm > Kind.STATE)):
                padded = np.concatenate([q, np.zeros(misses)])
                if solution := self._program(firm, misses).solve(padded, low, high):
                    return solution
        return None

    def _program(self, firm: Kind, misses: int) -> Program:
        """Return the problem with a further variable for each soft row, or with none."""
        if (firm, misses) not in self._programs:
            extras = [
                (int(end) - problem.extra.size, problem.extra.weighted(self._unit**-2))
                for end, problem in zip(self._ends, self._problems, strict=True)
                if problem.extra
            ]
            H = sparse.diags(np.concatenate([self._weights, np.ones(misses)]), format="csc")
            A = sparse.hstack([self._A, self._misses], format="csr") if misses else self._A
            self._programs[firm, misses] = Program(central_backend, H, A, self._kinds, firm, extras)
        return self._programs[firm, misses]
