"""Keeps a route to the right in a corridor that has room for two robots only if both do."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import binary_opening

from dmpc_ros.floor.ground.field import Field
from dmpc_ros.floor.ground.roadmap import COMFORT
from dmpc_ros.floor.plane import Points, thinned, unit
from dmpc_ros.floor.routes.track import PASSING, SPACING, Track
from dmpc_ros.scenario.types import Array

_SHORTEST = 8.0  # radii; at a shorter passage, robots take turns
_SLOPE = 0.3  # of the change of lane


def kept_right(corners: Array, field: Field, reach: float, widest: float) -> Array | None:
    """Return the route moved over where a robot of radius `widest` could then pass, or None."""
    track = Track(corners, reach)
    points, steps = track.points, np.diff(track.points, append=track.points[-1])
    along = np.abs(steps).cumsum() - np.abs(steps)
    moving = np.flatnonzero(np.abs(steps) > 1e-9)
    if along[-1] < _SHORTEST * reach:
        return None
    right = -1j * unit(
        steps[moving[moving.searchsorted(np.arange(len(points))).clip(0, len(moving) - 1)]]
    )
    needed = PASSING * (reach + widest) + COMFORT * (widest - reach)
    sides = [_room(points, each, field, reach, 1.1 * needed) for each in (right, -right)]
    helps = (np.maximum(*sides) < 1.05 * needed) & (sides[0] + sides[1] >= needed)
    helps &= (right * np.roll(right, 1).conj()).real > 0.9  # not round a corner
    shifts = sides[0] * binary_opening(helps, np.ones(round(_SHORTEST / SPACING)))
    shifts[[0, -1]] = 0.0
    # The highest profile below that whose slope is bounded.
    shifts = np.minimum.accumulate(shifts - _SLOPE * along) + _SLOPE * along
    shifts = np.minimum.accumulate((shifts + _SLOPE * along)[::-1])[::-1] - _SLOPE * along
    if shifts.max() < 0.1 * reach:
        return None
    points = points + shifts * right
    bends = np.abs(np.diff(shifts, 2)) > 1e-3 * reach  # elsewhere the shifted route runs straight
    ends = track.times.searchsorted(corners[:, 2])
    kept = np.union1d(np.flatnonzero(bends) + 1, ends)
    kept = np.union1d(kept[thinned(points[kept], 0.03 * reach)], ends)
    return np.column_stack([points[kept].real, points[kept].imag, track.times[kept]])


def _room(points: Points, side: Points, field: Field, reach: float, most: float) -> Array:
    """Return how far each point can move to one side, and stay comfortably clear of the walls."""
    tried = np.linspace(0.0, most, 6)[:, None]
    clear = field.nearest((points + tried * side).ravel(), 2 * reach)[0].reshape(len(tried), -1)
    cramped = (clear < COMFORT * reach) & (np.diff(clear, axis=0, append=clear[-1:]) < 0)
    first = cramped.argmax(axis=0)
    short = COMFORT * reach - clear[first, np.arange(len(points))]
    return np.where(cramped.any(axis=0), (tried[first, 0] - short).clip(0), most)
