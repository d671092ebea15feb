"""Branch and bound on one plant's levels, over the first stages of its horizon."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dmpc_ros.agent.control.dwell import Dwell
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.scenario.levels import Levels
from dmpc_ros.scenario.types import Array, Model

_STAGES = 3  # those that must be on a level; later ones may lie between
_MOST_SOLVES = 30  # after which the search takes the best node whose stage 0 is on a level
_ROUNDING = 1e-6  # of an input's range


class Box(NamedTuple):
    """Bounds on the inputs, stage by stage, in physical units."""

    low: Array
    high: Array


class Node(NamedTuple):
    """The best plan in a box, with its inputs in physical units."""

    cost: float
    plan: Plan
    inputs: Array


class Branching:
    """Best-first search. It splits the first stage that is off a level or switches too soon."""

    def __init__(self, model: Model, dwell: Dwell) -> None:
        self._levels, self._dwell = model.levels, dwell

    def best(self, solve: Callable[[Box], Node | None], limits: Box, root: Box) -> Node | None:
        """Return the best node inside `root`, or None. `limits` come before `min_run`."""
        queue: list[tuple[float, int, Node, Box]] = []
        boxes, solves = [root], itertools.count(1)
        while True:
            for box in boxes:
                if (box.low <= box.high).all():
                    count = next(solves)
                    if node := solve(box):
                        heapq.heappush(queue, (node.cost, -count, node, box))
            if not queue:
                return None
            *_, node, box = heapq.heappop(queue)
            stage, boxes = next(self._faults(node.inputs, limits, box), (0, []))
            if not boxes or (stage and count >= _MOST_SOLVES):
                return node

    def _faults(self, inputs: Array, limits: Box, box: Box) -> Iterator[tuple[int, list[Box]]]:
        """Yield each fault's stage, and boxes that hold every plan without that fault."""
        inputs = inputs.clip(*box)
        for stage, each in itertools.product(range(min(_STAGES, len(inputs))), self._levels):
            values, here = inputs[:, each.index], slice(stage, stage + 1)
            slack = _ROUNDING * (each.ranges[-1][1] - each.ranges[0][0])
            for (_, below), (above, _) in itertools.pairwise(each.ranges):
                if below + slack < values[stage] < above - slack:
                    sides = (False, below), (True, above)
                    yield stage, [_cut(box, each, here, *side) for side in sides]
            on = each.is_on(values[stage])
            if on == (each.is_on(values[stage - 1]) if stage else self._dwell.on[each]):
                continue
            ahead = slice(stage, stage + (each.min_run if on else each.min_rest))
            bound = np.clip(each.first_gap[on], *(side[:, each.index] for side in limits))
            if ((bound - values if on else values - bound)[ahead] > slack).any():
                stays = _cut(box, each, ahead, on, bound[ahead])
                ways = [stays, _cut(box, each, here, not on, each.first_gap[not on])]
                if stage:  # or it has switched earlier
                    before = slice(stage - 1, stage)
                    ways = [_cut(way, each, before, not on, each.first_gap[not on]) for way in ways]
                    ways.append(_cut(box, each, before, on, each.first_gap[on]))
                yield stage, ways
        yield from self._remainders(inputs, box)

    def _remainders(self, inputs: Array, box: Box) -> Iterator[tuple[int, list[Box]]]:
        """Split a plan whose later stages together take less than one step at a running level.

        No plan on the levels comes near it: a car would be left with a little that it cannot take.
        """
        tail = slice(_STAGES, None)
        for each in self._levels:
            (off, on), values = each.first_gap, inputs[tail, each.index]
            if (
                on < np.inf
                and _ROUNDING < (values - off).clip(0).sum() / (on - off) < 1 - _ROUNDING
            ):
                most = slice(first := _STAGES + int(values.argmax()), first + 1)
                yield _STAGES, [_cut(box, each, tail, False, off), _cut(box, each, most, True, on)]


def _cut(box: Box, levels: Levels, stages: slice, from_below: bool, bound: float | Array) -> Box:
    """Return a box with one input bounded from below, or from above, in some stages."""
    side, place = box[not from_below].copy(), (stages, levels.index)
    side[place] = side[place].clip(min=bound) if from_below else side[place].clip(max=bound)
    return Box(side, box.high) if from_below else Box(box.low, side)
