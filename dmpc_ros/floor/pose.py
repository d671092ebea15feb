"""Predicts a robot's pose at the time when its next command takes effect."""

from __future__ import annotations

from collections import deque

import numpy as np

from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.plants.robot import moved
from dmpc_ros.scenario.types import Array

_BLIND_STEPS = 2  # most steps of dead reckoning, before the pose counts as stale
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
            return
        self._blind, self.reading, pose = 0, measured, measured
        periods = min(age + self._lead, len(self._commands))
        for back in reversed(range(int(np.ceil(periods)))):
            seconds = min(periods - back, 1.0) * self._period
            pose = moved(self._robot, pose, self._commands[back], seconds)
        self.pose = pose
