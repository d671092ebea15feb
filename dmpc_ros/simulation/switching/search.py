"""The search for the fleet's best levels, within a fixed amount of work."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmpc_ros.mpc.problem import Plan
from dmpc_ros.mpc.qp.milp import Milp
from dmpc_ros.scenario.types import Array, Mask
from dmpc_ros.simulation.switching.block import Block, Member
from dmpc_ros.simulation.switching.constraints import Constraints, Tier
from dmpc_ros.simulation.switching.objective import Objective
from dmpc_ros.simulation.switching.switch import Switch, allowed_levels

_MOST_CHOICES = 300  # between two levels; later stages are relaxed, but never the first
_FEW_CHOICES = 32  # up to this many, the search is thorough
_TIE = 1e-3  # the weight of the cost beside a violation, each with a largest coefficient of 1


class _Effort(NamedTuple):
    gap: float  # relative: see `Objective`
    nodes: tuple[int, ...]  # see `Milp.solve`
    rounds: int  # of tangents


_THOROUGH, _QUICK = _Effort(1e-4, (200,), 5), _Effort(2e-3, (1, 200), 1)


class LevelSearch:
    """One step's mixed-integer problem, built around the optimum without levels."""

    def __init__(
        self, members: Sequence[Member], relaxed: Sequence[Plan], seeking: Sequence[bool]
    ) -> None:
        """`seeking` says which plants have their terminal constraint imposed."""
        self._milp = milp = Milp()
        self._limits = Constraints(milp)
        choices = _choices(members)
        stages = max(int((choices <= _MOST_CHOICES).sum()), 1)
        self._effort = _THOROUGH if choices[stages - 1] <= _FEW_CHOICES else _QUICK
        self._plants: list[tuple[Block, list[Switch]]] = []
        for member, plan, seeks in zip(members, relaxed, seeking, strict=True):
            block = Block(milp, member, plan)
            switches = [Switch(milp, block, levels, stages) for levels in member.model.levels]
            self._plants.append((block, switches))
            self._limits.add_own(block, seeks)
            for switch in switches:
                self._limits.add_slacks(Tier.DWELL, switch.slacks, np.ones(len(switch.slacks)))
        self._objective = Objective(milp, self._plants)

    def confine(self, room: Array, on_states: Mask, hard: Mask) -> list[Plan] | None:
        """Confine each problem to its best levels within `room`. Return rough plans, or None."""
        self._limits.add_shared([block for block, _ in self._plants], room, on_states, hard)
        if (x := self._solve()) is None:
            return None
        return [
            block.confine({s.levels: s.chosen(x) for s in switches}, x)
            for block, switches in self._plants
        ]

    def _solve(self) -> Array | None:
        """Release tiers until there is a solution. Minimise their violations, and then the cost."""
        limits, released = self._limits, []
        if (x := self._cheapest()) is not None:
            return x
        for tier in limits.tiers:
            limits.release(tier)
            if tier == Tier.TERMINAL:  # dropped, and not approached
                if (x := self._cheapest()) is not None:
                    return x
            elif (x := self._least(tier)) is None:
                released.append(tier)
            else:
                break
        if x is None:
            return None
        # A search may miss the few solutions that the caps leave, and the last one then stands.
        for tier in reversed(released):
            if (better := self._least(tier)) is None:
                return x
            x = better
        return x if (better := self._cheapest(persist=False)) is None else better

    def _least(self, tier: Tier) -> Array | None:
        """Return a solution with a tier's least violation, and allow no more from now on."""
        cost, nodes = self._limits.violation(tier), self._effort.nodes
        if tier == Tier.DWELL:
            nodes = nodes[-1:]
        elif self._effort is _QUICK:  # this solution may have to stand, so it should be cheap too
            others = np.array(self._milp.cost) * (np.array(self._milp.low) < self._milp.high)
            cost += _TIE * others / (np.abs(others).max() or 1.0)
        x = self._milp.solve(self._effort.gap, nodes, cost)
        if x is not None:
            self._limits.cap(tier, x)
        return x

    def _cheapest(self, persist: bool = True) -> Array | None:
        """Minimise the cost by outer approximation. Without `persist`, search only once a round."""
        (gap, nodes, rounds), best, least = self._effort, None, np.inf
        for _ in range(rounds):
            if (x := self._milp.solve(gap, nodes if persist else nodes[:1])) is None:
                break
            cost, bound = self._objective.refine(x)
            if best is None or cost < least:
                best, least = x, cost
            if least - bound <= 10 * gap * max(abs(least), 1.0):
                break
        return best


def _choices(members: Sequence[Member]) -> Array:
    """Return the number of binary choices up to and including each stage."""
    counts = [
        [len(ranges) - 1 for ranges in allowed_levels(member, levels)]
        for member in members
        for levels in member.model.levels
    ]
    return np.asarray(np.sum(counts, axis=0).cumsum())
