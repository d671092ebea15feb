"""Walls, their distance field and the roadmap, against brute force."""

import cmath
import math

import numpy as np
import pytest

from dmpc_ros.floor.ground.ground import Ground
from dmpc_ros.floor.ground.walls import Walls, discs
from dmpc_ros.scenario.floor_types import Floor, Map, Obstacle

REACH = 0.25


def finished(search):
    try:
        while True:
            next(search)
    except StopIteration as done:
        return done.value


def way(roadmap, start, goal):
    far = finished(roadmap.flood(roadmap.links(start)))
    return min((far[node] + more for node, more in roadmap.links(goal).items()), default=math.inf)


def boxes(rng, *spans):
    """Return a floor of boxes (left, right, bottom, top) in a random pose, and that transform."""
    turn, shift = cmath.exp(1j * rng.uniform(0, math.tau)), complex(*rng.uniform(-5, 5, 2))
    obstacles = []
    for left, right, bottom, top in spans:
        corners = np.array([left, right, right, left]) + 1j * np.array([bottom, bottom, top, top])
        corners = corners * turn + shift
        obstacles.append(Obstacle(np.column_stack([corners.real, corners.imag])))
    return Floor(obstacles=tuple(obstacles)), lambda point: point * turn + shift


@pytest.mark.parametrize("seed", range(6))
def test_the_distance_to_a_map_is_that_to_its_nearest_wall_cell(seed):
    rng = np.random.default_rng(seed)
    grid = Map(rng.random((23, 31)) < 0.03, 0.1, tuple(rng.uniform(-3, 3, 3)))
    ground = Ground(Floor(map=grid), REACH)
    cells = rng.uniform(0, [31, 23], (300, 2))
    cells = cells[~grid.walls[cells[:, 1].astype(int), cells[:, 0].astype(int)]]
    centres = np.argwhere(np.pad(grid.walls, 1, constant_values=True))[:, ::-1] - 0.5
    true = 0.1 * np.hypot(*(np.abs(cells[:, None] - centres) - 0.5).clip(0).T).min(axis=0)
    points = (cells @ [1, 1j]) * 0.1 * cmath.exp(1j * grid.origin[2]) + complex(*grid.origin[:2])
    assert ground.walls.distances(points[:, None]).min(axis=1) == pytest.approx(true, abs=1e-9)
    far = true > REACH / 2
    assert ground.field.nearest(points[far], 9.0)[0] == pytest.approx(true[far], abs=0.01 * REACH)


def test_a_move_that_is_said_to_keep_off_the_walls_does_and_few_good_ones_are_refused():
    rng, agreed, good = np.random.default_rng(0), 0, 0
    weights = np.vstack([np.eye(3), rng.dirichlet([0.3] * 3, 600)])
    for _ in range(1500):
        starts, ends = rng.normal(0, 0.7, (2, 2, 2)) @ [1, 1j]
        walls = Walls(starts, ends, rng.choice([0, 0.1], 2))
        hull = np.array([0, 1, 1 + 0.3j * rng.normal()]) * complex(*rng.normal(0, 0.3, 2))
        now, least = walls.distances(0j), walls.distances((weights @ hull)[:, None]).min(axis=0)
        if now.min() > 0:
            clear, said = (
                (least >= np.minimum(now, REACH) - 1e-8).all(),
                walls.keep_off(hull, REACH),
            )
            assert clear or not said
            agreed, good = agreed + said, good + clear
    assert 1300 > agreed > 0.97 * good > 500


def test_one_that_is_too_near_an_endless_wall_may_drive_along_it_or_away():
    walls = Ground(Floor(high=(math.inf, 0.5)), REACH).walls
    for place in np.linspace(0, 3, 20) + 0.3j:
        moves = (place + np.array([0, 0.1 + aside * 1j]) for aside in (-0.001, 0.001))
        assert [walls.keep_off(move, REACH) for move in moves] == [True, False]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("shape", ["door", "lane", "bend"])
def test_a_passage_of_any_direction_is_open_just_if_the_robot_fits(shape, seed):
    room = [(-3.2, -3, -3, 3), (3, 3.2, -3, 3), (-3, 3, -3.2, -3), (-3, 3, 3, 3.2)]
    for width, is_open in ((1.05, True), (0.99, False)):
        half, goal = width * REACH, 2 + 1j
        thick = 0.03 if shape == "door" else 1.0
        walls = [(-thick, thick, half, 3), (-thick, thick, -3, -half)]
        if shape == "bend":
            walls = [(-1, -half, half, 3), (-1, 3, -3, -half), (half, 3, -half, 1)]
            walls, goal = [*walls, (-half, 3, 2.9, 3)], 2 + 2j
        floor, placed = boxes(np.random.default_rng(seed), *room, *walls)
        ends = placed(np.array([-2 - 1j, goal]))
        assert math.isfinite(way(Ground(floor, REACH).roadmap(ends), *ends)) == is_open


@pytest.mark.parametrize(("gap", "is_open"), [(1.05, True), (0.99, False)])
def test_so_is_the_gap_between_a_wall_and_a_robot_that_stays(gap, is_open):
    roadmap = Ground(Floor((-3, 0), (3, 0.62 + 2 * gap * REACH)), REACH).roadmap(np.array([-2, 2]))
    ends = -2 + 0.5j, 2 + 0.5j
    blocked = roadmap.blocked_by(discs(np.array([0.1 + 0.32j]), 0.3))
    assert math.isfinite(way(blocked, *ends)) == is_open
    assert way(roadmap, *ends) == pytest.approx(4, rel=0.1), "the first roadmap must not change"
