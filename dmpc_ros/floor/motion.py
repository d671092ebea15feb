"""A robot's velocity, its limits, and the area that a command can sweep."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.scenario.plants.robot import Robot, braking_rate
from dmpc_ros.scenario.types import Array


def wrapped(angle: float) -> float:
    """Return the angle wrapped to [−π, π]."""
    return math.remainder(angle, math.tau)


def velocity(robot: Robot, pose: Array, command: Array) -> Array:
    """Return the velocity in the floor's frame."""
    if not robot.differential:
        return command
    return np.asarray(command[0] * np.array([math.cos(pose[2]), math.sin(pose[2])]))


def sweep(robot: Robot, pose: Array, command: Array, seconds: float, period: float) -> Array:
    """Return points whose hull holds the centre's path: `seconds` of a command, then braking.

    The hull covers braking as in `braked`, as in `unattended`, and the first and then the second.
    """
    rate = min(braking_rate(robot, command), 1.0)
    steps = math.floor(1 / rate)
    duration = seconds + period * (steps - rate * steps * (steps + 1) / 2)
    x, y, heading = pose.tolist()
    first, second = (command * duration).tolist()
    if not robot.differential:
        return np.array([[x, y], [x + first, y + second]])
    # In the body frame (ahead, left). Each path lies between the arc's tangent and its chord.
    corners = [(0.0, 0.0), (first, 0.0), (first, first * math.tan(second / 2))]
    if abs(second) > math.pi / 2:
        side = first * math.copysign(1, second)
        back = -first * (abs(second) > math.pi)
        corners = [(back, 0.0), (first, 0.0), (first, side), (back, side)]
    cos, sin = math.cos(heading), math.sin(heading)
    return np.array([(x + cos * a - sin * b, y + sin * a + cos * b) for a, b in corners])


def within_limits(robot: Robot, command: Array, last: Array) -> Array:
    """Return the nearest command that the limits allow, and the rate limits after `last`."""
    if robot.differential:
        change = np.array([robot.speed_change, robot.turn_change])
        low, high = zip(robot.speed, robot.turn_rate, strict=True)
        return np.asarray(command.clip(last - change, last + change).clip(low, high))
    change = _shortened(_shortened(command, robot.speed[1]) - last, robot.speed_change)
    return _shortened(last + change, robot.speed[1])


def _shortened(vector: Array, most: float) -> Array:
    return vector * (most / length) if (length := math.hypot(*vector)) > most else vector
