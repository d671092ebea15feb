"""Distances and outlines of random maps, against a loop over their cells."""

import math

import numpy as np
import pytest

from dmpc_ros.scenario.floor.map_geometry import coarsened, cropped, outline, wall_distance
from dmpc_ros.scenario.floor_types import Map


@pytest.fixture(params=range(4))
def grid(request):
    random = np.random.default_rng(request.param)
    return Map(random.random((17, 23)) < 0.08, 0.2, tuple(random.uniform(-3, 3, 3)))


def points_in(grid, count):
    return grid.to_floor(np.random.default_rng(0).uniform(0, grid.walls.shape[::-1], (count, 2)))


def test_the_distance_is_that_to_the_nearest_square_or_edge(grid):
    squares = np.argwhere(np.pad(grid.walls, 1, constant_values=True)) - 1
    for point in points_in(grid, 50):
        u, v = grid.to_cells(point)
        gaps = [math.hypot(max(c - u, 0, u - c - 1), max(r - v, 0, v - r - 1)) for r, c in squares]
        assert wall_distance(grid, point, 0.3) == pytest.approx(min(0.2 * min(gaps), 0.3))


def test_a_crop_is_the_same_round_its_points_and_a_coarser_map_loses_no_wall(grid):
    few, many = points_in(grid, 3), points_in(grid, 2000)
    between = np.random.default_rng(0).dirichlet(np.ones(3), 500) @ few
    assert (cropped(grid, few).is_wall(between) == grid.is_wall(between)).all()
    coarse = coarsened(grid, 3).is_wall(many)
    assert coarse[grid.is_wall(many)].all()
    assert not coarse.all()


def test_the_outline_is_every_side_between_a_free_cell_and_a_wall(grid):
    walls, drawn = np.pad(grid.walls, 1, constant_values=True), []
    sides = [(c - 0.5, r) for r in range(18) for c in range(25) if walls[r, c] != walls[r + 1, c]]
    sides += [(c, r - 0.5) for r in range(19) for c in range(24) if walls[r, c] != walls[r, c + 1]]
    for a, b in grid.to_cells(outline(grid, 1000)).round().reshape(-1, 2, 2):
        drawn += map(tuple, np.linspace(a, b, 2 * int(math.dist(a, b)) + 1)[1::2].round(1))
    assert sorted(drawn) == sorted(sides)
