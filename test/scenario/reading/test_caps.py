"""Input past a stated limit is refused before the work that it would cause."""

import numpy as np
import pytest
from scenario_samples import PAIR, edited, lone, saved

from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.errors import ScenarioError


def doubling(form):
    return "a0: &a0 {k: 1}\n" + "".join(
        f"a{i + 1}: &a{i + 1} {form.replace('X', f'*a{i}')}\n" for i in range(60)
    )


def crowd(count, *changes):
    more = "".join(f"  n{i}: {{model: tank}}\n" for i in range(count - 2))
    return edited("network", more + "network", "max: 2.0", "max: 1e6", "0.005", "0", *changes)


FILES = {
    "larger than the limit": lambda: PAIR + "#" * caps.FILE_BYTES,
    "nesting (is deeper|depth)": lambda: "a: " + "[" * 1_000_000,
    "nesting is deeper": lambda: "- " * 1_000_000,
    "aliases expand": lambda: doubling("[X, X]"),
    "aliases expand past": lambda: doubling("{<<: [X, X]}"),
    "text longer": lambda: edited("0.005", "1" * 100_000),
    "keys and values": lambda: "a: [" + "1, " * caps.WRITTEN_VALUES + "]",
    "10,000 agents": lambda: crowd(caps.AGENTS + 1),
    "499,500 links": lambda: crowd(1000, "ring", "complete"),
    "horizon: expected": lambda: edited("horizon: 8", "horizon: 1001"),
    "matrices of 200 agents": lambda: crowd(200, "horizon: 8", "horizon: 1000"),
}


@pytest.mark.parametrize("cause", FILES)
def test_a_file_past_a_limit(tmp_path, cause):
    with pytest.raises(ScenarioError, match=cause):
        load_scenario(saved(tmp_path, FILES[cause]()))


def test_a_large_problem():
    data = lone(np.eye(20) / 2, np.eye(20))
    assert parse_scenario(data | {"horizon": 100}).horizon == 100
    with pytest.raises(ScenarioError, match=r"horizon: .* 101 steps times 40 states and inputs"):
        parse_scenario(data | {"horizon": 101})
    with pytest.raises(ScenarioError, match="201 states and inputs"):
        parse_scenario(lone([[0.5]], np.ones((1, 200))))


def test_many_copies_of_a_large_model():
    data = lone(np.eye(100) / 2, np.ones((100, 1))) | {"network": "ring"}
    agents = {f"n{i}": {"model": "plant", "cost": {"Q": i, "R": 1}} for i in range(1000)}
    with pytest.raises(ScenarioError, match="a copy for each agent"):
        parse_scenario(data | {"agents": agents})


def test_python_data_that_is_endless_or_huge():
    endless = {}
    endless["agents"] = endless
    with pytest.raises(ScenarioError, match="nesting"):
        parse_scenario(endless)
    with pytest.raises(ScenarioError, match="values"):
        parse_scenario({"models": np.broadcast_to(1.0, (10**6, 10**6))})


def test_a_district_is_within_the_limits(tmp_path):
    scenario = load_scenario(saved(tmp_path, crowd(1000, "horizon: 8", "horizon: 96")))
    assert len(scenario.agents) == len(scenario.links) == 1000
