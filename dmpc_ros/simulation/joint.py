"""The whole fleet's problem in one step: every plant's own, joined by the shared rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.problem import LocalProblem, Plan
from dmpc_ros.mpc.program import Program
from dmpc_ros.mpc.qp import Backend, Solution, central_backend
from dmpc_ros.scenario.types import Array, Mask

_MISS_PENALTY = 1e4  # on the squared miss of a soft limit, beside about 1 for the same deviation


class JointProblem:
    """Its limits yield in the same order as an agent's.

    A soft limit is kept wherever the plants' own limits allow, and else missed by the least.
    """

    def __init__(
        self,
        problems: Sequence[LocalProblem],
        places: Sequence[Array],
        on_states: Mask,
        hard: Mask,
        first_backend: Backend = central_backend,
    ) -> None:
        """`places` says where each plant's block lies in the fleet's, which the masks are over.

        `first_backend` serves as long as nothing but terminal sets has to yield.
        """
        self.problems, self._first_backend = list(problems), first_backend
        self._ends = np.cumsum([len(problem.q) for problem in problems])
        # Each plant's cost comes in its own unit. These weights bring all to one.
        self._unit = float(np.median([problem.amplitude for problem in problems]))
        self._weights = np.concatenate(
            [np.full(len(p.q), (p.amplitude / self._unit) ** 2) for p in problems]
        )
        spread = sparse.identity(len(hard), format="csc")
        pairs = zip(places, problems, strict=True)
        shared = [spread[:, where] @ sparse.csr_matrix(problem.G) for where, problem in pairs]
        own = sparse.block_diag([sparse.csr_matrix(p.C) for p in problems])
        self._A = sparse.vstack([own, sparse.hstack(shared)], format="csr")
        self._kinds = np.concatenate(
            [*(p.kinds for p in problems), np.where(on_states, Kind.SHARE, Kind.INPUT)]
        )
        soft = np.flatnonzero(~hard) + own.shape[0]
        reach = np.sqrt(np.asarray(self._A[soft].power(2).sum(axis=1))).ravel()
        self._misses = sparse.csr_matrix(
            (reach / np.sqrt(2 * _MISS_PENALTY), (soft, np.arange(len(soft)))),
            (len(self._kinds), len(soft)),
        )
        self._programs: dict[tuple[Kind, int], Program] = {}

    def solve(self, room: Array, seeking: Sequence[bool]) -> tuple[list[Plan], Array] | None:
        """Return each plant's plan and the prices. `seeking` says which seek their terminal set."""
        solution = self._solve(room, seeking)
        if solution is None:
            return None
        prices = solution.multipliers[len(self._kinds) - len(room) :] * self._unit**2
        prices[prices < 1e-7 * self._unit**2] = 0.0
        pairs = zip(self.problems, self._ends, strict=True)
        return [p.plan(solution.x[end - len(p.q) : end]) for p, end in pairs], prices

    def _solve(self, room: Array, seeking: Sequence[bool]) -> Solution | None:
        problems = self.problems
        q = np.concatenate([problem.q for problem in problems]) * self._weights
        low = np.concatenate([*(problem.low for problem in problems), np.full(len(room), -np.inf)])
        high = np.concatenate([*(problem.high for problem in problems), room])
        # As for an agent, a terminal set that has yielded stays out until it is met unasked.
        sought = np.repeat(seeking, [len(problem.low) for problem in problems])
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
                for end, problem in zip(self._ends, self.problems, strict=True)
                if problem.extra
            ]
            H = sparse.diags(np.concatenate([self._weights, np.ones(misses)]), format="csc")
            A = sparse.hstack([self._A, self._misses], format="csr") if misses else self._A
            backend = self._first_backend if firm <= Kind.STATE and not misses else central_backend
            stiffness = max(problem.stiffness for problem in self.problems)
            self._programs[firm, misses] = Program(
                backend, H, A, self._kinds, firm, extras, stiffness
            )
        return self._programs[firm, misses]
