"""Walls as segments with a radius: the floor's edges, obstacles, a map's outline, and discs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dmpc_ros.floor.plane import Points, as_points, foot, unit
from dmpc_ros.scenario.floor_types import Floor, Map
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.types import Array, Mask


class Walls(NamedTuple):
    """Segments from `starts` to `ends`, each inflated by its radius. A disc has length 0."""

    starts: Points
    ends: Points
    radii: Array

    def only(self, chosen: Mask) -> Walls:
        """Return some of the walls."""
        return Walls(self.starts[chosen], self.ends[chosen], self.radii[chosen])

    def distances(self, points: Points | complex) -> Array:
        """Return the distance from points to the walls, which are on the last axis."""
        return np.asarray(np.abs(points - foot(points, self.starts, self.ends)) - self.radii)

    def clearances(self, start: complex, ends: Points) -> Array:
        """Return the least distance to a wall along each line from `start`, if it crosses none."""
        ends = ends[:, None]
        tips = np.concatenate([self.starts, self.ends])
        beside = np.abs(tips - foot(tips, start, ends)) - np.concatenate([self.radii] * 2)
        return np.asarray(np.hstack([beside, self.distances(ends)]).min(axis=1, initial=np.inf))

    def keep_off(self, hull: Points, reach: float) -> bool:
        """Say whether the hull of some points stays `reach` from each wall.

        Where the first point is nearer than that, the hull may come no nearer. The proof is a
        separating axis: from the wall to a point of the hull, or across a side of the hull.
        """
        place, sides = hull[0], hull[1:] - hull[0]
        now = self.distances(place)
        if not (close := now < reach + np.abs(sides).max()).any():
            return True
        starts, ends, radii = self.only(close)
        across = np.broadcast_to(1j * unit(sides)[:, None], (len(sides), len(radii)))
        axes = np.vstack([unit(hull[:, None] - foot(hull[:, None], starts, ends)), across, -across])
        axes = axes.conj()
        walls = np.maximum(((starts - place) * axes).real, ((ends - place) * axes).real) + radii
        away = ((hull - place)[:, None, None] * axes).real.min(axis=0)
        no_nearer = away[0] >= np.minimum(reach - now[close], -1e-12)
        return bool(((away - walls >= reach).any(axis=0) | no_nearer).all())


def discs(centres: Points, radii: Array | float) -> Walls:
    """Return discs as walls."""
    return Walls(centres, centres, np.zeros(len(centres)) + radii)


NO_WALLS = discs(np.zeros(0, complex), 0.0)


def joined(*parts: Walls) -> Walls:
    """Return the union of several sets of walls."""
    return Walls(*map(np.concatenate, zip(NO_WALLS, *parts, strict=True)))


def edges_of(floor: Floor) -> Walls:
    """Return the walls that `floor.x` and `floor.y` give."""
    (left, bottom), (right, top) = np.clip(
        [floor.low, floor.high], -2 * caps.METRES, 2 * caps.METRES
    )
    corners = np.array([left + 1j * bottom, left + 1j * top, right + 1j * top, right + 1j * bottom])
    given = np.isfinite([floor.low[0], floor.high[1], floor.high[0], floor.low[1]])
    return Walls(corners, np.roll(corners, -1), np.zeros(4)).only(given)


def inside_of(floor: Floor) -> Walls:
    """Return the outlines of the obstacles and of the map's walls."""
    parts = [] if floor.map is None else [_outline(floor.map)]
    for obstacle in floor.obstacles:
        corners = as_points(obstacle.corners)
        parts.append(Walls(corners, np.roll(corners, -1), np.full(len(corners), obstacle.radius)))
    return joined(*parts)


def _outline(grid: Map) -> Walls:
    """Return each straight run of cell sides that has a wall on one hand only."""
    walls, runs = np.pad(grid.walls, 1, constant_values=True), []
    for cells, order in ((walls, slice(None)), (walls.T, slice(None, None, -1))):
        borders = cells[1:] != cells[:-1]
        lines, places = np.nonzero(borders[:, 1:] != borders[:, :-1])  # a run's start, then its end
        runs.append(np.column_stack([places, lines])[:, order])
    points = as_points(grid.to_floor(np.vstack(runs).astype(float)))
    return Walls(points[::2], points[1::2], np.zeros(len(points) // 2))
