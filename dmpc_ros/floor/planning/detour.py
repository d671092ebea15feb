"""Shortest paths round convex obstacles, on a visibility graph that is built lazily."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import dijkstra

from dmpc_ros.scenario.floor_types import Floor, Obstacle
from dmpc_ros.scenario.types import Array, Mask

_ROUND = np.arange(16) * np.pi / 8  # angles of the normals of a 16-gon, for rounded corners
_SLACK = 1e-6  # metres


class Detours:
    """The free space of a disc robot's centre: the floor less obstacles inflated by `radius`."""

    def __init__(self, floor: Floor, obstacles: Sequence[Obstacle], radius: float) -> None:
        self._low, self._high = np.add(floor.low, radius), np.subtract(floor.high, radius)
        grown = [_grown(obstacle, radius) for obstacle in obstacles]
        self._corners = [corners for _, _, corners in grown]
        most = max((len(offsets) for _, offsets, _ in grown), default=1)
        self._normals, self._offsets = np.zeros((len(grown), most, 2)), np.zeros((len(grown), most))
        for i, (normals, offsets, _) in enumerate(grown):
            self._normals[i], self._offsets[i] = (
                np.resize(normals, (most, 2)),
                np.resize(offsets, most),
            )

    def is_free(self, points: Array) -> Mask:
        """Say of each point whether it lies on the floor, and in no obstacle."""
        inside = self._distances(points).max(axis=2).min(axis=1, initial=0.0) < -_SLACK
        return np.asarray(~inside & ((self._low <= points) & (points <= self._high)).all(axis=1))

    def nearest_free(self, point: Array, side: Array) -> Array:
        """Return the free point nearest to `point`, slightly preferring those near `side`."""
        point = np.clip(point, self._low, self._high)
        if self.is_free(point[None])[0]:
            return point
        on_sides = point - self._distances(point[None])[0][..., None] * self._normals
        options = np.vstack([on_sides.reshape(-1, 2), *self._corners])
        options = options[self.is_free(options)]
        far = np.hypot(*(options - point).T) + 0.2 * np.hypot(*(options - side).T)
        return np.asarray(options[far.argmin()]) if len(options) else point

    def crossed(
        self, starts: Array, ends: Array, among: Sequence[int] | slice = slice(None)
    ) -> Mask:
        """Return a mask, by segment and obstacle, of where the segment crosses the obstacle."""
        first, last = (self._distances(points, among) + _SLACK for points in (starts, ends))
        cuts = first / np.where(first == last, 1.0, first - last)
        enters = np.where((first >= 0) & (last < 0), cuts, 0.0).max(axis=2)
        leaves = np.where((first < 0) & (last >= 0), cuts, 1.0).min(axis=2)
        return np.asarray((enters < leaves) & ~((first >= 0) & (last >= 0)).any(axis=2))

    def way(self, start: Array, goal: Array) -> Array:
        """Return the waypoints after `start`, up to the goal or the reachable point nearest it."""
        found: list[int] = []
        sealed = False  # the goal is unreachable, so add its projections on the obstacles' sides
        while True:
            corners = np.vstack([np.zeros((0, 2)), *(self._corners[i] for i in found)])
            beside = goal - self._distances(goal[None], found)[0][..., None] * self._normals[found]
            stops = np.vstack([corners, *(beside if sealed else ())])
            points = np.vstack([start, goal, stops[self.is_free(stops)]])
            a, b = np.triu_indices(len(points), 1)
            clear = np.ones(len(a), bool)
            for i in found:
                clear[clear] = ~self.crossed(points[a[clear]], points[b[clear]], [i])[:, 0]
            lengths = np.zeros((len(points),) * 2)
            lengths[a, b] = clear * (np.hypot(*(points[a] - points[b]).T) + _SLACK)
            far, before = dijkstra(lengths, directed=False, indices=0, return_predecessors=True)
            left = np.where(np.isfinite(far), np.hypot(*(points - goal).T), np.inf)
            order = [int(left.argmin())]
            while order[0]:
                order.insert(0, before[order[0]])
            path = points[order if len(order) > 1 else [0, 0]]
            hit = {*np.flatnonzero(self.crossed(path[:-1], path[1:]).any(axis=0)).tolist()}
            if np.isinf(far[1]):  # no path yet: one may lead round an obstacle that covers a corner
                hit |= {
                    *np.flatnonzero((self._distances(corners) < 0).all(axis=2).any(axis=0)).tolist()
                }
            if hit <= {*found} and sealed == np.isinf(far[1]):
                return np.asarray(path[1:])
            sealed = bool(np.isinf(far[1]))
            found += sorted(hit - {*found})

    def _distances(self, points: Array, among: Sequence[int] | slice = slice(None)) -> Array:
        """Return signed distances by point, obstacle and side, positive outside that side."""
        return np.asarray(np.moveaxis(self._normals[among] @ points.T, 2, 0) - self._offsets[among])


def _grown(obstacle: Obstacle, radius: float) -> tuple[Array, Array, Array]:
    """Return the normals, offsets and corners of a polygon round the obstacle plus `radius`."""
    edges = np.roll(obstacle.corners, -1, axis=0) - obstacle.corners
    own = np.arctan2(-edges[:, 0], edges[:, 1]) % (2 * np.pi)
    angles = np.unique(np.concatenate([own, _ROUND]).round(6) % round(2 * np.pi, 6))
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    offsets = (normals @ obstacle.corners.T).max(axis=1) + obstacle.radius + radius
    pairs = [np.stack([each, np.roll(each, -1, axis=0)], axis=1) for each in (normals, offsets)]
    return normals, offsets, np.linalg.solve(pairs[0], pairs[1][..., None])[..., 0]
