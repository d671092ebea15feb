"""What `dmpc check`, `split`, `simulate` and `plot` say of levels and offsets."""

import re

import fleets
import pytest
import yaml
from locations import ROOT

from dmpc_ros import api
from dmpc_ros.cli.main import main
from dmpc_ros.report.plot.panels import plan_panels
from dmpc_ros.report.record.reader import read_record
from dmpc_ros.scenario.load import load_scenario


@pytest.fixture
def check(tmp_path, capsys):
    def run(data):
        path = tmp_path / "fleet.yaml"
        path.write_text(yaml.safe_dump(data))
        assert main(["check", str(path)]) == 0
        return capsys.readouterr().out

    return run


def test_check_describes_the_levels_and_who_needs_its_neighbours(check):
    data = fleets.shipped("water_heaters")
    data["shared_limits"]["fuse"]["max"] = 24
    text = check(data)
    assert "heat is 0 or 4.5; stays on for at least 2 steps; stays off for at least 2" in text
    assert "above their equal share of fuse: flat_7, flat_8\n" in text
    assert "offsets" not in text


@pytest.mark.parametrize(("fuse", "warned"), [(4.5, False), (4.4, True)])
def test_check_warns_of_a_plant_that_can_never_run(check, fuse, warned):
    data = fleets.shipped("water_heaters")
    data["shared_limits"]["fuse"]["max"] = fuse
    assert ("warning: flat_7, flat_8 can never switch on" in check(data)) == warned


def test_check_counts_on_the_room_that_others_make_only_under_offsets(check):
    data = fleets.shipped("solar_house")
    data["shared_limits"]["grid"]["max"] = 1  # the car needs 1.38
    text = check(data)
    assert "amps is 0 or 6 to 16" in text
    assert "grid has offsets, so " in text
    assert "never" not in text
    data["shared_limits"]["grid"]["offsets"] = False
    text = check(data)
    assert "warning: car can never switch on" in text
    assert "'offsets: true' on grid may lower the cost" in text


def test_check_offers_offsets_only_where_the_limit_can_bind(check):
    data = fleets.shipped("solar_house")
    del data["agents"]["panels"]
    data["agents"]["car"]["limits"] = {"amps": [0, 16]}
    for most, offered in ((3, True), (3.7, False)):
        data["shared_limits"]["grid"] = {"max": most}
        assert ("'offsets: true'" in check(data)) == offered
    data["shared_limits"]["grid"] = {"max": 0}
    assert "or 'offsets: true' to let one plant make room" in check(data)


@pytest.mark.parametrize("name", ["water_heaters", "solar_house"])
def test_split_carries_the_keys(name, tmp_path):
    assert main(["split", name, "--out", str(tmp_path)]) == 0
    whole = load_scenario(name)
    for agent, spec in whole.agents.items():
        own = load_scenario(tmp_path / f"{agent}.yaml")
        assert own.agents[agent].model.levels == spec.model.levels
        assert own.shared_limits == whole.shared_limits
        assert main(["check", str(tmp_path / f"{agent}.yaml")]) == 0


def test_the_manuals_heaters_all_reach_their_set_points_two_at_a_time():
    page = (ROOT / "docs" / "switching.md").read_text(encoding="utf-8")
    columns = api.simulate(yaml.safe_load(re.findall(r"```yaml(.*?)```", page, re.S)[0])).columns
    assert max(columns["fuse"]) == 6
    for name, goal in (("hall", 19), ("kitchen", 20), ("study", 21)):
        assert columns[f"{name}.air"][-1] == pytest.approx(goal, abs=1)


def test_a_run_is_recorded_and_drawn_as_on_and_off(tmp_path, capsys):
    path = str(tmp_path / "run.csv")
    assert main(["simulate", "water_heaters", "--steps", "12", "--out", path]) == 0
    assert "Switched on or off: " in capsys.readouterr().out
    record = read_record(path)
    for name in record.variables:
        on, heat = record.columns[f"{name}.heat.on"], record.columns[f"{name}.heat"]
        assert on.tolist() == (heat > 0).tolist()
    titles = [panel.title for panel in plan_panels([record])[0]]
    assert titles[:3] == ["State water", "When heat is on", "Signal tariff"]
    assert main(["plot", path, path, "--out", str(tmp_path / "run.png")]) == 0
