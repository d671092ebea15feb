"""The generator of floors and their judge, against values that can be worked out on paper."""

import math
from types import SimpleNamespace

import any_floor
import layouts
import numpy as np
import pytest
from floor_judge import discs, judge, least_gap, reference, reversals
from floor_planner import places_at, plan
from floor_roadmap import shortest_ways
from floor_walls import Walls


def box(left, bottom, right, top):
    return {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]}


def hall(*obstacles):
    return Walls({"x": [-4, 4], "y": [-3, 3], "obstacles": obstacles})


def test_the_distance_to_obstacles_and_bounds():
    walls = hall(box(0, 0, 1, 1), {"circle": [-2, 0, 0.5]})
    points = [(1.3, 1.4), (0.5, -0.2), (0.5, 0.5), (-2, 0.8), (3.9, 0), (5, 0)]
    assert walls.distance(points) == pytest.approx([0.5, 0.2, 0, 0.3, 0.1, 0])
    assert walls.clearance(points) == pytest.approx([0.5, 0.2, 0, 0.3, 0.1, 0], abs=1e-3)


def test_the_distance_on_a_map_with_a_yawed_origin(tmp_path):
    shades = np.full((40, 20), 254)  # it covers x from 8 to 10, and y from 5 to 9
    shades[10, 5], shades[30, 10] = 0, 205  # from (9.4, 6) and (8.9, 8), 0.1 m each way
    walls = Walls({"map": any_floor.write_map(tmp_path / "m", shades, 0.1, (10, 5, math.pi / 2))})
    points = [(9.45, 6.05), (9.1, 6.5), (8.95, 7.8), (8.25, 7), (10.5, 7)]
    assert walls.distance(points) == pytest.approx([0, 0.5, 0.2, 0.25, 0])
    assert walls.clearance(points) == pytest.approx([0, 0.5, 0.2, 0.25, 0], abs=1e-3)


@pytest.mark.parametrize("angle", [0, 0.2, math.pi / 8, 1])
def test_the_shortest_way_is_two_tangents_and_an_arc(angle):
    end = (2.5 * math.cos(angle), 2.5 * math.sin(angle))
    ends = [np.negative(end)], [end]
    assert shortest_ways(hall(), *ends, [0.3]) == pytest.approx([5], rel=1e-4)
    way = 2 * 2 + 1.5 * 2 * math.asin(1.5 / 2.5)
    pillar = hall({"circle": [0, 0, 1.2]})
    assert shortest_ways(pillar, *ends, [0.3]) == pytest.approx([way], rel=3e-3)


def test_a_door_lets_only_a_disc_through_that_fits():
    walls = hall(box(0, -3, 0.2, -0.237), box(0, 0.288, 0.2, 3))
    ways = shortest_ways(walls, [(-2, 0.025)] * 2, [(2, 0.025)] * 2, [0.25, 0.27])
    assert ways == pytest.approx([4, math.inf], rel=1e-3)


def test_two_pass_in_a_corridor_only_if_it_has_a_bay():
    data = layouts.layout([(-3, 0), (3, 0)], [(3, 0), (-3, 0)], "differential")
    below = box(-4, -3, 4, -0.3)
    closed = reference(data, hall(below, box(-4, 0.3, 4, 3)))
    assert closed.alone == pytest.approx([6, 6], rel=1e-4)
    assert closed.central is None
    times = reference(data, hall(below, box(-4, 0.3, 1.2, 3), box(1.9, 0.3, 4, 3))).central
    assert times.min() == pytest.approx(6, rel=0.02)
    assert 4.5 + 4.5 < times.max() < 11  # it waits in the bay until the other has come by


def test_a_robot_that_stays_is_not_moved_out_of_a_door():
    walls = hall(box(-0.1, -3, 0.1, -0.3), box(-0.1, 0.3, 0.1, 3))
    data = layouts.layout([(-3, 0), (0, 0)], [(3, 0), (0, 0)], "differential")
    assert reference(data, walls).central[1] > 3
    data["agents"]["robot_1"]["stays"] = True
    assert reference(data, walls).central is None


@pytest.mark.parametrize("seed", range(4))
def test_the_central_plan_keeps_every_margin_and_speed(seed, tmp_path):
    data = any_floor.draw(seed, tmp_path, 6)
    walls, robots = Walls(data["floor"]), discs(data)
    paths, reaches = plan(walls, robots), [each.reach for each in robots]
    times = np.arange(0, max(path[-1, 0] for path in paths) + 0.02, 0.02)
    tracks = np.stack([places_at(path, times) for path in paths], axis=1)
    assert least_gap(tracks, reaches) >= 0
    for robot, track in zip(robots, tracks.swapaxes(0, 1), strict=True):
        assert track[[0, -1]] == pytest.approx(np.array([robot.start, robot.goal]))
        assert walls.distance(track).min() >= robot.reach - 3e-3
        assert np.linalg.norm(np.diff(track, axis=0), axis=1).max() <= 0.02 * robot.speed + 1e-9


@pytest.mark.parametrize("seed", range(4, 8))
def test_a_lone_robot_has_a_way_with_room_to_spare(seed, tmp_path):
    data = any_floor.draw(seed, tmp_path, 1)
    (robot,) = discs(data)
    (way,) = shortest_ways(Walls(data["floor"]), [robot.start], [robot.goal], [1.02 * robot.reach])
    assert 2 < way < math.inf


def test_a_run_is_judged_between_steps_and_by_the_last_arrival():
    data = layouts.layout([(0, 0), (0.4, 0.6)], [(1, 0), (0.4, 0.6)], "omnidirectional")
    xs, ys = [0, 1, 1, 0, 1, 1, 1], [0.6, 0.8, 0.8, 0.8, 0.6, 0.6, 0.6]
    steps = [
        SimpleNamespace(
            step=k,
            states={"robot_0": (xs[k], 0, 0), "robot_1": (0.4, ys[k], 0)},
            inputs={"robot_0": (10 * (xs[k + 1] - xs[k]), 0), "robot_1": (0, 0)},
            statuses={},
        )
        for k in range(6)
    ]
    walls = hall({"circle": [0.6, -1, 0.8]})
    verdict = judge(data, walls, steps)
    assert verdict.times == pytest.approx([0.4, 0.4])
    assert len(verdict.seconds) == 5
    assert (verdict.least_gap, verdict.least_wall_gap) == pytest.approx((0.1, -0.05))
    assert judge(data, walls, steps[:3]).times == pytest.approx([0.1, math.inf])


def test_reversals_are_counted_across_straight_driving():
    assert reversals(np.array([0, 1, 0.5, 0, -1, 1e-9, -1, 2, 0, 2])) == 2
