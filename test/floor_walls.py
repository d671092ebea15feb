"""The walls of a scenario's `floor`, and the distance to them. Shares no code with the package."""

import math
from functools import cached_property
from pathlib import Path

import numpy as np
import yaml
from PIL import Image
from scipy import ndimage
from scipy.spatial import KDTree

FAR = 1.0  # metres, beyond which `Walls.field` is cut off
_FINE, _MOST_POINTS = 0.0175, 1e6  # of the lattice


def rotation(angle):
    """Return `R` such that `points @ R` turns rows anticlockwise."""
    return np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])


def obstacle_distance(obstacle, points):
    """Return the distance from each point to a circle or a convex polygon, or 0 inside it."""
    if "circle" in obstacle:
        *centre, radius = obstacle["circle"]
        return np.maximum(np.linalg.norm(points - centre, axis=-1) - radius, 0)
    corners, squares, left = np.array(obstacle["polygon"]), np.inf, 0
    for corner, (dx, dy) in zip(corners, np.roll(corners, -1, axis=0) - corners, strict=True):
        x, y = points[..., 0] - corner[0], points[..., 1] - corner[1]
        part = ((x * dx + y * dy) / (dx * dx + dy * dy)).clip(0, 1)
        squares = np.minimum(squares, (x - part * dx) ** 2 + (y - part * dy) ** 2)
        left = left + (dx * y > dy * x)
    return np.where(left % len(corners) == 0, 0, np.sqrt(squares))


def read_map(path):
    """Return a trinary map's walls by column and row, with a rim, its resolution and origin."""
    keys = yaml.safe_load(Path(path).read_text())
    with Image.open(Path(path).parent / keys["image"]) as image:
        shade = np.asarray(image.convert("L")) / 255
    occupancy = shade if keys["negate"] else 1 - shade
    walls = np.pad(keys["free_thresh"] <= occupancy[::-1].T, 1, constant_values=True)
    return walls, keys["resolution"], keys["origin"]


class Walls:
    """`distance` is exact. `field` holds it on a fine lattice, which lies along the map's cells."""

    def __init__(self, floor):
        self._floor, self._cells = floor, None
        if "map" in floor:
            self._cells, self._side, (x, y, yaw) = read_map(floor["map"])
            self._axes = rotation(yaw)
            self._origin = np.array([x, y]) - self._side * self._axes.sum(axis=0)
            size = np.array(self._cells.shape) * self._side
        else:
            self._origin, high = np.array([floor["x"], floor["y"]], float).T
            self._axes, self._side, size = np.eye(2), 0.1, high - self._origin
        most = max(_FINE, math.sqrt(size.prod() / _MOST_POINTS))
        self._split = 2 * math.ceil(self._side / most / 2)  # even: a passage's middle is on it
        self.spacing = self._side / self._split
        self._shape = np.ceil(size / self.spacing - 1e-6).astype(int) + 1

    def to_floor(self, indices):
        return self._origin + self.spacing * np.asarray(indices) @ self._axes

    def to_lattice(self, points):
        return (np.asarray(points) - self._origin) @ self._axes.T / self.spacing

    def distance(self, points):
        """Return the distance from each row to the nearest wall, or 0 inside one."""
        points = np.asarray(points, float)
        found = [self._to_bounds(points)]
        found += [obstacle_distance(each, points) for each in self._floor.get("obstacles", ())]
        if self._cells is not None:
            at = self.to_lattice(points) / self._split
            nearest = self._faces.data[self._faces.query(at, 8)[1]]
            apart = np.maximum(np.abs(nearest - at[:, None]) - 0.5, 0)
            inside = self._cells[tuple(at.clip(0, np.array(self._cells.shape) - 1).astype(int).T)]
            found.append(~inside * np.linalg.norm(apart, axis=2).min(axis=1) * self._side)
        return np.min(found, axis=0)

    def clearance(self, points):
        """Return `distance` quickly, by interpolation in `field`."""
        at = np.moveaxis(self.to_lattice(points), -1, 0)
        return ndimage.map_coordinates(self.field, at, order=1)

    @cached_property
    def field(self):
        field = np.full(self._shape, FAR)
        if self._cells is not None:  # the nearest point of a cell is on the lattice too
            fine = self._cells.repeat(self._split, axis=0).repeat(self._split, axis=1)
            fine = np.pad(fine, 1, constant_values=True)
            touched = fine[1:, 1:] | fine[:-1, 1:] | fine[1:, :-1] | fine[:-1, :-1]
            field = np.minimum(field, ndimage.distance_transform_edt(~touched) * self.spacing)
        if not self._floor.keys() - {"map"}:
            return field
        points = self.to_floor(np.moveaxis(np.indices(self._shape), 0, -1))
        field = np.minimum(field, self._to_bounds(points))
        for each in self._floor.get("obstacles", ()):
            *centre, radius = each.get("circle", (0, 0, 0))
            at, pad = self.to_lattice(each.get("polygon", [centre])), (radius + FAR) / self.spacing
            low, high = np.array([at.min(axis=0) - pad, at.max(axis=0) + pad + 1]).clip(0)
            window = tuple(map(slice, low.astype(int), high.astype(int)))
            field[window] = np.minimum(field[window], obstacle_distance(each, points[window]))
        return field

    @cached_property
    def _faces(self):
        """The centres of the wall cells that touch a free one."""
        return KDTree(np.argwhere(self._cells & ndimage.binary_dilation(~self._cells)) + 0.5)

    def _to_bounds(self, points):
        (left, right), (bottom, top) = (self._floor.get(k, (-np.inf, np.inf)) for k in "xy")
        x, y = points[..., 0], points[..., 1]
        return np.minimum(np.minimum(x - left, right - x), np.minimum(y - bottom, top - y)).clip(0)
