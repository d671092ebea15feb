"""Checks a robot's first poses, which show whether the fleet shares one frame.

Plain wheel odometry puts every base at the origin, wherever it stands.
"""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.floor.regions import depths, region
from dmpc_ros.floor.reservations import Reservations
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.reading.errors import listed
from dmpc_ros.scenario.types import Array

_TURNED = math.pi / 4  # radians by which the first heading may differ from that of `initial`
_SHOWN = 10.0  # seconds for which a far first pose stays in the status
_ADVICE = "Poses must be in one frame, which plain wheel odometry is not"


class FirstPose:
    """Holds a robot until it is clear of all others, and warns if it starts far from `initial`."""

    def __init__(self, view: RobotView, warnings: dict[str, str], real_driver: bool) -> None:
        """`warnings` is the reporter's dict of active warnings, which this object updates."""
        self._view, self._warnings = view, warnings
        # A simulated robot starts at `initial`, and its agent may be restarted anywhere.
        self._compare = real_driver and view.name not in view.floor.unplaced
        self._steps_shown = 0
        self._clear = False
        self.overlap: str | None = None  # why the robot is held

    def restart(self) -> None:
        """Check for overlap anew."""
        self._clear, self.overlap = False, None

    def compare(self, pose: Array) -> None:
        """Take a step's pose, and warn if it is the first and lies far from `initial`."""
        view, initial = self._view, self._view.spec.initial
        self._steps_shown += 1
        if self._steps_shown * view.period > _SHOWN + view.period:
            self._warnings.pop("initial", None)
        if not self._compare:
            return
        self._compare = False
        turned = abs(math.remainder(pose[2] - initial[2], math.tau))
        # A heading of 0 is also the default, so it may not have been meant.
        if math.dist(pose[:2], initial[:2]) > view.robot.reach or (initial[2] and turned > _TURNED):
            self._warnings["initial"] = (
                f"its first pose is {_written(pose)}, and its `initial` {_written(initial)}."
                f" Does it really stand there? {_ADVICE}"
            )

    def check(self, pose: Array, reservations: Reservations) -> None:
        """Set `overlap`, until the robot has once been clear of the whole fleet.

        No move is approved while a robot is missing from the table, so none precedes this check.
        """
        if self._clear:
            return
        view = self._view
        body = region(pose[None, :2], view.robot.radius)
        deep = depths(body, reservations.table.regions[:, 1]).min(axis=1) > view.margins
        deep &= ~reservations.missing
        deep[view.index] = False
        self._clear = not deep.any() and not reservations.missing.any()
        self.overlap = None
        if deep.any():
            names = listed(np.array(view.names)[deep].tolist(), 3)
            self.overlap = f"its first pose overlaps that of {names}. {_ADVICE}"


def _written(pose: Array) -> str:
    x, y, heading = (round(each, 2) + 0.0 for each in pose.tolist())
    return f"x = {x:g}, y = {y:g}, heading = {heading:g}"
