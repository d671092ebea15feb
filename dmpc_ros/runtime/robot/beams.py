"""Turns a laser's sweep into beams in the robot's body frame."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dmpc_ros.floor.laser.scan import Scan
from dmpc_ros.runtime.robot.transform import Transform
from dmpc_ros.scenario.types import Array


class Sweep(NamedTuple):
    """The fields of a `LaserScan`, in the laser's own frame."""

    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Array


def body_scan(sweep: Sweep, mount: Transform, age: float) -> Scan:
    """Project the beams of a laser at `mount` onto the floor. Raise ValueError for a bad sweep.

    A range of 0 or below `range_min` is invalid, and one of `range_max` or more is no return.
    """
    if not len(sweep.ranges):
        raise ValueError("it has no ranges")
    if not math.isfinite(sweep.angle_min + sweep.angle_increment):
        raise ValueError("its angles are not finite")
    if not sweep.angle_increment and len(sweep.ranges) > 1:
        raise ValueError("its angle_increment is 0")
    if not max(sweep.range_min, 0) < sweep.range_max:
        raise ValueError("its range_max is not above its range_min")
    angles = sweep.angle_min + sweep.angle_increment * np.arange(len(sweep.ranges))
    x, y = mount.rotation[:2, :2] @ [np.cos(angles), np.sin(angles)]
    level = np.hypot(x, y)  # below 1 if the laser is tilted
    valid = (sweep.ranges > 0) & (sweep.ranges >= sweep.range_min) & (level > 1e-3)
    ranges = np.where(sweep.ranges < sweep.range_max, sweep.ranges, np.inf)
    return Scan(
        origin=mount.planar[:2],
        angles=np.arctan2(y, x),
        ranges=np.where(valid, ranges, np.nan) * level,
        longest=sweep.range_max,
        age=age,
    )
