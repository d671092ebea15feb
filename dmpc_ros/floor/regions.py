"""Convex regions, each as how far it reaches in 24 fixed directions.

So the hull of two is their `maximum`, their common part their `minimum`, and two are apart if
some direction separates them. Functions broadcast over all but the last axis.
"""

from __future__ import annotations

import numpy as np

from dmpc_ros.scenario.types import Array, Mask

SIDES = 24
_ANGLES = np.arange(SIDES) * 2 * np.pi / SIDES
DIRECTIONS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
OPPOSITE = np.roll(np.arange(SIDES), SIDES // 2)
APART = 1e-6  # metres between regions that do not overlap


def region(points: Array, radius: float) -> Array:
    """Return the region that holds a disc around any point in the hull of these."""
    return np.asarray((points @ DIRECTIONS).max(axis=0) + radius)


def depths(one: Array, other: Array) -> Array:
    """Return by how much one region reaches past the near side of another, in each direction."""
    return np.asarray(one + other[..., OPPOSITE])


def spares(asked: Array, held: Array, other: Array) -> Mask:
    """Say whether a robot that is confined to `held` may have `asked`, beside another region.

    It may if they are apart. If `held` overlaps that region already, it may also go any way
    that is no deeper. Otherwise a request that a robot made as it died could trap another.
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
