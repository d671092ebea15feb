"""The types of an obstacle, a map and the floor, in metres."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A point or a convex polygon (corners anticlockwise), inflated by `radius`."""

    corners: Array
    radius: float = 0.0

    def distance(self, points: Array) -> tuple[Array, Array]:
        """Return each point's signed distance (negative inside), and that distance's gradient."""
        edges = np.roll(self.corners, -1, axis=0) - self.corners
        apart = points[:, None] - self.corners
        along = (apart * edges).sum(axis=2) / (edges**2).sum(axis=1).clip(1e-300)
        offsets = apart - along.clip(0, 1)[..., None] * edges
        nearest = offsets[np.arange(len(points)), (offsets**2).sum(axis=2).argmin(axis=1)]
        inside = (edges[:, 0] * apart[..., 1] - edges[:, 1] * apart[..., 0] > 0).all(axis=1)
        distance = np.hypot(*nearest.T) * np.where(inside, -1.0, 1.0)
        direction = nearest / np.where(distance == 0, 1.0, distance)[:, None]
        return distance - self.radius, direction


@dataclass(frozen=True, eq=False)
class Map:
    """An occupancy grid. Row 0 has the least y, as in `OccupancyGrid`. All outside it is wall."""

    walls: NDArray[np.bool_]  # by row and column: occupied or unknown
    resolution: float  # the side of a cell
    origin: tuple[float, float, float]  # x, y and yaw of the outer corner of cell (0, 0)

    def to_cells(self, points: Array) -> Array:
        """Return points of the floor as (column, row), where cell (0, 0) spans 0 to 1."""
        return np.asarray((points - self.origin[:2]) @ self._axes.T / self.resolution)

    def to_floor(self, cells: Array) -> Array:
        """Invert `to_cells`."""
        return np.asarray(cells @ self._axes * self.resolution + self.origin[:2])

    def is_wall(self, points: Array) -> NDArray[np.bool_]:
        """Say of each point whether it lies in a wall, or outside the map."""
        cells, size = np.floor(self.to_cells(points)), np.array(self.walls.shape[::-1])
        columns, rows = cells.clip(0, size - 1).astype(np.intp).T
        return np.asarray(self.walls[rows, columns] | ((cells < 0) | (cells >= size)).any(axis=1))

    @cached_property
    def _axes(self) -> Array:
        cos, sin = math.cos(self.origin[2]), math.sin(self.origin[2])
        return np.array([[cos, sin], [-sin, cos]])


@dataclass(frozen=True, eq=False)
class Floor:
    """A rectangle of walls from `low` to `high` (infinite where absent), obstacles and a map."""

    low: tuple[float, float] = (-math.inf, -math.inf)
    high: tuple[float, float] = (math.inf, math.inf)
    obstacles: tuple[Obstacle, ...] = ()
    unplaced: tuple[str, ...] = ()  # robots without `initial`, which only real drivers can run
    map: Map | None = None  # from a file
    map_topic: str | None = None  # if the map comes over ROS instead

    def near(self, place: Array, distance: float) -> list[Obstacle]:
        """Return the obstacles whose bounding boxes, grown by `distance`, contain `place`."""
        low, high = self._boxes
        within = ((low - distance < place) & (place < high + distance)).all(axis=1)
        return [self.obstacles[i] for i in np.flatnonzero(within)]

    @cached_property
    def _boxes(self) -> Array:
        boxes = [(o.corners.min(0) - o.radius, o.corners.max(0) + o.radius) for o in self.obstacles]
        return np.reshape(boxes, (-1, 2, 2)).swapaxes(0, 1)
