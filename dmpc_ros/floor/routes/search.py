"""The quickest timed route round other robots' claims, by safe-interval path planning.

That is A* whose states are a node and a span of time in which it is free (Phillips and Likhachev,
2011). A route may also start before the present. The others then wait for it, which has a cost.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Optional

import numpy as np

from dmpc_ros.floor.ground.roadmap import Roadmap
from dmpc_ros.floor.routes.track import PASSING, Claim
from dmpc_ros.scenario.types import Array

START, END = -1, -2  # nodes for the robot's own place, and for a goal off the lattice
_EARLIER = 2.0 ** np.arange(1, 9)  # head starts that are tried, in leeways
_HOLDING_UP = 4.0  # the cost of a second for which the others wait; its own second costs 1
_DRIVING = 0.1  # what driving costs more than waiting, so that it does not wander while it waits
_ALWAYS = ((-math.inf, math.inf),)
# A long way has many routes of about the same cost. Weighted A* takes the first good one.
_GREED, _LONG = (
    0.25,
    500,
)  # the most by which the cost-to-go is overrated, and from which pitches on
_FREE = math.inf, 0.0
_BATCH = 50  # states expanded between two yields

Spans = Sequence[tuple[float, float]]


class Visit(NamedTuple):
    """A route's arrival at a node."""

    node: int
    time: float
    left: float  # the time at which it left the node before
    before: Optional[Visit]  # noqa: UP045 - evaluated by NamedTuple on Python 3.10


class FreeSpans:
    """The spans of time in which no claim covers each node."""

    def __init__(self, roadmap: Roadmap, claims: Sequence[Claim], leeway: float) -> None:
        self._claims, self._reach, self._leeway = claims, roadmap.reach, leeway
        self._known: dict[int, Spans] = {}
        self._taken: dict[int, list[list[float]]] = {}
        for claim in claims:
            samples, nodes = roadmap.within(claim.points, PASSING * (claim.reach + roadmap.reach))
            order = np.argsort(nodes, kind="stable")
            samples, nodes = samples[order], nodes[order]
            first = np.flatnonzero(
                (np.diff(nodes, prepend=-1) != 0) | (np.diff(samples, prepend=0) > 1)
            )
            last = np.append(first[1:], len(nodes))[: len(first)] - 1
            spans = np.column_stack([claim.since[samples[first]], claim.until[samples[last]]])
            for node, span in zip(nodes[first].tolist(), spans.tolist(), strict=True):
                self._taken.setdefault(node, []).append(span)

    def add(self, node: int, place: complex) -> None:
        """Give a place off the lattice the number `node`."""
        self._known.pop(node, None)
        self._taken[node] = [
            [claim.since[k], claim.until[k]]
            for claim in self._claims
            for k in np.flatnonzero(claim.touches(np.array([place]), self._reach)[0])
        ]

    def __getitem__(self, node: int) -> Spans:
        if node not in self._taken:
            return _ALWAYS
        if node not in self._known:
            spans, free_from = [], -math.inf
            for since, until in [*sorted(self._taken[node]), [math.inf, math.inf]]:
                if since - self._leeway > free_from:
                    spans.append((free_from, since - self._leeway))
                free_from = max(free_from, until + self._leeway)
            self._known[node] = spans
        return self._known[node]


@dataclass(frozen=True)
class Search:
    """One robot's search, from one place and time."""

    roadmap: Roadmap
    free: FreeSpans  # must know START, and END if there are `exits`
    entries: Mapping[int, float]  # metres from START to nodes
    tolls: Mapping[
        int, tuple[float, float]
    ]  # by node: from when it costs more, and by what seconds
    speed: float
    now: float
    leeway: float

    def run(
        self, to_go: Array, exits: Mapping[int, float], most: int
    ) -> Generator[int, None, Visit | None]:
        """Return the last visit of a route to where the robot can stay. Yield the work done.

        That is END, with `exits` the metres to it from nodes, or else any node where `to_go` is 0.
        Return None if there is no route, or none among the first `most` states.
        """
        free, tolls, pace, order = self.free, self.tolls, 1 / self.speed, itertools.count()
        lengths, offsets = self.roadmap.lengths, self.roadmap.offsets.tolist()
        way = min(to_go[list(self.entries)]) / self.roadmap.pitch
        guess, metres_left = (
            (1 + _DRIVING) * (1 + min(way / _LONG, 1.0) * _GREED) * pace,
            to_go.item,
        )
        heap = [
            (t + toll, next(order), toll, latest, Visit(START, t, t, None))
            for t, toll, latest in self._starts()
        ]
        heapq.heapify(heap)
        earliest: dict[tuple[int, float], float] = {}  # by state, of those expanded
        queued: dict[tuple[int, float], tuple[float, float]] = {}  # by state: a time and its cost
        for count in range(1, most):
            while heap:
                _, _, paid, latest, visit = heapq.heappop(heap)
                node, time = visit[:2]
                # A dearer visit is of use only if it is a good deal earlier.
                if time < earliest.get((node, latest), math.inf) - self.leeway:
                    break
            else:
                return None
            earliest[node, latest] = time
            arrived = node == END if exits else node >= 0 and not metres_left(node)
            if arrived and latest == math.inf:
                return visit
            if count % _BATCH == 0:
                yield _BATCH
            if node == END:
                continue
            edges = [*self.entries.items()]
            if node != START:
                edges = [
                    (node + o, m) for o, m in zip(offsets, lengths[node].tolist(), strict=True)
                ]
                edges += [(END, exits[node])] if node in exits else []
            for after, metres in edges:
                if (
                    metres == math.inf
                    or (left := 0.0 if after == END else metres_left(after)) == math.inf
                ):
                    continue
                seconds, (due, more) = metres * pace + 1e-3, tolls.get(after, _FREE)
                # Only nodes are checked, so on a longer edge it could slip through another robot.
                cost, seconds = paid + (1 + _DRIVING) * seconds, min(seconds, self.leeway)
                for opens, closes in free[after]:
                    there = max(time + seconds, opens)
                    if there > closes or there - seconds > latest:
                        continue
                    known, toll = queued.get((after, closes)), cost - seconds + more * (there > due)
                    if known and there + toll >= known[1] and there >= known[0] - self.leeway:
                        continue
                    if not known or there + toll < known[1]:
                        queued[after, closes] = there, there + toll
                    step = Visit(after, there, there - seconds, visit)
                    heapq.heappush(
                        heap, (there + toll + guess * left, next(order), toll, closes, step)
                    )
        return None

    def _starts(self) -> list[tuple[float, float, float]]:
        """Return each time to start at, with its cost and the time by which the robot must go."""
        spans = self.free[START]
        if not spans or spans[0][0] > -math.inf:
            return []
        latest = spans[0][1]
        times = min(self.now, latest) - np.append(0.0, self.leeway * _EARLIER)
        return [(t, (1 + _HOLDING_UP) * (self.now - t), latest) for t in times.tolist()]
