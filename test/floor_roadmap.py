"""A grid over the free floor, and a disc's shortest way. Shares no code with the package."""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

LONGEST = 2.4  # an edge's most length in cells, which gives 16 directions


class Roadmap:
    """One node in each cell, after `places`, which are the first nodes.

    A node is as near its cell's centre as the widest disc allows, or else furthest from the walls.
    So a passage that is only just wide enough has nodes along its middle.
    """

    def __init__(self, walls, cell, reaches, places):
        side = max(1, round(cell / walls.spacing))
        wide, (columns, rows) = 1.04 * max(reaches), np.array(walls.field.shape) // side
        cells = walls.field[: columns * side, : rows * side].reshape(columns, side, rows, side)
        cells = cells.transpose(0, 2, 1, 3).reshape(columns, rows, -1)
        free = cells.max(axis=2) >= min(reaches)
        within = np.indices((side, side)).reshape(2, -1).T
        off_centre = ((within - side // 2) ** 2).sum(axis=1)
        best = (np.minimum(cells[free], wide) - 1e-8 * off_centre).argmax(axis=1)
        self.nodes = np.vstack([places, walls.to_floor(np.argwhere(free) * side + within[best])])
        self.longest = LONGEST * side * walls.spacing
        self._pairs = KDTree(self.nodes).query_pairs(self.longest, output_type="ndarray")
        ends = self.nodes[self._pairs]
        self._lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        self._room = walls.clearance(self.nodes)[self._pairs].min(axis=1)
        tight = self._room - self._lengths / 2 < wide
        parts = np.linspace(0, 1, 9)[:, None, None]
        along = ends[tight, 0] * (1 - parts) + ends[tight, 1] * parts
        self._room[tight] = walls.clearance(along).min(axis=0)

    def graph(self, reach):
        """Return the lengths of the edges that a disc of this radius can follow, both ways."""
        fits = self._room >= reach
        (a, b), lengths = self._pairs[fits].T, self._lengths[fits] + 1e-9
        size = len(self.nodes)
        return csr_array((np.r_[lengths, lengths], (np.r_[a, b], np.r_[b, a])), (size, size))


def shortest_ways(walls, starts, goals, reaches):
    """Return the metres of each disc's shortest way alone, at any angle, or infinity."""
    count = len(starts)
    ways = np.where((np.array(starts) == goals).all(axis=1), 0, np.inf)
    for cell in (max(0.1, 6 * walls.spacing), 2 * walls.spacing):
        if np.isfinite(ways).all():
            break
        roadmap = Roadmap(walls, cell, reaches, [*starts, *goals])
        for i in np.flatnonzero(np.isinf(ways)):
            far, onward = dijkstra(roadmap.graph(reaches[i]), True, count + i, True)
            if math.isfinite(far[i]):
                path = [i]
                while path[-1] != count + i:
                    path.append(onward[path[-1]])
                ways[i] = _taut_length(walls, roadmap.nodes[path], reaches[i])
    return ways


def _taut_length(walls, path, reach):
    """Pull a path taut: shorten it as an elastic band, and push it back out of the walls."""
    nudges = walls.spacing * np.array([[[1, 0]], [[0, 1]]])
    for spacing, sweeps in ((2 * reach, 0), (reach, 60), (reach / 3, 30)):
        path = _resampled(path, spacing) if sweeps else _shortcut(walls, path, reach)
        for _ in range(sweeps):
            inner = (path[:-2] + path[2:] + path[1:-1]) / 3
            here, *nudged = walls.clearance(np.concatenate([inner[None], inner + nudges]))
            slope = (np.array(nudged) - here).T / walls.spacing
            path[1:-1] = inner + slope * np.maximum(reach - here, 0)[:, None]
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())


def _shortcut(walls, path, reach):
    """Join each point to the last one in sight: forwards, and then backwards."""
    for _ in range(2):
        path, kept = _resampled(path, reach / 2), [0]
        while kept[-1] < len(path) - 1:
            here, ahead = path[kept[-1]], path[kept[-1] + 1 :][:40]
            parts = np.linspace(0, 1, 2 * len(ahead) + 1)[:, None, None]
            clear = walls.clearance(here + parts * (ahead - here)).min(axis=0) >= reach
            kept.append(kept[-1] + 1 + np.flatnonzero(clear).max(initial=0))
        path = path[kept[::-1]]
    return path


def _resampled(path, spacing):
    along = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
    at = np.linspace(0, along[-1], math.ceil(along[-1] / spacing) + 2)
    return np.column_stack([np.interp(at, along, axis) for axis in path.T])
