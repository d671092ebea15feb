"""Where a robot can stand while others go past it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import minimum_filter

from dmpc_ros.floor.ground.roadmap import Roadmap
from dmpc_ros.floor.routes.track import PASSING, Claim
from dmpc_ros.scenario.types import Array, Ints

_SQUEEZE = 1.03  # the least distances at which a robot is driven past, in radii or sums of them


def refuges(roadmap: Roadmap, far: Array, claims: Sequence[Claim]) -> Ints:
    """Return the nodes that lie off the claims' routes, and beyond a place where two can pass.

    `far` is each node's distance from the robot. Two can pass where a front that spreads from the
    robot has become two robots wide, as at a fork or a widening. To stand further along the same
    lane would leave the order of the robots as it is.
    """
    width = PASSING * (roadmap.reach + max(claim.reach for claim in claims))
    reached, columns = np.flatnonzero(np.isfinite(far)), roadmap.shape[1]
    nodes, span = reached[far[reached] > width], math.ceil(1.5 * width / roadmap.pitch)
    if not len(nodes):
        return nodes
    forks = np.full(len(far), np.inf)
    for up in range(span + 1):
        for right in range(-span if up else 1, span + 1):
            others = (nodes + up * columns + right).clip(0, len(far) - 1)
            apart = np.abs(roadmap.points[others] - roadmap.points[nodes])
            abreast = np.abs(far[others] - far[nodes]) < 0.6 * roadmap.pitch
            abreast &= (apart >= width) & (apart < 1.6 * width)
            for each in (nodes[abreast], others[abreast]):
                forks[each] = far[each]
    rows = forks.reshape(roadmap.shape)[reached[0] // columns : reached[-1] // columns + 1]
    rows[:] = minimum_filter(rows, 2 * math.ceil(width / roadmap.pitch) + 1, mode="nearest")
    for claim in claims:
        forks[roadmap.within(claim.points, PASSING * (roadmap.reach + claim.reach))[1]] = np.inf
    return np.asarray(nodes[far[nodes] >= forks[nodes] + 0.3 * width])


def kerb(roadmap: Roadmap, far: Array, claims: Sequence[Claim]) -> complex | None:
    """Return the nearest place against a wall that leaves the others just room to squeeze past."""
    nodes, reach = np.flatnonzero(np.isfinite(far)), roadmap.reach
    theirs = max(claim.reach for claim in claims)
    clear, away = roadmap.field.nearest(roadmap.points[nodes], 2 * reach)
    places = roadmap.points[nodes] - (clear - _SQUEEZE * reach) * away
    beside = places + _SQUEEZE * (reach + theirs) * away
    fits = (away != 0) & (roadmap.field.nearest(places, 2 * reach)[0] >= reach)
    for ahead in (-0.5j, 0, 0.5j):
        room = roadmap.field.nearest(beside + ahead * theirs * away, 2 * theirs)[0]
        fits &= room >= _SQUEEZE * theirs
    for claim in claims:
        for end in claim.points[[0, -1]]:
            fits &= np.abs(places - end) > 1.5 * (reach + claim.reach)
    return complex(places[fits][far[nodes][fits].argmin()]) if fits.any() else None
