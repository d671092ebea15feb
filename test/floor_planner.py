"""A central planner for discs on a grid: prioritised safe-interval A*, with restarts.

Discs have their true sizes, margins and top speeds, but turn and accelerate at once. The planner
is sound and not complete, and shares no code with the package.
"""

import heapq
import math
import random
from functools import cache

import numpy as np
from floor_roadmap import Roadmap
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

TICK = 0.2  # seconds between the moments at which discs are compared
_ORDERS = 20


def plan(walls, robots):
    """Return each robot's rows of (time, x, y) up to its last arrival, or None if none is found."""
    count, reaches = len(robots), [each.reach for each in robots]
    places = [each.start for each in robots] + [each.goal for each in robots]
    roadmap = Roadmap(walls, max(0.15, 11 * walls.spacing), reaches, places)
    searches = [_Search(roadmap, robots, i) for i in range(count)]
    if any(math.isinf(each.left[each.start]) for each in searches):
        return None
    fixed = [i for i, each in enumerate(robots) if each.stays and each.start == each.goal]
    trips = [each.left[each.start] or math.inf for each in searches]
    order = sorted(set(range(count)) - set(fixed), key=trips.__getitem__)
    tried, rng = [], random.Random(0)
    for _ in range(_ORDERS):
        tried.append(order)
        gaps, paths = np.full((1, len(roadmap.nodes)), np.inf, np.float32), {}
        for i in fixed + order:
            if (path := searches[i].earliest_path(gaps)) is None:
                break
            paths[i], gaps = path, _with_path(gaps, roadmap.nodes, path, reaches[i])
        else:
            return [paths[i] for i in range(count)]
        if i in fixed:
            return None
        order = [i, *(each for each in order if each != i)]
        if order in tried:
            order = rng.sample(order, len(order))
    return None


def places_at(path, times):
    return np.column_stack([np.interp(times, path[:, 0], path[:, axis]) for axis in (1, 2)])


def _with_path(gaps, nodes, path, reach):
    """Add a disc to the gaps by tick and node. The last tick holds for ever."""
    ticks = math.ceil(path[-1, 0] / TICK) + 1
    new = (cdist(places_at(path, TICK * np.arange(ticks)), nodes) - reach).astype(np.float32)
    if ticks > len(gaps):
        gaps, new = new, gaps
    np.minimum(gaps[: len(new)], new, out=gaps[: len(new)])
    np.minimum(gaps[len(new) :], new[-1], out=gaps[len(new) :])
    return gaps


class _Search:
    """One robot's search. It follows an edge only while both ends are safe."""

    def __init__(self, roadmap, robots, index):
        robot, self._nodes = robots[index], roadmap.nodes
        self.start = index
        self._goal = index if robot.start == robot.goal else len(robots) + index
        graph = roadmap.graph(robot.reach) / robot.speed
        self.left = dijkstra(graph, indices=self._goal).tolist()  # seconds to the goal, alone
        # Discs come nearest in the middle of an edge and of a tick, so the ends need more room.
        least = min(each.reach for each in robots)
        unseen = math.hypot(roadmap.longest, TICK * max(each.speed for each in robots)) / 2
        self._room = math.hypot(robot.reach + least, unseen) - least

        @cache
        def edges(node):
            row = slice(*graph.indptr[node : node + 2])
            return list(zip(graph.indices[row].tolist(), graph.data[row].tolist(), strict=True))

        self._edges = edges

    def _safe_intervals(self, gaps):
        """Return where each node's intervals begin in two lists, and those: opening and closing."""
        safe = np.pad(self._room <= gaps.T, ((0, 0), (1, 1)))
        nodes, ticks = np.nonzero(safe[:, 1:] != safe[:, :-1])
        closes = np.where(ticks[1::2] == len(gaps), np.inf, (ticks[1::2] - 1) * TICK)
        first = np.searchsorted(nodes[::2], np.arange(len(safe) + 1))
        return first.tolist(), (ticks[::2] * TICK).tolist(), closes.tolist()

    def earliest_path(self, gaps):
        first, opens, closes = self._safe_intervals(gaps)
        begin, end, left = first[self.start], first[self._goal + 1] - 1, self.left
        if begin == first[self.start + 1] or opens[begin] > 0:
            return None
        if end < first[self._goal] or closes[end] < math.inf:
            return None
        arrivals, came, queue = {begin: 0.0}, {}, [(0.0, 0.0, begin, self.start)]
        while queue:
            _, now, interval, node = heapq.heappop(queue)
            if interval == end:
                return self._traced(end, arrivals, came)
            if now > arrivals[interval]:
                continue
            for other, seconds in self._edges(node):
                for onward in range(first[other], first[other + 1]):
                    then = (now if now > opens[onward] else opens[onward]) + seconds
                    if then > closes[interval]:
                        break
                    if then <= closes[onward] and then < arrivals.get(onward, math.inf):
                        arrivals[onward], came[onward] = then, (interval, node, seconds)
                        heapq.heappush(queue, (then + left[other], then, onward, other))
        return None

    def _traced(self, interval, arrivals, came):
        rows = [(arrivals[interval], *self._nodes[self._goal])]
        while interval in came:
            arrival, (interval, node, seconds) = arrivals[interval], came[interval]
            leaves = max(arrival - seconds, arrivals[interval])
            rows += [(leaves, *self._nodes[node]), (arrivals[interval], *self._nodes[node])]
        return np.array(rows[::-1])
