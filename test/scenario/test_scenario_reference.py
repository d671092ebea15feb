"""The examples in the scenario reference do what it says."""

import re
from pathlib import Path

import pytest
from scenario_samples import edited, saved

from dmpc_ros.scenario.load import load_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError

PAGE = (Path(__file__).parents[2] / "docs" / "scenario.md").read_text(encoding="utf-8")
FLEET, _, ANCHORS = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)


def test_the_terms_and_events_fit_the_first_example(tmp_path):
    terms, events = (", ".join(re.findall(rf"`(\{{{k}: .*?\}})`", PAGE)) for k in ("type", "step"))
    text = edited("R: 1", f"R: 1, terms: [{terms}]", "steps: 40", f"events: [{events}]", text=FLEET)
    scenario = load_scenario(saved(tmp_path, text))
    assert len(scenario.agents["right"].model.terms) == 2
    assert len({event.kind for event in scenario.simulation.events}) == 7


def test_the_parked_anchor(tmp_path):
    text = re.sub(r"agents:\n(  .*\n)+", ANCHORS, FLEET)
    model = load_scenario(saved(tmp_path, text)).agents["right"].model
    assert (model.Q[0, 0], model.R[0, 0]) == (2, 10)


def test_the_error_message(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ScenarioError) as caught:
        load_scenario(saved(tmp_path, edited("R: 1", "R: 0", text=FLEET)).name)
    assert f"\n{caught.value}\n" in PAGE
