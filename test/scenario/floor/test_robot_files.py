"""Files of robots: what they may say, and what is refused."""

import layouts
import pytest
from scenario_samples import PAIR, edited, plain, saved

from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.simulation.loop import simulate

TWO = """\
version: 1
period: 0.1
horizon: 15
models:
  rover:
    drive: differential
    radius: 0.25
    limits: {speed: [-0.5, 1.0], turn_rate: [-3, 3]}
floor: {x: [-6, 6], obstacles: [{polygon: [[0, 2], [1, 2], [1, 3]]}]}
agents:
  a: {model: rover, initial: {x: 4, y: 0}, setpoint: {x: -4, y: 0}}
  b: {model: rover, initial: {x: -4, y: 0, heading: 1}}
"""
CORNERS = "[[0, 2], [1, 2], [1, 3]]"


def load(folder, *changes):
    return load_scenario(saved(folder, edited(*changes, text=TWO)))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (("x: -4, y: 0, h", "x: 3.6, y: 0, h"), r"b\.initial: this start overlaps that of 'a'"),
        (("x: 4, y: 0", "x: 5.8, y: 0"), r"a\.initial: .*a wall.* x must lie from -5.75 to 5.75"),
        (("x: 4, y: 0", "x: 0.7, y: 2.2"), r"deep in floor\.obstacles\[0\]"),
        ((CORNERS, "[[0, 2], [2, 2], [1, 2.5], [1, 4]]"), "not convex"),
        ((CORNERS, "[[0, 2], [1, 3], [1, 2], [0, 3]]"), "not convex"),
        ((CORNERS, "[[0, 2], [1, 2], [2, 2]]"), "not convex"),
        ((CORNERS, "[[0, 2], [1, 2]]"), "3 to 32 corners, not 2"),
        ((CORNERS, "[]"), "3 to 32 corners, not 0"),
        ((f"polygon: {CORNERS}", "circle: [0, 2]"), r"expected \[x, y, r\]"),
        ((f"polygon: {CORNERS}", "circle: [0, 2, 0]"), "a number above 0"),
        (("[-6, 6]", "[6, -6]"), "the walls are reversed"),
        (("differential", "diferential"), "did you mean 'differential'"),
        (("radius: 0.25", "radius: 0"), r"radius: expected a number from 0\.001"),
        (("    radius: 0.25\n", ""), "'radius' is missing"),
        (("speed: [-0.5, 1.0], ", ""), "'speed' is missing"),
        (("[-0.5, 1.0]", "[0.2, 1.0]"), "so that the robot can stop"),
        (("radius: 0.25", "radius: 0.25\n    A: [[1]]"), "unknown key 'A'"),
        (("{x: -4, y: 0}", "{x: -4, z: 0}"), "unknown place 'z'"),
        (("floor:", "  tank: {states: [h]}\nfloor:"), "either robots or plants"),
        (("floor:", "shared_limits: {a: {max: 1}}\nfloor:"), "this section is for plants"),
        (("floor:", "solver: {method: central}\nfloor:"), "need the method pdgd"),
        (("floor:", "solver: {max_rounds: 1}\nfloor:"), "max_rounds of 2 or more"),
        (("  b:", "  clearance:"), "taken by a column"),
        (
            ("floor:", "simulation: {events: [{step: 1, agent: a, setpoint: {speed: 1}}]}\nfloor:"),
            "'speed'",
        ),
    ],
)
def test_it_is_refused_with_the_cause(tmp_path, changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        load(tmp_path, *changes)


def test_more_robots_than_a_vote_has_bits_are_refused():
    assert len(parse_scenario(layouts.swap(64, "differential", radius=9)).links) == 64 * 63 // 2
    with pytest.raises(ScenarioError, match="65 robots; the limit is 64"):
        parse_scenario(layouts.swap(65, "differential", radius=9))


def test_plants_have_no_floor(tmp_path):
    with pytest.raises(ScenarioError, match="floor: this section is for robots"):
        load_scenario(saved(tmp_path, f"{PAIR}floor: {{x: [0, 1]}}"))


def test_a_robot_without_a_start_runs_only_on_a_driver(tmp_path):
    scenario = load(tmp_path, ", initial: {x: -4, y: 0, heading: 1}", "")
    with pytest.raises(ScenarioError, match=r"agents\.b: a simulated robot needs 'initial'"):
        simulate(scenario)


@pytest.mark.parametrize(
    "changes",
    [
        ("[-3, 3]", "3"),
        (CORNERS, "[[1, 3], [1, 2], [0, 2]]"),
        (CORNERS, "[[0, 2], [1, 2], [1, 3], [0, 2]]"),
        ("drive: differential", "Drive: Differential\n    margin: 0\n    priority: 1"),
        ("agents:", "network: complete\nagents:"),
    ],
)
def test_other_spellings_mean_the_same(tmp_path, changes):
    assert plain(load(tmp_path, *changes)) == plain(load(tmp_path))
