"""The limits in the mixed-integer problem, with slacks for those that may yield."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.qp.milp import Milp
from dmpc_ros.scenario.types import Array, Ints, Mask
from dmpc_ros.simulation.switching.block import Block

_ROUNDING = 1e-6  # margin on a tier's least violation


class Tier(IntEnum):
    """The limits that may yield, in the order in which they do."""

    TERMINAL = 0
    SOFT = 1  # soft shared limits
    STATE = 2
    RATE = 3
    SHARE = 4  # hard shared limits on states
    DWELL = 5


_OWN = {Kind.TERMINAL: Tier.TERMINAL, Kind.STATE: Tier.STATE, Kind.RATE: Tier.RATE}


class Constraints:
    """Rows, each scaled to a largest entry of 1. All hold until their tier is released."""

    def __init__(self, milp: Milp) -> None:
        self._milp = milp
        self._slacks: dict[Tier, dict[int, float]] = {}  # the weight of each slack variable

    @property
    def tiers(self) -> list[Tier]:
        """The tiers that have any rows, beginning with the first to yield."""
        return sorted(tier for tier, slacks in self._slacks.items() if slacks)

    def add_own(self, block: Block, seeking: bool) -> None:
        """Add a plant's own limits, and its terminal set if it is `seeking` that."""
        problem = block.member.problem
        A, constant = block.rows(problem.C)
        A[np.linalg.norm(problem.C, axis=1) <= 1e-12] = 0.0
        for kind in Kind:
            of = (problem.kinds == kind) & (seeking or kind != Kind.TERMINAL)
            sides = (problem.low - constant)[of], (problem.high - constant)[of]
            self._add(block.columns, A[of], *sides, _OWN.get(kind))

    def add_shared(self, blocks: Sequence[Block], room: Array, on_states: Mask, hard: Mask) -> None:
        """Add the shared limits, with bounds and masks as for `JointProblem`."""
        columns = np.concatenate([block.columns for block in blocks])
        parts, room = [np.zeros((len(room), len(block.columns))) for block in blocks], room.copy()
        for block, part in zip(blocks, parts, strict=True):
            part[block.member.places], constant = block.rows(block.member.problem.G)
            room[block.member.places] -= constant
        A = np.hstack(parts)
        kinds = (hard & ~on_states, None), (hard & on_states, Tier.SHARE), (~hard, Tier.SOFT)
        for of, tier in kinds:
            self._add(columns, A[of], np.full(len(room), -np.inf)[of], room[of], tier)

    def add_slacks(self, tier: Tier, slacks: Ints | list[int], weights: Array) -> None:
        """Put slack variables into a tier, and hold them at 0."""
        self._slacks.setdefault(tier, {}).update(zip(slacks, weights, strict=True))
        for slack in slacks:
            self._milp.high[slack] = 0.0

    def release(self, tier: Tier) -> None:
        """Let a tier's rows be violated."""
        for slack in self._slacks[tier]:
            self._milp.high[slack] = np.inf

    def violation(self, tier: Tier) -> Array:
        """Return the cost vector that sums a tier's violations."""
        cost, slacks = np.zeros(len(self._milp.cost)), self._slacks[tier]
        cost[list(slacks)] = list(slacks.values())
        return np.asarray(cost / cost.max())

    def cap(self, tier: Tier, x: Array) -> None:
        """Allow a tier no more violation than it has at `x`."""
        cost = self.violation(tier)
        self._milp.rows(np.arange(len(cost)), cost, high=cost @ x * (1 + _ROUNDING) + _ROUNDING)

    def _add(self, columns: Ints, A: Array, low: Array, high: Array, tier: Tier | None) -> None:
        sizes = np.abs(A).max(axis=1)
        kept = (sizes > 0) & (np.isfinite(low) | np.isfinite(high))
        sizes, low, high = sizes[kept], low[kept], high[kept]
        rows = self._milp.rows(columns, A[kept] / sizes[:, None], low / sizes, high / sizes)
        if tier is None:
            return
        for side, sign in ((low, 1.0), (high, -1.0)):
            bounded = np.isfinite(side)
            slacks = self._milp.variables(int(bounded.sum()), 0.0)
            self._milp.enter(rows[bounded], slacks, np.full(len(slacks), sign))
            self.add_slacks(tier, slacks, sizes[bounded])
