"""Convex regions, each stored as its support function in 24 fixed directions.

So `maximum` bounds the convex hull of two regions and `minimum` their intersection, and two are
disjoint if some direction separates them. Functions broadcast over all but the last axis.
"""

from __future__ import annotations

import numpy as np

from dmpc_ros.scenario.types import Array, Mask

SIDES = 24
_ANGLES = np.arange(SIDES) * 2 * np.pi / SIDES
DIRECTIONS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
OPPOSITE = np.roll(np.arange(SIDES), SIDES // 2)
APART = 1e-6  # metres; the least gap at which two regions count as disjoint


def region(points: Array, radius: float) -> Array:
    """Return the region round the convex hull of `points`, inflated by `radius`."""
    return np.asarray((points @ DIRECTIONS).max(axis=0) + radius)


def depths(one: Array, other: Array) -> Array:
    """Return the penetration depth of two regions in each direction. Negative means a gap."""
    return np.asarray(one + other[..., OPPOSITE])


def compatible(asked: Array, held: Array, other: Array) -> Mask:
    """Say whether a robot that holds the region `held` may be granted `asked`, given `other`.

    It may if `asked` and `other` are disjoint. If `held` already overlaps `other`, it may also if
    the penetration gets no deeper. Otherwise a dead robot's last request could trap a live one.
    """
    apart = depths(asked, other).min(axis=-1) < -APART
    if apart.all():
        return np.asarray(apart)
    now = depths(held, other)
    shallowest = now == (least := now.min(axis=-1, keepdims=True))
    no_deeper = (shallowest & (asked <= held)).any(axis=-1)
    return np.asarray(apart | ((least[..., 0] >= -APART) & no_deeper))


def circles(regions: Array) -> tuple[Array, Array]:
    """Return the centre and the radius of a circle around each region."""
    centres = regions @ DIRECTIONS.T * (2 / SIDES)
    return centres, (regions - centres @ DIRECTIONS).max(axis=-1)


def outline(reach: Array) -> Array:
    """Return a region's corners."""
    turn, following = _ANGLES[1], np.roll(reach, -1)
    along = (following - reach * np.cos(turn)) / np.sin(turn)
    return np.asarray((reach * DIRECTIONS + along * [[-1], [1]] * DIRECTIONS[::-1]).T)
