"""The one list of processes behind `dmpc run` and the launch files."""

import subprocess
import sys
from dataclasses import replace
from itertools import pairwise, starmap
from pathlib import Path

import pytest

from dmpc_ros.runtime.options import Options, chosen_agents
from dmpc_ros.runtime.processes import group_agents, plan_processes
from dmpc_ros.runtime.transport import cyclone_settings, transport_settings
from dmpc_ros.scenario.load import load_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import Link

TANKS = load_scenario("tanks")


def test_a_small_fleet_gets_a_process_each_and_one_process_reports():
    listed = [(p.name, p.reports) for p in plan_processes(TANKS, Options())]
    assert listed == [*((n, False) for n in TANKS.agents), ("plant", True), ("monitor", False)]
    part = plan_processes(TANKS, Options(agents="tank_4, tank_2", no_plant=True))
    assert [(p.name, p.reports) for p in part] == [("tank_2", 0), ("tank_4", 0), ("monitor", 1)]


@pytest.mark.parametrize("count", [2, 3, 5, 16, 99])
def test_groups_are_even_and_cut_a_ring_once_each(count):
    ring = [f"a{5 * i % 16}" for i in range(17)]
    fleet = replace(TANKS, links=tuple(starmap(Link, pairwise(ring))))
    groups = group_agents(fleet, sorted(set(ring)), count)
    home = {name: i for i, group in enumerate(groups) for name in group}
    assert sum(map(len, groups)) == len(home) == 16
    assert max(map(len, groups)) - min(map(len, groups)) <= 1
    assert sum(home[link.a] != home[link.b] for link in fleet.links) == min(count, 16)


def test_only_the_plant_or_the_last_counted_step_or_bad_input_ends_a_run():
    agent, *_, plant, monitor = plan_processes(TANKS, Options(steps=5))
    assert [p.ends_run(-9) for p in (agent, plant, monitor)] == [False, True, False]
    assert agent.ends_run(2)
    endless, counted = (
        plan_processes(TANKS, Options(no_plant=True, steps=n))[-1] for n in (None, 5)
    )
    assert [endless.ends_run(0), counted.ends_run(0), counted.ends_run(-9)] == [False, True, False]


@pytest.mark.parametrize(
    ("text", "cause"), [("tank1", "nearest are tank_1"), (",", "at least one")]
)
def test_bad_agents_are_refused(text, cause):
    with pytest.raises(ScenarioError, match=cause):
        chosen_agents(TANKS, text)


def test_a_users_own_fast_dds_settings_are_left_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cyclone = {"CYCLONEDDS_URI": "mine.xml"}
    assert transport_settings(4, cyclone)
    assert not transport_settings(100, cyclone)
    assert not transport_settings(4, cyclone | {"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"})
    Path("DEFAULT_FASTDDS_PROFILES.xml").touch()
    assert not transport_settings(4, cyclone)


@pytest.mark.parametrize(("domain", "most"), [("", 119), ("231", 119), ("232", 62)])
def test_cyclone_gets_as_many_participants_as_the_domain_has_ports_for(domain, most):
    uri = cyclone_settings({"ROS_DOMAIN_ID": domain})["CYCLONEDDS_URI"]
    assert f"<MaxAutoParticipantIndex>{most}<" in uri


@pytest.mark.parametrize(
    ("rclpy", "prefix"),
    [("3.3.16", "FASTRTPS"), ("7.1.6", "FASTRTPS"), ("9.1.2", "FASTDDS"), ("10.0.0", "FASTDDS")],
    ids=["humble", "jazzy", "kilted", "later"],
)
def test_the_profile_is_named_as_each_distro_reads_it(tmp_path, monkeypatch, rclpy, prefix):
    (tmp_path / "rclpy.egg-info").mkdir()
    (tmp_path / "rclpy.egg-info/PKG-INFO").write_text(f"Name: rclpy\nVersion: {rclpy}\n")
    monkeypatch.syspath_prepend(tmp_path)
    profiles = {k: v for k, v in transport_settings(4, {}).items() if "PROFILES" in k}
    assert list(profiles) == [f"{prefix}_DEFAULT_PROFILES_FILE"]
    assert all(Path(file).is_file() for file in profiles.values())


def test_the_list_needs_no_ros():
    check = "import sys, dmpc_ros.runtime.processes; sys.exit('rclpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
