"""Networks, rows, overrides, the fingerprint and the shipped scenarios."""

import os
import pickle
import subprocess
import sys

import pytest
from scenario_samples import PAIR, edited, lone, plain, saved

from dmpc_ros.scenario import shipped
from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.rows import Row, limit_rows
from dmpc_ros.scenario.types import Simulation, SolverSettings

B = "b: {model: tank"


@pytest.fixture
def load(tmp_path):
    return lambda *changes, **flags: load_scenario(saved(tmp_path, edited(*changes)), **flags)


def fleet(names, network):
    agents = {name: {"model": "plant"} for name in names}
    return parse_scenario(lone([[0.5]], [[1]]) | {"agents": agents, "network": network})


@pytest.mark.parametrize(
    ("names", "shape", "links"),
    [
        ("abcd", "ring", "ab bc cd da"),
        ("abcd", "path", "ab bc cd"),
        ("dabc", "star", "da db dc"),
        ("abcd", "complete", "ab ac ad bc bd cd"),
        ("ab", "ring", "ab"),
        ("a", "ring", ""),
    ],
)
def test_network_shapes(names, shape, links):
    assert [link.a + link.b for link in fleet(names, shape).links] == links.split()


def test_a_disconnected_network_names_who_is_apart():
    with pytest.raises(ScenarioError, match=r"joins 'a' to c, e$"):
        fleet("abcde", [("a", "b"), ("d", "b"), ("c", "e")])


def test_one_agent_needs_no_network_limit_solver_or_simulation():
    scenario = parse_scenario(lone([[0.5]], [[1]]))
    assert (scenario.links, limit_rows(scenario), scenario.terminal_set) == ((), (), True)
    assert (scenario.solver, scenario.simulation) == (SolverSettings(), Simulation())


def test_agents_share_a_model_that_none_can_change(load):
    scenario = load()
    assert scenario.agents["a"].model is scenario.agents["b"].model
    with pytest.raises(ValueError, match="read-only"):
        scenario.agents["a"].model.A[0, 0] = 0
    assert plain(pickle.loads(pickle.dumps(scenario))) == plain(scenario)


@pytest.mark.parametrize("path", ["velocity", "effort[left pump]"])
def test_joints_are_told_apart_by_name(load, path):
    port = f"type: sensor_msgs/JointState, topic: /rig, fields: {{h2: '{path}', h1: velocity}}"
    fields = load(B, f"{B}, io: {{state: {{{port}}}}}").agents["b"].io.state.fields
    assert list(fields.items()) == [("h1", "velocity"), ("h2", path)]


def test_rows_put_max_before_min(load):
    assert limit_rows(load("{max: 2.0}", "{min: -1, max: 2}")) == (
        Row("inflow", 1.0, 2.0, pytest.approx(1.4), pytest.approx(1.4)),
        Row("inflow", -1.0, -1.0, pytest.approx(1.6), pytest.approx(1.6)),
    )


@pytest.mark.parametrize(
    ("changes", "scale"),
    [
        (("q: 0.3", "q: 0", "{max: 2.0}", "{min: 0, max: 2}"), 2),
        (("q: 0.3", "q: 0", "{max: 2.0}", "{min: 0}"), 1.2),
        (("q: 0.3", "q: 0", "{max: 2.0}", "{min: 0}", "0.6]", ".inf]"), 2),
        # 2 × 3 × 0.1 is a little over 0.6 in floating point.
        (("q: 0.3", "q: 0.1", "q: 1.0", "q: 3", "max: 2.0", "max: 0.6"), 3),
    ],
)
def test_an_operating_point_on_a_limit_has_no_headroom_but_a_scale(load, changes, scale):
    row = limit_rows(load(*changes))[-1]
    assert (row.headroom, row.scale) == (0, pytest.approx(scale))


def test_overrides(load):
    seed = 2**62 + 1
    scenario = load(steps=3, method="Central", max_rounds=2, loss=1, seed=seed, delay=0.5)
    assert scenario.simulation == Simulation(steps=3, seed=seed, loss=1, delay=0.5)
    assert scenario.solver == SolverSettings(method="central", epsilon=0.005, max_rounds=2)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("steps", 0),
        ("method", "sgd"),
        ("max_rounds", 0),
        ("loss", 1.5),
        ("seed", -1),
        ("delay", -1),
    ],
)
def test_a_bad_override_is_refused(load, key, value):
    with pytest.raises(ScenarioError, match=rf"fleet.yaml: {key} \(override\): "):
        load(**{key: value})


def test_the_fingerprint_covers_what_agents_must_agree_on(load):
    changes = [
        (),
        ("period: 0.5", "period: 0.25"),
        ("horizon: 8", "horizon: 9"),
        ("horizon: 8", "horizon: 8\nterminal_set: false"),
        ("{q: 1.0}", "{q: 1.1}"),
        ("{q: 0.0}", "{q: 0.1}"),
        ("q: 0.3}", "q: 0.35}"),
        ("max: 2.0", "max: 2.1"),
        ("  b:", "  c:"),
        ("  a:", "  c:", "  b:", "  a:", "  c:", "  b:"),
        ("ring", "[[a, b, 2]]"),
        ("pdgd", "admm"),
        ("0.005", "0.004"),
        ("0.005", "0.005, rho: 0.5"),
        ("0.005", "0.005, alpha: 0.5, beta: 0.1"),
    ]
    assert len({load(*change).contract.fingerprint for change in changes}) == len(changes)
    assert load(method="admm").contract.fingerprint == load("pdgd", "admm").contract.fingerprint


@pytest.mark.parametrize(
    "changes",
    [
        ("discrete", "continuous"),
        ("0.8047", "0.8047000000000001"),
        ("[[0.3]", "[[0.4]"),
        ("h2: 0.64", "h2: 0.6"),
        ("0.6]", "0.7]"),
        ("Q: 10", "Q: 11"),
        ("R: 1", "R: 2"),
        ("R: 1", "R: 1, P: 50"),
        ("R: 1", "R: 1, terms: [{type: log_cosh, of: q, weight: 1}]"),
        ("R: 1", "R: 1, terms: [{type: log_cosh, of: q, weight: 2}]"),
        (B, f"{B}, rate_limits: {{q: 1}}, max_guests: 0"),
        ("network:", "  guest: {model: tank, joins: [a]}\nnetwork:"),
        ("{h1: 0.5}", "{h1: 0.6}, setpoint: {h2: 1}"),
        (B, f"{B}, io: {{state: {{type: a/B, topic: t}}}}"),
        ("pdgd", "pdgd, qp: osqp, max_rounds: 3"),
        ("steps: 40", "steps: 9, seed: 4, loss: 0.5"),
        ("tank", "vessel"),
        ("ring", "[[b, a]]"),
        (B, f"{B}, B: [0.3, 0]"),
    ],
)
def test_the_fingerprint_leaves_out_the_rest(load, changes):
    assert load(*changes).contract.fingerprint == load().contract.fingerprint


def test_the_fingerprint_is_the_same_in_another_process(tmp_path):
    path = saved(tmp_path, PAIR)
    code = "from dmpc_ros.scenario.load import load_scenario as load\n"
    code += "print(load('fleet.yaml').contract.fingerprint)"
    env = os.environ | {"PYTHONHASHSEED": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env)
    assert int(output) == load_scenario(path).contract.fingerprint < 2**64


@pytest.mark.parametrize("name", shipped.shipped_names())
def test_shipped_scenarios_load_by_name(name):
    assert load_scenario(name).source == str(shipped.config_dir() / f"{name}.yaml")


def test_a_file_comes_before_a_shipped_name_and_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, PAIR).rename("fleet_16")
    (tmp_path / "tanks").mkdir()
    assert len(load_scenario("fleet_16").agents) == 2
    assert len(load_scenario("tanks").agents) == 4
    for name, cause in (("tank", "mean 'tanks'"), ("tanks.yaml", "no such file"), (".", "folder")):
        with pytest.raises(ScenarioError, match=cause):
            load_scenario(name)


def test_an_installed_package_finds_its_share_folder(tmp_path, monkeypatch):
    site = tmp_path / "lib" / "python3" / "site-packages"
    share = tmp_path / "share" / "dmpc_ros" / "config"
    (site / "config").mkdir(parents=True)
    share.mkdir(parents=True)
    monkeypatch.setattr(shipped, "__file__", str(site / "dmpc_ros" / "scenario" / "shipped.py"))
    assert shipped.config_dir() == share
