"""Turns a search's chain of lattice nodes into few straight legs that keep the same clearances."""

from __future__ import annotations

from collections.abc import Generator, Sequence

import numpy as np

from dmpc_ros.floor.ground.roadmap import FITS, Roadmap
from dmpc_ros.floor.ground.walls import Walls
from dmpc_ros.floor.plane import Points, as_points, foot
from dmpc_ros.floor.routes.search import END, START, Visit
from dmpc_ros.floor.routes.track import PASSING, Claim, Track
from dmpc_ros.scenario.types import Array

ENOUGH = 1.12  # radii from the walls; a straight leg keeps this, or as much as the chain did


def corners_of(last: Visit, roadmap: Roadmap, start: complex, end: complex) -> Array:
    """Return a route's rows (x, y, time), with its waits, and with tight edges bent."""
    visits = [last]
    while visits[-1].before is not None:
        visits.append(visits[-1].before)
    visits.reverse()
    own = {START: start, END: end}
    places = np.array([own[v.node] if v.node < 0 else roadmap.points[v.node] for v in visits])
    middles, bent = roadmap.bends(places[:-1], places[1:])
    straight = roadmap.field.along(places[:-1], places[1:], 2 * roadmap.reach)
    bend = (straight < 1.1 * roadmap.reach) & (bent > straight)
    rows = [(start, visits[0].time)]
    for k, visit in enumerate(visits[1:]):
        rows += [(places[k], visit.left)] * int(visit.left > rows[-1][1] + 1e-6)
        rows += [(middles[k], (visit.left + visit.time) / 2)] * int(bend[k])
        rows.append((places[k + 1], visit.time))
    return np.array([(place.real, place.imag, time) for place, time in rows])


def straightened(
    corners: Array, roadmap: Roadmap, claims: Sequence[Claim], bystanders: Walls, leeway: float
) -> Generator[int, None, Array]:
    """Return some of the corners, with their times. Yield the work done."""
    places, reach = as_points(corners), roadmap.reach
    clear = roadmap.field.along(places[:-1], places[1:], 2 * reach)
    points, since, until, room = _samples(claims, reach)
    beside = bystanders.distances(places[:, None])

    def is_free(first: int, last: int) -> bool:
        wanted = max(min(ENOUGH * reach, 0.995 * clear[first:last].min()), FITS * reach)
        passes = np.abs(bystanders.starts - foot(bystanders.starts, places[first], places[last]))
        kept = np.minimum(beside[first : last + 1].min(axis=0), reach * 1.4)
        if (passes - bystanders.radii < 0.98 * kept).any():
            return False
        then = (since - leeway <= corners[last, 2]) & (until + leeway >= corners[first, 2])
        then[then] = (
            np.abs(points[then] - foot(points[then], places[first], places[last])) < room[then]
        )
        if then.any():
            leg = Track(corners[[first, last]], reach)
            leaves = np.minimum(leg.until, corners[last, 2])
            at_once = (leg.times[:, None] <= until[then] + leeway) & (
                leaves[:, None] >= since[then] - leeway
            )
            if (at_once & (np.abs(leg.points[:, None] - points[then]) < room[then])).any():
                return False
        return roadmap.field.of_line(places[[first, last]], 2 * reach) >= wanted

    kept, end = [0], len(corners) - 1
    while (first := kept[-1]) < end:
        good, bad = first + 1, end + 1
        while bad - good > 1:  # double the leg until it fails, then bisect
            trial = min(first + 4 * (good - first), end) if bad > end else (good + bad) // 2
            good, bad = (trial, bad) if is_free(first, trial) else (good, trial)
            yield 15 + (trial - first) // 2
        kept.append(good)
    return corners[kept]


def _samples(claims: Sequence[Claim], reach: float) -> tuple[Points, Array, Array, Array]:
    """Return all claims' samples: their places, spans of time, and the distance to keep."""
    parts = [
        (c.points, c.since, c.until, np.full(len(c.points), 0.98 * PASSING * (reach + c.reach)))
        for c in claims
    ]
    points, since, until, room = map(np.concatenate, zip([np.zeros(0)] * 4, *parts, strict=True))
    return points, since, until, room
