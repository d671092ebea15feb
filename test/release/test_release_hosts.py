"""What release 7472e85 left on a fleet's hosts still works: split files and marker files."""

import shutil
import time

import pytest
from frozen_releases import SECOND, stored
from scenario_samples import plain

from dmpc_ros import api
from dmpc_ros.agent.ledger.ledger import UNKNOWN
from dmpc_ros.cli.main import main as dmpc
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.report.terminal.summary import Summary
from dmpc_ros.runtime.restart_marker import CLOCK, RestartMarker, any_has_guests, marker_path
from dmpc_ros.scenario.load import load_scenario
from dmpc_ros.scenario.types import FleetKind
from dmpc_ros.simulation.agents import own_view
from dmpc_ros.simulation.loop import close_loop
from dmpc_ros.simulation.network import Network

SPLITS = stored(SECOND, "costs_split")
MARKER = stored(SECOND, "ros_home/dmpc_ros/domain_7/site/tank_2")


@pytest.mark.parametrize("name", SPLITS)
def test_a_split_file_has_the_contract_and_its_agent(name, capsys):
    whole = load_scenario(SECOND / SPLITS[name]["scenario"])
    for agent, spec in whole.agents.items():
        path = SECOND / "split" / name / f"{agent}.yaml"
        own = load_scenario(path)
        assert own.contract.fingerprint == whole.contract.fingerprint
        assert list(own.agents) == [agent]
        for part in ("model", "io", "joins"):
            assert plain(getattr(own.agents[agent], part)) == plain(getattr(spec, part)), part
        assert dmpc(["check", str(path)]) == 0
        assert "no longer reserves" not in capsys.readouterr().out


@pytest.mark.parametrize("name", SPLITS)
def test_agents_from_split_files_cost_what_they_did(name):
    old = SPLITS[name]
    whole = load_scenario(SECOND / old["scenario"], steps=old["steps"])

    def from_own_file(agent):
        own = load_scenario(SECOND / "split" / name / f"{agent}.yaml", steps=old["steps"])
        return own_view(Fleet(own), agent)

    summary = Summary(whole)
    for snapshot in close_loop(Network(Fleet(whole), from_own_file)):
        summary.add(snapshot)
    if whole.kind is FleetKind.ROBOTS:  # a later release may find better routes
        assert summary.cost <= 1.005 * old["cost"]
        assert summary.cost == pytest.approx(api.simulate(whole.source, steps=old["steps"]).cost)
    else:
        assert summary.cost == pytest.approx(old["cost"], rel=0.005)
    assert not summary.broke_limit


def test_split_does_not_take_its_old_files_for_edited_ones(tmp_path):
    folder = shutil.copytree(SECOND / "split" / "visit", tmp_path / "hosts")
    assert dmpc(["split", str(SECOND / "sites" / "visit.yaml"), "--out", str(folder)]) == 0


@pytest.mark.parametrize(
    ("run", "step", "together", "last_traded"),
    [
        (CLOCK, 2000, False, 1010),
        (CLOCK, 1005, False, UNKNOWN),
        (CLOCK, 1005, True, None),
        (42, 100, False, 40),
        (43, 0, False, None),
    ],
)
def test_a_marker_file_is_found_and_tells_what_it_did(
    run, step, together, last_traded, tmp_path, monkeypatch
):
    monkeypatch.setenv("ROS_HOME", str(shutil.copytree(SECOND / "ros_home", tmp_path / "home")))
    monkeypatch.setenv("ROS_DOMAIN_ID", "7")
    monkeypatch.setattr(time, "time_ns", lambda: 0)  # so the start's number must come from the file
    path = marker_path("/site", "tank_2")
    assert any_has_guests([path])
    start = RestartMarker(path, 10, pytest.fail).join(run, step, together)
    assert start.number > MARKER["start"]
    assert start.last_traded == last_traded
    assert start.guests == set(MARKER["guests"])
