"""Divides a fleet into *cells*: connected groups, each of which holds its own auction.

An auction's messages and work grow with its bidders, so a cell has about 32 members at most. Every
host derives the same cells from the contract.
"""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from dmpc_ros.design.graph import Graph

_LARGEST = 32
_SMALLEST = 8  # a smaller cell joins its smallest neighbour, as the leaves of a star do


class Cell(NamedTuple):
    """The members that bid together, and about the most links between two of them."""

    members: frozenset[str]
    diameter: int


class Cells:
    """Finds the cells when first asked, since most fleets hold no auction."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def of(self, member: str) -> Cell:
        """Return a member's cell."""
        return self._cells[member]

    @cached_property
    def _cells(self) -> dict[str, Cell]:
        cells: dict[str, Cell] = {}
        for group in self._merged(self._grown()):
            start = min(group)
            *_, end = self._hops(start, group)
            cell = Cell(frozenset(group), max(self._hops(end, group).values()))
            cells |= dict.fromkeys(group, cell)
        return cells

    def _grown(self) -> list[set[str]]:
        """Grow groups from seeds that lie far apart. The smallest takes the next member."""
        graph, seeds = self._graph, [next(iter(self._graph))]
        far = self._hops(seeds[0], graph)
        while len(seeds) * _LARGEST < len(graph):
            seeds.append(max(far, key=far.__getitem__))
            far = {name: min(far[name], n) for name, n in self._hops(seeds[-1], graph).items()}
        groups, taken = [{seed} for seed in seeds], set(seeds)
        borders, turns = [deque(graph[seed]) for seed in seeds], [(1, i) for i in range(len(seeds))]
        while turns:
            _, i = heapq.heappop(turns)
            while borders[i] and borders[i][0] in taken:
                borders[i].popleft()
            if borders[i]:
                taken.add(name := borders[i].popleft())
                groups[i].add(name)
                borders[i].extend(graph[name])
                heapq.heappush(turns, (len(groups[i]), i))
        return groups

    def _merged(self, groups: list[set[str]]) -> list[set[str]]:
        home = {name: i for i, group in enumerate(groups) for name in group}
        for i, group in enumerate(groups):
            near = {home[other] for name in group for other in self._graph[name]} - {i}
            if near and len(group) < _SMALLEST:
                host = min(near, key=lambda k: (len(groups[k]), k))
                home |= dict.fromkeys(group, host)
                groups[host], groups[i] = groups[host] | group, set()
        return [group for group in groups if group]

    def _hops(self, start: str, within: Collection[str]) -> dict[str, int]:
        """Return the distance of each member that can be reached, nearest first."""
        hops, queue = {start: 0}, deque([start])
        while queue:
            here = queue.popleft()
            for other in self._graph[here]:
                if other not in hops and other in within:
                    hops[other] = hops[here] + 1
                    queue.append(other)
        return hops
