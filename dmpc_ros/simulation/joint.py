"""The centralised problem of one step: all local problems, coupled by the shared constraints."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.problem import LocalProblem, Plan
from dmpc_ros.mpc.program import Program
from dmpc_ros.mpc.qp import Backend, Solution, central_backend
from dmpc_ros.mpc.qp.highs_backend import Highs
from dmpc_ros.scenario.types import Array, Mask

_MISS = 1e3  # weight on a soft limit's violation against the proximal term; affects only the speed
_ROUNDING = 1e-7  # margin on a relaxed bound, as a fraction of the constraint row's norm


class JointProblem:
    """The fleet's joint problem. If infeasible, it relaxes constraints in an agent's order.

    A soft limit is kept wherever the plants' own limits allow. Otherwise the cost is minimised
    among the plans with the least squared violation.
    """

    def __init__(
        self,
        problems: Sequence[LocalProblem],
        places: Sequence[Array],
        on_states: Mask,
        hard: Mask,
        backend: Backend,
        linear: bool,
    ) -> None:
        """`places` has each plant's indices into the shared constraints, which the masks cover.

        `backend` is the agents' QP solver. `linear` says that every cost is linear.
        """
        self.problems, self._linear = list(problems), linear
        self.on_states, self.hard = on_states, hard
        self._backend = partial(central_backend, backend)
        self._ends = np.cumsum([len(problem.q) for problem in problems])
        # Each local cost is divided by its own `amplitude²`. The weights restore a common unit.
        self._unit = float(np.median([problem.amplitude for problem in problems]))
        weights = [(problem.amplitude / self._unit) ** 2 for problem in problems]
        self._weights = np.repeat(weights, [len(problem.q) for problem in problems])
        self._steepness = max(w * p.steepness for w, p in zip(weights, problems, strict=True))
        spread = sparse.identity(len(hard), format="csc")
        pairs = zip(places, problems, strict=True)
        shared = [spread[:, where] @ sparse.csr_matrix(problem.G) for where, problem in pairs]
        own = sparse.block_diag([sparse.csr_matrix(p.C) for p in problems])
        self._A = sparse.vstack([own, sparse.hstack(shared)], format="csr")
        self._kinds = np.concatenate(
            [*(p.kinds for p in problems), np.where(on_states, Kind.SHARE, Kind.INPUT)]
        )
        self._soft = np.flatnonzero(~hard) + own.shape[0]
        self._kinds[self._soft] = Kind.INPUT  # no slack, as `_relaxed` widens their bounds
        self._programs: dict[Kind, Program] = {}

    def solve(self, room: Array, seeking: Sequence[bool]) -> tuple[list[Plan], Array] | None:
        """Return the plans and prices under the bounds `room`, or None if no solve succeeds.

        `seeking` says which plants have their terminal constraint imposed.
        """
        solution = self._solve(room, seeking)
        if solution is None:
            return None
        prices = solution.multipliers[len(self._kinds) - len(room) :] * self._unit**2
        norms = self._row_norms[len(self._kinds) - len(room) :]
        prices[prices < 1e-7 * self._unit**2 / norms] = 0.0
        pairs = zip(self.problems, self._ends, strict=True)
        return [p.plan(solution.x[end - len(p.q) : end]) for p, end in pairs], prices

    def _solve(self, room: Array, seeking: Sequence[bool]) -> Solution | None:
        problems = self.problems
        q = np.concatenate([problem.q for problem in problems]) * self._weights
        low = np.concatenate([*(problem.low for problem in problems), np.full(len(room), -np.inf)])
        high = np.concatenate([*(problem.high for problem in problems), room])
        # As in an agent, a dropped terminal set stays out until a plan meets it anyway.
        sought = np.repeat(seeking, [len(problem.low) for problem in problems])
        dropped = np.flatnonzero(~sought & (self._kinds[: len(sought)] == Kind.TERMINAL))
        low[dropped], high[dropped] = -np.inf, np.inf

        for firm in Kind:
            differs = firm == Kind.TERMINAL or (self._kinds == firm - 1).any()
            has_soft = len(self._soft) > 0
            # A plant's own limit must not be relaxed to satisfy a soft shared limit.
            as_given = differs and not (has_soft and firm > Kind.STATE)
            if as_given and (solution := self._program(firm).solve_exactly(q, low, high)):
                return solution
            if has_soft and (firm == Kind.STATE or (differs and firm > Kind.STATE)):
                eased = self._relaxed(firm, q, low, high)
                if eased and (solution := self._program(Kind.STATE).solve_exactly(q, *eased)):
                    return solution
        return None

    def _program(self, firm: Kind) -> Program:
        if firm not in self._programs:
            extras = [
                (int(end) - problem.extra.size, problem.extra.weighted(self._unit**-2))
                for end, problem in zip(self._ends, self.problems, strict=True)
                if problem.extra
            ]
            H, lp = sparse.diags(self._weights, format="csc"), self._linear and firm <= Kind.STATE
            backend = partial(Highs, self._backend) if lp else self._backend
            proximal = None if lp else self._proximal
            self._programs[firm] = Program(
                backend, H, self._A, self._kinds, firm, extras, self._steepness, proximal
            )
        return self._programs[firm]

    @cached_property
    def _proximal(self) -> sparse.csr_matrix | None:
        if all(problem.proximal is None for problem in self.problems):
            return None
        blocks = [
            sparse.csr_matrix((len(p.q),) * 2 if p.proximal is None else p.proximal)
            for p in self.problems
        ]
        return sparse.diags(self._weights) @ sparse.block_diag(blocks, format="csr")

    @cached_property
    def _row_norms(self) -> Array:
        """The norm of each row, or 1 where no input moves it."""
        norms = np.sqrt(np.asarray(self._A.power(2).sum(axis=1))).ravel()
        return np.where(norms > 0, norms, 1.0)

    @cached_property
    def _least_miss(self) -> Program:
        """The problem `min ‖violation‖²`, with a slack variable for each soft shared constraint."""
        soft, size = self._soft, len(self._weights)
        where = (soft, np.arange(len(soft)))
        misses = sparse.csr_matrix((-self._row_norms[soft], where), (len(self._kinds), len(soft)))
        H = sparse.diags(np.concatenate([np.ones(size), np.full(len(soft), _MISS)]), format="csc")
        A = sparse.hstack([self._A, misses], format="csr")
        return Program(self._backend, H, A, self._kinds, Kind.STATE, (), 1.0, sparse.identity(size))

    def _relaxed(self, firm: Kind, q: Array, low: Array, high: Array) -> tuple[Array, Array] | None:
        """Return minimally relaxed bounds: first the kinds before `firm`, then the soft limits."""
        margin, high = _ROUNDING * self._row_norms, high.copy()
        if firm > Kind.STATE:
            without_soft = high.copy()
            without_soft[self._soft] = np.inf
            if (best := self._program(firm).solve_exactly(q, low, without_soft)) is None:
                return None
            values, yields = self._A @ best.x, self._kinds < firm
            low = np.where(yields & (values < low), values - margin, low)
            high = np.where(yields & (values > high), values + margin, high)
        least = self._least_miss.solve_exactly(np.zeros(len(q) + len(self._soft)), low, high)
        if least is None:
            return None
        reached = (self._A @ least.x[: len(q)] + margin)[self._soft]
        high[self._soft] = np.maximum(high[self._soft], reached)
        return low, high
