"""Turns an occupancy grid, from a file or a topic, into a `Map`."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.floor_types import Map
from dmpc_ros.scenario.reading import caps

UNKNOWN, OCCUPIED = -1, 100  # as in `OccupancyGrid`, which counts in percent
MOST_FREE = 25  # percent: by default, Nav2's map saver writes a cell up to this as free
FINEST, COARSEST = 1e-4, 1e3  # metres for each cell


def map_from_occupancy(
    data: NDArray[np.int8], resolution: float, origin: tuple[float, float, float]
) -> Map:
    """Return the map of occupancies in percent, by row and column. Raise `ValueError` if unusable.

    Row 0 has the least y. `origin` is the x, y and yaw of the outer corner of cell (0, 0).
    """
    if data.ndim != 2:
        raise ValueError(f"the map's cells must be rows and columns, not of shape {data.shape}")
    check_size(data.shape[1], data.shape[0])
    if not FINEST <= resolution <= COARSEST:
        raise ValueError(
            f"the map's resolution is {resolution:g}; it must be from {FINEST:g} to {COARSEST:g} m"
        )
    x, y, yaw = map(float, origin)
    if not (abs(x) <= caps.METRES and abs(y) <= caps.METRES and math.isfinite(yaw)):
        raise ValueError(
            f"the map's origin is [{x:g}, {y:g}, {yaw:g}]; it must be finite, and within"
            f" {caps.METRES:g} m of zero"
        )
    walls = np.ascontiguousarray((data < 0) | (data > MOST_FREE))
    if walls.all():
        raise ValueError("the map has no free cell: all are occupied or unknown")
    walls.setflags(write=False)
    return Map(walls, float(resolution), (x, y, yaw))


def check_size(columns: int, rows: int) -> None:
    """Raise `ValueError` for a map that is empty or too large, before its cells are read."""
    if min(columns, rows) < 1:
        raise ValueError(f"the map is empty: it has {columns:,} × {rows:,} cells")
    if max(columns, rows) > caps.MAP_SIDE:
        raise ValueError(
            f"the map has {columns:,} × {rows:,} cells; the limit is {caps.MAP_SIDE:,} a side."
            " Crop it, or save it at a coarser resolution"
        )
