"""Limits with `hard: false`, and the hard ones that cannot be traded."""

import io

import chaos
import fleets
import numpy as np
import pytest
import yaml
from locations import CASES
from reference import central_cost, run_cost, worst_excess
from rich.console import Console

from dmpc_ros import api
from dmpc_ros.cli.main import main
from dmpc_ros.report.terminal.live import LiveTable
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import simulate

BALANCE = CASES / "faults" / "power_balance.yaml"
METHODS = ["pdgd", "admm"]
FROZEN = [
    ({"min": 0, "max": 0}, {}, "its min equals its max"),
    ({"max": 0}, {"fail_safe": {"power": 0}}, "the fail_safe inputs leave no room to its max"),
]
NARROW = ({"min": -0.01, "max": 0.01}, {}, "its min and max are less than 1%")


def batteries(grid, model=None, **top):
    data = yaml.safe_load(BALANCE.read_text(encoding="utf-8")) | top
    data["shared_limits"]["grid"] = grid
    data["models"]["battery"] |= model or {}
    return data


def command(tmp_path, capsys, data, *words):
    path = tmp_path / "fleet.yaml"
    path.write_text(yaml.safe_dump(data))
    assert main([words[0], str(path), *words[1:]]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("verb", ["check", "simulate"])
@pytest.mark.parametrize(("grid", "model", "cause"), [*FROZEN, NARROW])
def test_a_frozen_limit_is_named_with_its_cure(grid, model, cause, verb, tmp_path, capsys):
    short = {"simulation": {"steps": 2}}
    text = command(tmp_path, capsys, batteries(grid, model, **short), verb)
    assert f"cannot trade grid, since {cause}" in text
    assert "'hard: false'" in text
    soft = batteries(grid | {"hard": False}, model, **short)
    assert "cannot trade" not in command(tmp_path, capsys, soft, verb)


@pytest.mark.parametrize(
    ("grid", "model"),
    [
        ({"max": 0}, {}),  # without a fail_safe, an agent may give all that it can do without
        ({"min": 0, "max": 5}, {"fail_safe": {"power": 0}, "limits": {"power": [0, 11]}}),
    ],
)
def test_a_limit_that_can_be_traded_is_not_called_frozen(grid, model, tmp_path, capsys):
    assert "cannot trade" not in command(tmp_path, capsys, batteries(grid, model), "check")


@pytest.mark.parametrize("method", [*METHODS, "central"])
@pytest.mark.parametrize(("grid", "model"), [case[:2] for case in FROZEN])
def test_the_full_battery_charges_the_empty_one(grid, model, method):
    run = api.simulate(batteries(grid | {"hard": False}, model), method=method)
    assert run.cost == pytest.approx(3765, rel=1e-3)
    assert run.columns["grid"].max() < 0.01
    assert not run.broke_limit
    assert not run.notices


def assert_matches_cvxpy(data, methods=METHODS, **overrides):
    expected = central_cost(parse_scenario(data))
    for method in methods:
        scenario = parse_scenario(data, method=method, **overrides)
        snapshots = list(simulate(scenario))
        assert run_cost(scenario, snapshots) == pytest.approx(expected, rel=1e-2), method
        assert worst_excess(scenario, snapshots) <= 1e-6


@pytest.mark.parametrize("kind", fleets.KINDS)
def test_random_fleets_with_soft_limits_match_cvxpy(kind):
    data = fleets.KINDS[kind](31, 4, "path")
    for limit in data["shared_limits"].values():
        limit["hard"] = False
    assert_matches_cvxpy(data)


@pytest.mark.parametrize("soft", ["power", "branch", "store"])
def test_hard_and_soft_limits_mix_under_loss(soft):
    data = fleets.mixed(22, 4)
    data["shared_limits"][soft]["hard"] = False
    assert_matches_cvxpy(data, loss=0.2)


@pytest.mark.parametrize("qp", ["daqp", "osqp"])
def test_a_demand_that_neither_the_operating_point_nor_the_fail_safes_meet(qp):
    data = fleets.tanks(7, 4, "star") | {"terminal_set": True, "solver": {"qp": qp}}
    data["simulation"]["steps"] = 10
    data["agents"]["tank_0"]["uses"] = {}  # the hub only relays
    data["shared_limits"]["supply"] = {"min": 1.1, "max": 1.1}
    with pytest.raises(api.ScenarioError, match=r"below its min of 1\.1.*'hard: false'"):
        parse_scenario(data)
    data["shared_limits"]["supply"]["hard"] = False
    assert_matches_cvxpy(data, [*METHODS, "central"])
    assert api.simulate(data).columns["supply"] == pytest.approx(1.1, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_hard_limits_hold_under_faults_while_a_soft_one_pulls_against_them(method):
    outcomes = np.array([chaos.run(seed, method, soft=True)[:2] for seed in range(16)])
    assert outcomes.max() <= 1e-6
    assert (outcomes[:, 1] > -1e-3).sum() >= 5, "the hard limits must be reached"


@pytest.mark.parametrize("method", [*METHODS, "central"])
def test_a_soft_limit_out_of_reach_yields_to_local_ones_and_winds_nothing_up(method):
    model = {"uses": {"grid": {"charge": 1}}, "limits": {"power": [-2, 2]}}
    data = batteries({"max": 110, "hard": False}, model, horizon=6, simulation={"steps": 45})
    data["agents"]["empty"]["initial"]["charge"] = 80
    run = api.simulate(data, method=method)
    # Both drain flat out until the limit is met, and then go on to their set-points.
    assert run.columns["full.power"][:30] == pytest.approx(-2, abs=1e-4)
    assert run.columns["grid"][-1] == pytest.approx(100, abs=0.5)
    assert not run.broke_limit


def test_a_miss_is_told_and_is_no_failure(tmp_path, capsys):
    data = batteries({"min": 25, "max": 25, "hard": False}, horizon=2, simulation={"steps": 2})
    text = command(tmp_path, capsys, data, "simulate")
    assert "Worst miss of the soft limit grid: 3 past its min of 25, at step" in text
    assert "BROKEN" not in text

    scenario, file = parse_scenario(data), io.StringIO()
    console = Console(file=file, width=80, height=24)
    console.print(LiveTable(scenario, None).table(list(simulate(scenario))[-1], console))
    assert file.getvalue().splitlines()[1].rstrip() == "grid 22 (min 25) soft"


def test_hosts_that_disagree_on_hardness_do_not_trade():
    hard, soft = (parse_scenario(batteries({"max": 1, "hard": h})) for h in (True, False))
    assert hard.contract.fingerprint != soft.contract.fingerprint


def sources(load, **models):
    """Return plants without dynamics that must supply `load` together."""
    plain = {"time": "discrete", "states": ["last"], "inputs": ["u"], "A": 0, "B": 1}
    plain |= {"uses": {"balance": {"u": 1}}, "fail_safe": {"u": 0}}
    return {
        "version": 1,
        "period": 900,
        "horizon": 3,
        "signals": {"load": {"values": load}},
        "models": {
            name: plain | {"limits": {"u": [0, most]}, "cost": {"price": {"u": price}}}
            for name, (most, price) in models.items()
        },
        "agents": {name: {"model": name} for name in models},
        "shared_limits": {"balance": {"min": "load", "max": "load", "hard": False}},
        "network": "auto",
        "simulation": {"steps": len(load)},
    }


@pytest.mark.parametrize("method", [*METHODS, "central"])
def test_a_limit_of_1e9_stands_for_none(method):
    run = api.simulate(sources([3, 1, 7], grid=(1e9, 0.3), sun=(2, 0.1)), method=method)
    assert run.columns["sun.u"] == pytest.approx([2, 1, 2], abs=0.01)
    assert run.columns["grid.u"] == pytest.approx([1, 0, 5], abs=0.01)


@pytest.mark.parametrize("rounds", [50, 200])
def test_the_cheap_source_runs_again_after_a_load_that_was_out_of_reach(rounds):
    data = sources([4, 14, 15, 13, 4, 3, 4], diesel=(5, 0.3), sun=(2, 0))
    run = api.simulate(data, max_rounds=rounds)
    assert run.columns["diesel.u"][1:] == pytest.approx([5, 5, 5, 2, 1, 2], abs=0.05)
    # Step 0 looks ahead to that load. It need not be the cheapest, but must say so.
    assert run.columns["balance"][0] == pytest.approx(4, rel=0.02)
    assert any(each.startswith("step 0") and "not settled" in each for each in run.notices)


@pytest.mark.parametrize("method", METHODS)
def test_a_narrow_hard_band_gets_the_rounds_that_it_needs(method):
    data = batteries({"min": -0.15, "max": 0.15}, simulation={"steps": 4})
    best = central_cost(parse_scenario(data))
    assert api.simulate(data, method=method).cost == pytest.approx(best, rel=0.01)
    assert api.simulate(data, method=method, max_rounds=50).cost > 1.02 * best
