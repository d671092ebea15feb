"""A mobile robot: its drive, kinematics and braking. Units are metres, seconds and radians."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from dmpc_ros.scenario.types import AgentSpec, Array, Model

STATES = ("x", "y", "heading")
INPUTS = {"differential": ("speed", "turn_rate"), "omnidirectional": ("vx", "vy")}


@dataclass(frozen=True)
class Robot:
    """A mobile base with a disc footprint. `*_change` are rate limits per step, or infinite."""

    differential: bool
    radius: float
    speed: tuple[float, float]  # (low, high); if omnidirectional, high applies in every direction
    turn_rate: tuple[float, float]
    speed_change: float
    turn_change: float
    margin: float
    priority: float
    watchdog: float  # seconds for which a real driver keeps applying its last command
    goal_tolerance: float  # metres within which it has arrived
    stays: bool = False  # at its goal, it does not make way
    goal_heading: bool = False  # a `goal_pose` sets the heading too

    @property
    def reach(self) -> float:
        """The safety radius: the footprint plus the margin for localisation and tracking errors."""
        return self.radius + self.margin


@dataclass(frozen=True, eq=False, kw_only=True)
class RobotModel(Model):
    """A robot, whose state is its pose. Its reported cost is `|position − goal|²`."""

    robot: Robot
    period: float

    def next_state(self, state: Array, inputs: Array) -> Array:
        return moved(self.robot, state, inputs, self.period)

    def without_command(self, last: Array) -> Array:
        return unattended(self.robot, last)

    @property
    def settable(self) -> tuple[str, ...]:
        return self.states[: 2 + self.robot.differential]


def robot_of(spec: AgentSpec) -> Robot:
    """Return the drive of an agent in a fleet of robots."""
    assert isinstance(spec.model, RobotModel)
    return spec.model.robot


def moved(robot: Robot, pose: Array, command: Array, seconds: float) -> Array:
    """Return the pose (x, y, heading) after holding a command for `seconds`, integrated exactly."""
    x, y, heading = pose.tolist()
    first, second = (command * seconds).tolist()
    if not robot.differential:
        return np.array([x + first, y + second, heading])
    half = second / 2
    chord = first * (math.sin(half) / half if half else 1.0)
    x, y = x + chord * math.cos(heading + half), y + chord * math.sin(heading + half)
    return np.array([x, y, heading + second])


def braked(robot: Robot, command: Array) -> Array:
    """Return the next command of a robot that brakes within its rate limits, on the same path."""
    part = 1 - braking_rate(robot, command)
    return command * part + 0.0 if part > 1e-9 else np.zeros(2)


def unattended(robot: Robot, command: Array) -> Array:
    """Return the next input of a base that gets no command: it brakes in a straight line."""
    return braked(robot, command * [1, 0] if robot.differential else command)


def braking_rate(robot: Robot, command: Array) -> float:
    """Return the fraction of a command that one step of braking removes. It may exceed 1."""
    first, second = np.abs(command).tolist()
    if not robot.differential:
        first, second = math.hypot(first, second), 0.0
    return 1 / max(first / robot.speed_change, second / robot.turn_change, 1e-9)
