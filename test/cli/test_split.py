"""`dmpc split`, and what the other commands make of its files."""

import json
import shutil

import fleets
import pytest
import yaml
from locations import CASES
from scenario_samples import PAIR, edited, plain, saved
from split_fleet import split_and_whole

from dmpc_ros.cli.main import main as dmpc
from dmpc_ros.scenario.load import load_scenario
from dmpc_ros.scenario.shipped import shipped_names


def split(source, folder):
    return dmpc(["split", str(source), "--out", str(folder)])


@pytest.mark.parametrize("name", shipped_names())
def test_each_file_has_the_contract_and_its_agent_as_the_whole_has_them(name, tmp_path):
    whole = load_scenario(name)
    assert split(name, tmp_path / "here") == 0
    folder = shutil.move(tmp_path / "here", tmp_path / "there")
    assert {path.stem for path in folder.glob("*.yaml")} == set(whole.agents)
    for agent, spec in list(whole.agents.items())[::3]:
        path = folder / f"{agent}.yaml"
        data = yaml.safe_load(path.read_text())
        assert (list(data["agents"]), len(data["models"])) == ([agent], 1)
        for _ in range(2):  # as written, and as a script would save it
            own = load_scenario(path)
            assert own.contract.fingerprint == whole.contract.fingerprint
            assert plain(own.agents[agent].model) == plain(spec.model)
            assert plain(own.agents[agent].io) == plain(spec.io)
            assert own.simulation.start == whole.simulation.start
            events = [e for e in whole.simulation.events if agent in e.agents]
            assert list(map(plain, own.simulation.events)) == list(map(plain, events))
            path.write_text(yaml.safe_dump(data, sort_keys=False))


@pytest.mark.parametrize("method", ["pdgd", "admm"])
@pytest.mark.parametrize("name", ["tanks", "robots", "buildings", "heating"])
def test_split_files_cost_what_the_whole_does(name, method, tmp_path):
    ours, whole = split_and_whole(name, tmp_path, method=method, steps=8)
    assert ours.cost == pytest.approx(whole.cost, rel=5e-4)
    assert not ours.broke_limit


def test_hosts_that_scale_a_row_differently_still_agree(tmp_path):
    data = yaml.safe_load((CASES / "faults" / "power_balance.yaml").read_text())
    next(iter(data["shared_limits"].values()))["hard"] = False
    first = next(iter(data["agents"].values()))
    model = data["models"][first["model"]]
    first["limits"] = model["limits"] | {model["inputs"][0]: [-500, 500]}
    ours, whole = split_and_whole(saved(tmp_path, yaml.safe_dump(data)), tmp_path / "out")
    assert ours.cost == pytest.approx(whole.cost, rel=5e-4)


def test_relays_learn_their_step_sizes_by_message(tmp_path):
    source = saved(tmp_path, json.dumps(fleets.mixed(3, 7, "path")))
    ours, whole = split_and_whole(source, tmp_path / "out", steps=4)
    assert ours.cost == pytest.approx(whole.cost, rel=5e-4)


PRIVATE = edited(
    *("b: {model: tank}", "b: {model: tank, B: [0.2718, 0], setpoint: {h2: wish}}"),
    *("network:", "  visitor: {model: tank, joins: b, signals: {own: 0.577}}\nnetwork:"),
    *("models:", "signals: {wish: {file: wish.csv, column: h}}\nmodels:"),
    *("steps: 40", "events: [{step: 1, agent: b, state: {h1: 0.1414}}, {step: 2, join: visitor}]"),
)


def test_a_file_has_nothing_else_of_the_others(tmp_path):
    (tmp_path / "wish.csv").write_text("t,h\n0,0.7\n")
    assert split(saved(tmp_path, PRIVATE), tmp_path / "out") == 0
    texts = {path.stem: path.read_text() for path in (tmp_path / "out").glob("*.yaml")}
    for word, owner in (("0.2718", "b"), ("wish", "b"), ("0.1414", "b"), ("visitor", "visitor")):
        assert [name for name, text in texts.items() if word in text] == [owner]
    guest = load_scenario(tmp_path / "out" / "visitor.yaml")
    assert (list(guest.members), guest.agents["visitor"].joins) == (["a", "b"], ("b",))


def test_names_stay_text(tmp_path):
    text = PAIR.replace("h1", "on").replace("h2", "010").replace("inflow", "'Zulauf: ä #1'")
    source = saved(tmp_path, text.replace("  a:", "  no:").replace("  b:", "  'null':"))
    assert split(source, tmp_path / "out") == 0
    data = yaml.safe_load((tmp_path / "out" / "no.yaml").read_text(encoding="utf-8"))
    assert data["models"]["tank"]["states"] == ["on", "010"]
    assert list(data["members"]) == ["no", "null"]
    own = load_scenario(tmp_path / "out" / "null.yaml")
    assert own.contract.fingerprint == load_scenario(source).contract.fingerprint


def test_tables_of_one_name_are_kept_apart(tmp_path):
    for folder, value in (("x", 0.5), ("y", 0.9)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "h.csv").write_text(f"t,h\n0,{value}\n")
    own = "model: tank, setpoint: {{h2: w}}, signals: {{w: {{file: {}/h.csv, column: h}}}}"
    text = edited(
        "a: {model: tank", "a: {" + own.format("x"), "b: {model: tank", "b: {" + own.format("y")
    )
    assert split(saved(tmp_path, text), tmp_path / "out") == 0
    signals = [load_scenario(tmp_path / "out" / f"{n}.yaml").agents[n].signals["w"] for n in "ab"]
    assert [each.series.values[0] for each in signals] == [0.5, 0.9]


def test_it_replaces_its_own_files_and_no_edited_one(tmp_path, capsys):
    out = tmp_path / "out"
    assert split(saved(tmp_path, PAIR), out) == 0
    assert split(saved(tmp_path, edited("horizon: 8", "horizon: 9")), out) == 0
    assert load_scenario(out / "b.yaml").horizon == 9
    (out / "b.yaml").write_text((out / "b.yaml").read_text().replace("Q: 10", "Q: 20"))
    before = {path: path.read_text() for path in out.iterdir()}
    assert split(saved(tmp_path, PAIR), out) == 2
    assert "b.yaml would be replaced" in capsys.readouterr().err
    assert split(saved(tmp_path, PAIR), out / "a.yaml") == 2
    assert {path: path.read_text() for path in out.iterdir()} == before


def test_check_reads_such_a_file_and_simulate_says_why_it_cannot(tmp_path, capsys):
    path = tmp_path / "out" / "b.yaml"
    split(saved(tmp_path, PAIR), path.parent)
    assert dmpc(["check", str(path)]) == 0
    said = capsys.readouterr().out
    assert f"contract {load_scenario(tmp_path / 'fleet.yaml').contract.fingerprint:016x}" in said
    assert "warning" not in said
    assert dmpc(["simulate", str(path)]) == 2
    assert "no model of a" in capsys.readouterr().err
    path.write_text(path.read_text().replace("fail_safe: {q: 0.0}", "fail_safe: {q: 0.1}"))
    assert dmpc(["check", str(path)]) == 0
    assert "the model of b no longer reserves" in capsys.readouterr().out


def test_each_file_has_the_rounds_that_a_narrow_band_needs(tmp_path):
    data = yaml.safe_load((CASES / "faults/power_balance.yaml").read_text())
    data |= {"shared_limits": {"grid": {"min": -0.25, "max": 0.25}}, "solver": {"qp": "osqp"}}
    (tmp_path / "fleet.yaml").write_text(yaml.safe_dump(data))
    assert split(tmp_path / "fleet.yaml", tmp_path / "hosts") == 0
    solver = load_scenario(tmp_path / "hosts/full.yaml").solver
    assert (solver.max_rounds, solver.qp) == (4 * 22 / 0.5, "osqp")
