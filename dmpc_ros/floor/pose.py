"""Predicts a robot's pose at the time when its next command takes effect."""

from __future__ import annotations

from collections import deque

import numpy as np

from dmpc_ros.floor.motion import wrapped
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.plants.robot import moved
from dmpc_ros.scenario.types import Array

_BLIND_STEPS = 2  # most steps of dead reckoning, before the pose counts as stale
_KEPT = 0.75  # the weight of dead reckoning in the smoothed pose, against a new reading
_MOST_TURNED = 0.1  # radians by which the smoothed pose may differ; its place, by the margin
_MEMORY = 64  # steps of command history


class PoseTracker:
    """Dead reckoning: integrates the commands applied since the latest pose reading."""

    def __init__(self, view: RobotView, lead: float) -> None:
        """A command takes effect `lead` periods after the pose is sampled."""
        self._robot, self._period, self._lead = view.robot, view.period, lead
        self._commands: deque[Array] = deque(maxlen=_MEMORY)  # the latest first
        self._blind = _BLIND_STEPS + 1
        self.reading: Array | None = None  # the latest measured pose
        self.pose: Array = view.spec.initial
        self.last_command: Array = np.zeros(2)
        self.smooth: Array = self.pose  # with less noise, to steer by; safety rests on `pose`

    @property
    def fresh(self) -> bool:
        """Whether `pose` rests on a recent reading."""
        return self._blind <= _BLIND_STEPS

    def update(self, measured: Array | None, applied: Array, age: float, steps: int) -> None:
        """Update `pose` from a reading that is `age` periods old, `steps` after the last call."""
        self.last_command = applied
        self._commands.extendleft([applied] * min(steps, _MEMORY))
        if measured is None or measured.shape != (3,) or not np.abs(measured).max() < 1e9:
            self._blind += steps if steps == 1 else _BLIND_STEPS + 1
            self.pose = moved(self._robot, self.pose, applied, self._period)
            self.smooth = moved(self._robot, self.smooth, applied, self._period)
            return
        kept = _KEPT * (self.fresh and self._robot.margin > 0)
        self._blind, self.reading, pose = 0, measured, measured
        periods = min(age + self._lead, len(self._commands))
        for back in reversed(range(int(np.ceil(periods)))):
            seconds = min(periods - back, 1.0) * self._period
            pose = moved(self._robot, pose, self._commands[back], seconds)
        self.pose = pose
        off = moved(self._robot, self.smooth, applied, self._period) - pose
        off[2] = wrapped(off[2])
        most = np.array([self._robot.margin, self._robot.margin, _MOST_TURNED])
        self.smooth = pose + (kept * off).clip(-most, most)

    def before(self, seconds: float) -> Array:
        """Return the pose some seconds before this step's pose was sampled."""
        pose, periods = (
            self.pose,
            min(max(seconds / self._period + self._lead, 0.0), len(self._commands)),
        )
        for back in range(int(np.ceil(periods))):
            pose = moved(
                self._robot, pose, self._commands[back], -min(periods - back, 1.0) * self._period
            )
        return pose
