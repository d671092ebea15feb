"""One sweep of a planar laser."""

from __future__ import annotations

from typing import NamedTuple

from dmpc_ros.scenario.types import Array


class Scan(NamedTuple):
    """Beams in the robot's body frame, in metres and radians."""

    origin: tuple[float, float]  # the laser's place
    angles: Array  # each beam's bearing
    ranges: Array  # infinite if nothing is within reach, and NaN if invalid
    longest: float  # the laser's reach
    age: float  # seconds from the scan's stamp to the moment at which the step samples the pose
