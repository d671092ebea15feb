"""The map in the scene of robots."""

import numpy as np
from map_samples import fleet_on, pgm, save_map

from dmpc_ros.runtime.monitor.fleet_status import FleetStatus
from dmpc_ros.runtime.monitor.scene.floor import FloorScene
from dmpc_ros.scenario.load import parse_scenario


def map_lines(source):
    scene = FloorScene(FleetStatus(parse_scenario(fleet_on(source)), 0.1, ["a", "b"]))
    return [end for shape in scene.draw() if shape.group == "map" for end in shape.ends]


def test_the_outline_is_drawn_in_the_floors_frame(tmp_path):
    ends = np.round(map_lines(save_map(tmp_path, origin=[-1, 0, 0])), 6).tolist()
    corners = [[x, y] for x in (-1, 5) for y in (0, 4)] + [[x, y] for x in (3, 4) for y in (3, 3.5)]
    assert sorted(ends) == sorted(2 * corners)


def test_the_largest_map_takes_a_bounded_number_of_lines(tmp_path):
    greys = np.full((4000, 4000), 254, np.uint8)
    greys[:3000, :2000] = 254 * (np.random.default_rng(0).random((3000, 2000)) > 0.01)
    ends = np.array(map_lines(save_map(tmp_path, pgm(greys))))
    assert len(ends) <= 8000
    assert np.hypot(*(ends - [200, 100]).T).min() < 4  # the clutter's corner


def test_a_map_from_a_topic_is_left_to_rviz():
    assert map_lines({"topic": "map"}) == []
