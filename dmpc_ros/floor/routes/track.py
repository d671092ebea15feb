"""A timed route as a row of samples, and the test of whether two such routes clash."""

from __future__ import annotations

import numpy as np

from dmpc_ros.floor.plane import Points, as_points, subdivide
from dmpc_ros.scenario.types import Array, Mask

SPACING = 0.5  # between samples, in radii
# Distances between two robots, as multiples of the sum of their radii.
PASSING = 1.15  # what a route is planned with
_CLASHING = 1.1  # below which a route must be planned anew
_MOST_SAMPLES = 10_000


class Track:
    """The robot is at `points[k]` from `times[k]` to `until[k]`, and at the last one for good."""

    def __init__(self, corners: Array, reach: float) -> None:
        """`corners` has a row (x, y, time) for each corner. A wait is a corner given twice."""
        places, steps = as_points(corners), np.diff(corners, axis=0)
        lengths = np.hypot(steps[:, 0], steps[:, 1])
        owners, parts = subdivide(lengths, max(SPACING * reach, lengths.sum() / _MOST_SAMPLES))
        self.corners, self.reach = corners, reach
        self.points = np.append(places[owners] + parts * as_points(steps)[owners], places[-1])
        self.times = np.append(corners[owners, 2] + parts * steps[owners, 2], corners[-1, 2])
        self.until = np.append(self.times[1:], np.inf)


class Claim:
    """What is left of a track. Before its next move, a robot counts as where it is for all time."""

    def __init__(self, track: Track, passed: int, place: complex, dwell: float = np.inf) -> None:
        """`dwell` is the seconds for which the end is claimed. After that, the robot makes way."""
        passed = min(passed, len(track.points) - 1)
        self.reach = track.reach
        self.points: Points = np.append(place, track.points[passed:])
        self.since: Array = np.append([-np.inf, -np.inf], track.times[passed + 1 :])
        self.until: Array = np.append(track.until[passed], track.until[passed:])
        self.until = np.minimum(self.until, track.times[-1] + dwell)

    def touches(self, points: Points, reach: float) -> Mask:
        """Say, by point and sample, whether a disc at that point is in the robot's way.

        Robots may start and end closer together than they would pass.
        """
        apart, both = np.abs(points[:, None] - self.points), reach + self.reach
        at_ends = np.minimum(apart[:, :2].min(axis=1), apart[:, -1])
        return np.asarray(apart < (0.97 * at_ends).clip(0.9 * both, _CLASHING * both)[:, None])

    def clashes(self, other: Claim, leeway: float) -> bool:
        """Say whether the two are ever in each other's way, give or take `leeway` seconds."""
        for first in range(0, len(other.points), 200):
            part = slice(first, first + 200)
            at_once = other.since[part, None] - leeway <= self.until
            at_once &= other.until[part, None] + leeway >= self.since
            if (at_once & self.touches(other.points[part], other.reach)).any():
                return True
        return False


def standing(place: complex, time: float) -> Array:
    """Return the corners of a route that stays at one place."""
    return np.array([[place.real, place.imag, time]])
