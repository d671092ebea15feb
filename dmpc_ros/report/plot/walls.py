"""Draws a map below the robots' tracks."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.transforms import Affine2D

from dmpc_ros.scenario.floor.map_geometry import coarsened, cropped, free_corners
from dmpc_ros.scenario.floor_types import Array, Map

_WALL = "0.55"
_WIDEST = 200  # radii across the view, unless the tracks need more; a robot is then a few pixels
_BORDER = 0.03  # of the view's longer side
_PIXELS = 850  # across the view; finer cells are merged, or a thin wall would fade away


def draw_map(axes: Axes, grid: Map, places: Array, radius: float) -> None:
    """Draw the walls, and set the view: the free floor, or of a large one the part round `places`.

    `places` are the robots' positions and goals, and `radius` is that of the largest robot.
    """
    low, high = _view(grid, places[np.isfinite(places).all(axis=1)], radius)
    corners = np.array([low, (low[0], high[1]), high, (high[0], low[1])])
    part = cropped(grid, corners)
    part = coarsened(part, math.ceil((high - low).max() / _PIXELS / part.resolution))
    (rows, columns), (x, y, yaw) = part.walls.shape, part.origin
    axes.imshow(
        part.walls.astype(np.uint8),
        cmap=LinearSegmentedColormap.from_list("walls", ["white", _WALL]),
        vmin=0,
        vmax=1,
        origin="lower",
        interpolation="antialiased",
        extent=(0, columns * part.resolution, 0, rows * part.resolution),
        transform=Affine2D().rotate(yaw).translate(x, y) + axes.transData,
    )
    axes.set(facecolor=_WALL, adjustable="box", xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.grid(False)


def _view(grid: Map, places: Array, radius: float) -> tuple[Array, Array]:
    free = free_corners(grid)
    low, high = free.min(axis=0), free.max(axis=0)
    if len(places):
        least, most = places.min(axis=0) - radius, places.max(axis=0) + radius
        side = np.minimum(max(_WIDEST * radius, (most - least).max()), high - low)
        start = ((least + most - side) / 2).clip(low, high - side)
        low, high = np.minimum(start, least), np.maximum(start + side, most)
    border = _BORDER * (high - low).max()
    return low - border, high + border
