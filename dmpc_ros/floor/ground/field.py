"""The distance from any point to the nearest wall, at the walls' own precision."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from dmpc_ros.floor.ground.walls import NO_WALLS, Walls
from dmpc_ros.floor.plane import Points, as_rows, foot, subdivide, unit
from dmpc_ros.scenario.types import Array

_MOST_SAMPLES = 4e6
_STEPS = 0.6 * 0.62 ** np.arange(11)  # of `Field.pushed`, in radii: the last is half a percent
_PARTS = np.array([[0.2], [0.5], [0.8]])


class Field:
    """A k-d tree of samples names the nearest wall, and the distance to that one is exact."""

    def __init__(
        self, walls: Walls, reach: float, edges: Walls = NO_WALLS, beneath: Field | None = None
    ) -> None:
        """`edges` are a few walls too long to sample. The field includes all of `beneath`."""
        self._walls, self._edges, self._beneath, self._reach = walls, edges, beneath, reach
        starts, ends, radii = walls
        lengths = np.abs(ends - starts) + math.tau * radii
        owners, parts = subdivide(lengths, max(reach / 4, lengths.sum() / _MOST_SAMPLES))
        samples = starts[owners] + parts * (ends - starts)[owners]
        samples += radii[owners] * np.exp(1j * math.tau * parts)
        self._owners = np.concatenate([owners, np.arange(len(radii))])
        self._tree = cKDTree(as_rows(np.concatenate([samples, ends + radii])), balanced_tree=False)

    def nearest(self, points: Points, within: float) -> tuple[Array, Points]:
        """Return the distance to a wall, `within` at most, and the direction away from it."""
        distances, away = np.full(len(points), within), np.zeros(len(points), complex)
        if self._beneath is not None:
            distances, away = self._beneath.nearest(points, within)
        found = [(np.arange(len(points)), *edge) for edge in zip(*self._edges, strict=True)]
        if len(self._owners):
            samples = self._tree.query(as_rows(points), distance_upper_bound=1.05 * within)[1]
            near = np.flatnonzero(samples < len(self._owners))
            found.append((near, *(each[self._owners[samples[near]]] for each in self._walls)))
        for near, starts, ends, radii in found:
            apart = points[near] - foot(points[near], starts, ends)
            far = np.abs(apart) - radii
            nearer = far < distances[near]
            distances[near[nearer]], away[near[nearer]] = far[nearer], unit(apart[nearer])
        return distances, away

    def pushed(
        self, points: Points, wanted: float, along: Points | None = None
    ) -> tuple[Points, Array]:
        """Move points off the walls to a clearance of `wanted`, or to the middle of a passage.

        This is subgradient ascent, on the lines `along` if given. Return the clearances too.
        """
        best, now = points.copy(), points.copy()
        clear, moving = np.full(len(points), -np.inf), np.arange(len(points))
        for step in (*_STEPS, 0.0):
            far, away = self.nearest(now[moving], 1.5 * wanted)
            better = far > clear[moving]
            best[moving[better]], clear[moving[better]] = now[moving[better]], far[better]
            if along is not None:
                away = along[moving] * np.sign((away * along[moving].conj()).real)
            now[moving] += away * np.minimum(wanted - far, step * self._reach)
            if not len(moving := moving[far < 0.995 * wanted]):
                break
        return best, clear

    def along(self, starts: Points, ends: Points, within: float) -> Array:
        """Return the least clearance of each segment, which is no longer than about two radii."""
        samples = starts + _PARTS * (ends - starts)
        far, away = (each.reshape(3, -1) for each in self.nearest(samples.ravel(), within))
        walls = samples - far * away
        least = np.where(far < within, np.abs(walls - foot(walls, starts, ends)), within)
        return np.asarray(np.minimum(least, far).min(axis=0))

    def of_line(self, corners: Points, within: float) -> float:
        """Return the least clearance of a polyline, or `within` if that is less."""
        steps = np.diff(corners)
        owners, parts = subdivide(np.abs(steps), 1.5 * self._reach)
        cuts = np.append(corners[owners] + parts * steps[owners], corners[-1])
        return float(self.along(cuts[:-1], cuts[1:], within).min(initial=within))
