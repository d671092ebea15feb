"""The examples on the page about signals do what it says."""

import re

import numpy as np
from locations import ROOT
from scenario_samples import saved

from dmpc_ros.api import load_scenario, simulate

PAGE = (ROOT / "docs" / "signals.md").read_text(encoding="utf-8")
ROOMS, EVENTS = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[:2]
WEATHER = re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL)[0]


def test_the_rooms_heat_while_it_is_cheap_and_keep_the_evening_limit(tmp_path):
    (tmp_path / "weather.csv").write_text(WEATHER)
    columns = simulate(saved(tmp_path, ROOMS), max_rounds=20).columns
    assert columns["office.air"][13] > 20  # at 06:30
    assert np.mean(columns["supply"][8:12]) > 6 > 1 > np.mean(columns["supply"][12:16])
    assert max(columns["supply"][34:38]) <= 4 + 1e-6


def test_the_events_fit_the_rooms(tmp_path):
    (tmp_path / "weather.csv").write_text(WEATHER)
    events = load_scenario(saved(tmp_path, re.sub("simulation.*", EVENTS, ROOMS))).simulation.events
    assert [(e.forecast.name, e.agents) for e in events] == [
        ("outdoor", ()),
        ("comfort", ("office",)),
    ]
