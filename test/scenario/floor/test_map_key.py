"""`floor.map` in a scenario: where its file is looked for, and which starts it allows."""

import pytest
from map_samples import fleet_on, save_fleet, save_map

from dmpc_ros.api import FleetController, simulate
from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError


def test_a_file_finds_its_map_from_its_folder_and_may_have_obstacles_too(tmp_path):
    save_map(tmp_path / "maps")
    data = fleet_on("maps/map.yaml")
    data["floor"] |= {"x": [0, 5], "obstacles": [{"circle": [3, 2, 0.2]}]}
    floor = load_scenario(save_fleet(tmp_path, data)).floor
    assert (floor.map.walls.sum(), len(floor.obstacles), floor.high[0]) == (50, 1, 5)
    assert floor.map_topic is None


def test_a_mapping_finds_its_map_from_the_working_folder(tmp_path, monkeypatch):
    path = save_map(tmp_path)
    monkeypatch.chdir(tmp_path)
    ids = {simulate(fleet_on(each)).columns["floor.map.id"][0] for each in ("map.yaml", path)}
    assert len(ids) == 1
    assert not list(tmp_path.glob("*.png"))


def test_hosts_agree_whether_their_map_is_a_file_or_a_topic(tmp_path):
    file, topic = (parse_scenario(fleet_on(s)) for s in (save_map(tmp_path), {"topic": "/map"}))
    assert (topic.floor.map, topic.floor.map_topic) == (None, "/map")
    assert file.contract.fingerprint == topic.contract.fingerprint


@pytest.mark.parametrize("start", [simulate, FleetController])
def test_a_map_from_a_topic_cannot_be_simulated(start):
    with pytest.raises(ScenarioError, match=r"floor\.map: a simulated fleet needs the path"):
        start(fleet_on({"topic": "map"}))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("mpa.yaml", "there is no file .*did you mean 'map.yaml'"),
        ("/map", r"for a topic, write \{topic: map\}"),
        ("map.pgm", "this is an image; name the YAML file"),
        ("fleet.yaml", "this describes no map"),
        (["map.yaml"], "expected the path of a map's YAML file, or"),
        ({}, "the key 'topic' is missing"),
        ({"file": "map.yaml"}, "unknown key 'file'"),
        ({"topic": "my map"}, "ROS cannot use the topic"),
    ],
)
def test_a_bad_source_is_refused(tmp_path, source, cause):
    save_map(tmp_path)
    with pytest.raises(ScenarioError, match=rf"fleet\.yaml:1: floor\.map.*{cause}"):
        load_scenario(save_fleet(tmp_path, fleet_on(source)))


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ((4.5, 3.2), "in a wall of floor.map"),
        ((4.5, 2.8), "0.2 m from a wall of floor.map, and its radius is 0.25 m"),
        ((3.88, 2.84), "0.2 m from a wall"),
        ((0.1, 2), "0.1 m from a wall"),
        ((-3, 2), "outside floor.map"),
    ],
)
def test_a_start_in_or_near_a_wall_is_refused(tmp_path, start, cause):
    with pytest.raises(ScenarioError, match=rf"agents\.a\.initial: the robot starts {cause}"):
        parse_scenario(fleet_on(save_map(tmp_path), start))


@pytest.mark.parametrize("start", [(4.5, 2.75), (3.82, 2.82), (5.75, 0.25)])
def test_a_start_may_touch_a_wall_or_be_near_its_corner(tmp_path, start):
    scenario = parse_scenario(fleet_on(save_map(tmp_path), start))
    assert tuple(scenario.agents["a"].initial[:2]) == start
