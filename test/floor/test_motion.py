"""Motion against numerical integration, and sweeps against the paths that they must hold."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from dmpc_ros.floor.motion import sweep
from dmpc_ros.floor.regions import DIRECTIONS, outline, region
from dmpc_ros.scenario.floor_types import Obstacle
from dmpc_ros.scenario.plants.robot import Robot, braked, moved, unattended


def robot(differential=True, speed_change=0.25, turn_change=math.inf):
    return Robot(differential, 0.25, (-1, 2), (-9, 9), speed_change, turn_change, 0, 1, 0.5, 0.01)


@pytest.mark.parametrize("command", [(1, 0), (1, 3), (-0.5, 1e-12), (0, -2), (2, -9)])
def test_a_differential_drive_follows_the_unicycle(command):
    def unicycle(_, pose):
        return command[0] * math.cos(pose[2]), command[0] * math.sin(pose[2]), command[1]

    expected = solve_ivp(unicycle, (0, 0.4), [1, 2, 0.7], rtol=1e-10, atol=1e-12).y[:, -1]
    assert moved(robot(), np.array([1, 2, 0.7]), np.array(command), 0.4) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(60))
def test_a_sweep_holds_every_way_of_braking_and_those_keep_the_rate_limits(seed):
    rng = np.random.default_rng(seed)
    base = robot(seed % 4 > 0, rng.uniform(0.1, 1), rng.choice([0.5, 3, math.inf]))
    pose, command, kept = rng.normal(size=3), rng.uniform([-1, -9], [2, 9]), rng.uniform(0.1, 0.6)
    reach, seconds = region(sweep(base, pose, command, kept, 0.1), 1e-9), kept
    for step in range(200):
        path = np.array([moved(base, pose, command, t)[:2] for t in np.linspace(0, seconds, 6)])
        assert (path @ DIRECTIONS <= reach).all()
        pose, seconds = moved(base, pose, command, seconds), 0.1
        attended = step < seed % 7
        command, before = (braked if attended else unattended)(base, command), command
        assert abs(command[0] - before[0]) <= base.speed_change + 1e-9
        assert (
            not (attended and base.differential)
            or abs(command - before)[1] <= base.turn_change + 1e-9
        )
        if not command.any():
            return
    pytest.fail("it never stopped")


def test_the_outline_of_a_disc_lies_just_outside_it():
    corners = outline(region(np.array([[3.0, -2.0]]), 0.5))
    assert np.hypot(*(corners - [3, -2]).T) == pytest.approx(0.5 / math.cos(math.pi / 24))


def test_distances_from_obstacles():
    square = Obstacle(np.array([[0.0, 0], [2, 0], [2, 2], [0, 2]]))
    distances, directions = square.distance(np.array([[3.0, 1], [5, 6], [1, 0.25]]))
    assert distances == pytest.approx([1, 5, -0.25])
    assert directions == pytest.approx(np.array([[1, 0], [0.6, 0.8], [0, -1]]))
    assert Obstacle(np.array([[1.0, 1]]), 2).distance(np.array([[4.0, 5]]))[0] == pytest.approx([3])
