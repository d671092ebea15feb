"""Measures a map, and reduces it to what a picture needs."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.floor_types import Array, Map


def wall_distance(grid: Map, place: Array, most: float) -> float:
    """Return the distance from `place` to the nearest wall or edge of the map, up to `most`."""
    cell = grid.to_cells(place)
    span = min(most / grid.resolution, *cell, *(grid.walls.shape[::-1] - cell))
    if span <= 0:
        return 0.0
    (left, bottom), (right, top) = (
        np.floor(cell - span).astype(int),
        np.ceil(cell + span).astype(int),
    )
    rows, columns = np.nonzero(grid.walls[bottom:top, left:right])
    centres = np.column_stack([left + columns, bottom + rows]) + 0.5
    gaps = np.hypot(*(np.abs(centres - cell) - 0.5).clip(0).T)
    return min(float(gaps.min(initial=math.inf)) * grid.resolution, most, span * grid.resolution)


def free_corners(grid: Map) -> Array:
    """Return the corners, on the floor, of the least block of cells that holds all free ones."""
    columns, rows = (np.flatnonzero(~grid.walls.all(axis=axis)) for axis in (0, 1))
    xs, ys = (columns[0], columns[-1] + 1), (rows[0], rows[-1] + 1)
    return grid.to_floor(np.array([(x, y) for x in xs for y in ys], dtype=float))


def cropped(grid: Map, points: Array) -> Map:
    """Return the least block of cells, of at least one, that covers the points' hull in the map."""
    cells, size = grid.to_cells(points), np.array(grid.walls.shape[::-1])
    low = np.floor(cells.min(axis=0)).clip(0, size - 1)
    high = np.ceil(cells.max(axis=0)).clip(low + 1, size)
    (left, bottom), (right, top) = low.astype(int), high.astype(int)
    x, y = grid.to_floor(low).tolist()
    return Map(grid.walls[bottom:top, left:right], grid.resolution, (x, y, grid.origin[2]))


def coarsened(grid: Map, factor: int) -> Map:
    """Return the map in cells `factor` times as wide. Each is a wall if any part of it is."""
    padding = [(0, -side % factor) for side in grid.walls.shape]
    walls = np.pad(grid.walls, padding, constant_values=True)
    walls = np.logical_or.reduce([walls[k::factor] for k in range(factor)])
    walls = np.logical_or.reduce([walls[:, k::factor] for k in range(factor)])
    return Map(walls, grid.resolution * factor, grid.origin)


def outline(grid: Map, most: int) -> Array:
    """Return the free floor's boundary as the two ends of each of at most `most` lines.

    A map that needs more is coarsened, so its walls grow and none is lost.
    """
    while True:
        walls = np.pad(grid.walls, 1, constant_values=True)
        along_x, along_y = _run_ends(walls), _run_ends(walls.T)
        if np.count_nonzero(along_x) + np.count_nonzero(along_y) <= 2 * most:
            ends = np.vstack([np.argwhere(along_x)[:, ::-1], np.argwhere(along_y)])
            return grid.to_floor(ends.astype(float))
        grid = coarsened(grid, 2)


def _run_ends(walls: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the cells' corners at which a boundary between two rows begins or ends."""
    boundary = walls[1:] != walls[:-1]
    return np.asarray(boundary[:, 1:] != boundary[:, :-1])
