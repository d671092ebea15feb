"""A graph of the places where one disc fits: a lattice whose nodes are pushed off the walls.

So a passage of any direction has nodes on its centre line, however little wider than the disc it
is, and the lattice can be as coarse as the disc's radius.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Generator, Mapping

import numpy as np

from dmpc_ros.floor.ground.field import Field
from dmpc_ros.floor.ground.walls import Walls
from dmpc_ros.floor.plane import Points, unit
from dmpc_ros.scenario.types import Array, Ints, Mask

# Clearances from the walls, in radii.
COMFORT = 1.25  # what a node is given where there is room
FITS = 1.005  # the least of any node or edge
_SLOWER = (FITS, 1.06, 1.15), (4.0, 1.3, 1.0)  # an edge counts as longer by these factors
_CHUNK = 50_000  # nodes that are laid at once


class Roadmap:
    """Nodes are numbered row by row. `lengths[n, d]` is that of the edge to `n + offsets[d]`."""

    def __init__(
        self,
        field: Field,
        reach: float,
        box: Points,
        pitch: float,
        is_wall: Callable[[Points], Mask],
    ) -> None:
        """`box` has the lowest and the highest corner. No node is laid where `is_wall`."""
        self.field, self.reach, self.box, self._is_wall = field, reach, box, is_wall
        self.pitch, size = pitch, box[1] - box[0]
        self._corner = box[0] - self.pitch * (1 + 1j)  # the outermost ring has no nodes
        self.shape = rows, columns = tuple(int(s / self.pitch) + 4 for s in (size.imag, size.real))
        ahead = np.array([1, columns - 1, columns, columns + 1])
        self.offsets = np.concatenate([ahead, -ahead])
        self.points = np.full(rows * columns, np.nan, complex)
        self.clearances = np.zeros(rows * columns, np.float32)
        self.lengths = np.full((rows * columns, 8), np.inf, np.float32)
        inner = np.arange(rows * columns).reshape(self.shape)[1:-1, 1:-1].ravel()
        for lay in (self._lay_nodes, self._lay_edges):
            for first in range(0, len(inner), _CHUNK):
                lay(inner[first : first + _CHUNK])

    def blocked_by(self, discs: Walls) -> Roadmap:
        """Return a copy in which some discs are walls too."""
        if not len(discs.radii):
            return self
        new = copy.copy(self)
        new.field = Field(discs, self.reach, beneath=self.field)
        new.points, new.clearances = self.points.copy(), self.clearances.copy()
        new.lengths = self.lengths.copy()
        farthest = discs.radii.max() + COMFORT * self.reach + self.pitch
        new._lay_nodes(np.unique(self.window(discs.starts, farthest)))
        new._lay_edges(np.unique(self.window(discs.starts, farthest + self.pitch)))
        return new

    def window(self, points: Points, radius: float) -> Ints:
        """Return a row of nodes for each point, which includes those within `radius` of it."""
        cells, span = (points - self._corner) / self.pitch, math.ceil(radius / self.pitch + 0.7)
        rows, columns = (
            (np.rint(each).astype(np.intp)[:, None] + np.arange(-span, span + 1)).clip(1, size - 2)
            for each, size in zip((cells.imag, cells.real), self.shape, strict=True)
        )
        return (rows[:, :, None] * self.shape[1] + columns[:, None]).reshape(len(points), -1)

    def within(self, points: Points, radius: float) -> tuple[Ints, Ints]:
        """Return the pairs (index of a point, node) that are less than `radius` apart."""
        nodes = self.window(points, radius)
        near = np.abs(self.points[nodes] - points[:, None]) < radius
        return np.nonzero(near)[0], nodes[near]

    def links(self, place: complex) -> dict[int, float]:
        """Return the nodes that a straight move from `place` reaches, with their distances."""
        here = np.array([place])
        nodes = np.unique(self.within(here, 2.4 * self.pitch)[1])
        least = min(FITS * self.reach, 0.99 * self.field.nearest(here, 2 * self.reach)[0][0])
        ends = self.points[nodes]
        nodes = nodes[self.field.along(np.full(len(ends), place), ends, 2 * self.reach) >= least]
        return dict(zip(nodes.tolist(), np.abs(self.points[nodes] - place).tolist(), strict=True))

    def flood(
        self, sources: Mapping[int, float], until: Ints | None = None, beyond: float = np.inf
    ) -> Generator[int, None, Array]:
        """Return each node's distance from the sources, or infinity. Yield the work done.

        It stops `beyond` metres past the nearest of the nodes `until`, or past the sources.
        """
        far = np.full(len(self.points), np.inf)
        front = np.fromiter(sources, np.intp)
        far[front] = list(sources.values())
        while len(front):
            through, nodes = far[front, None] + self.lengths[front], front[:, None] + self.offsets
            limit = beyond + (0.0 if until is None else far[until].min(initial=np.inf))
            shorter = through < np.minimum(far[nodes] - 0.02 * self.pitch, limit)
            np.minimum.at(far, nodes[shorter], through[shorter])
            yield 5 + len(front) // 30
            front = np.sort(nodes[shorter])
            front = front[np.append(front[1:] != front[:-1], True)[: len(front)]]  # each once
        return far

    def bends(self, starts: Points, ends: Points) -> tuple[Points, Array]:
        """Return each edge's middle, pushed aside from the walls, and its clearance bent so."""
        middles, across = (starts + ends) / 2, 1j * unit(ends - starts)
        middles = self.field.pushed(middles, _SLOWER[0][-1] * self.reach, across)[0]
        halves = self.field.along(np.append(starts, ends), np.tile(middles, 2), 2 * self.reach)
        return middles, halves.reshape(2, -1).min(axis=0)

    def _lay_nodes(self, nodes: Ints) -> None:
        rows, columns = np.divmod(nodes, self.shape[1])
        centres, reach = self._corner + self.pitch * (columns + 1j * rows), self.reach
        self.points[nodes], self.clearances[nodes] = np.nan, 0.0
        free = ~self._is_wall(centres)
        free[free] = self.field.nearest(centres[free], reach)[0] > 0.25 * reach
        points, clear = self.field.pushed(centres[free], COMFORT * reach)
        fits = clear >= FITS * reach
        self.points[nodes[free][fits]] = points[fits]
        self.clearances[nodes[free][fits]] = clear[fits]

    def _lay_edges(self, nodes: Ints) -> None:
        firsts, ways = np.repeat(nodes, 4), np.tile(np.arange(4), len(nodes))
        seconds, reach = firsts + self.offsets[ways], self.reach
        starts, ends = self.points[firsts], self.points[seconds]
        lengths = np.abs(ends - starts)
        at_ends = np.minimum(self.clearances[firsts], self.clearances[seconds]).astype(float)
        clear = np.sqrt(np.nan_to_num(at_ends**2 - lengths**2 / 4).clip(0))  # a lower bound
        unsure = (at_ends > 0) & (clear < _SLOWER[0][-1] * reach)
        clear[unsure] = self.field.along(starts[unsure], ends[unsure], 2 * reach)
        cuts = (clear > 0.8 * reach) & (clear < FITS * reach)  # as round the corner of a tight bend
        clear[cuts] = self.bends(starts[cuts], ends[cuts])[1]
        slower = np.interp(clear / reach, *_SLOWER, left=np.inf)
        lengths = np.fmax(lengths, 0.05 * self.pitch) * slower
        self.lengths[firsts, ways] = self.lengths[seconds, ways + 4] = lengths
