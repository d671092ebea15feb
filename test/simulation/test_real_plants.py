"""Plants that are not what the model says, and wishes that cannot all be met."""

import fleets
import numpy as np
import pytest
from reference import run_cost, worst_excess

from dmpc_ros.agent.messages import Mode
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import simulate
from dmpc_ros.simulation.plant import torricelli


def tanks(name="tanks", model=None, **simulation):
    data = fleets.shipped(name)
    data["models"]["double_tank"] |= model or {}
    data["simulation"] |= simulation
    return data


def run(data, **overrides):
    """Run, and check that control never stopped and that limits on inputs held."""
    scenario = parse_scenario(data, **overrides)
    snapshots = list(simulate(scenario))
    assert worst_excess(scenario, snapshots, on_states=False) <= 1e-6
    assert {status.mode for s in snapshots for status in s.statuses.values()} == {Mode.CONTROL}
    return snapshots


def said(snapshots, words):
    return [name for s in snapshots for name, notice in s.notices if words in notice.text]


def test_the_model_is_the_linearisation_of_the_torricelli_plant():
    model = parse_scenario(tanks()).agents["tank_1"].model
    for change in 1e-4 * np.vstack([np.zeros(3), np.eye(3)]):
        x, u = np.split(model.operating_point + change, [2])
        assert torricelli(model, x, u) == pytest.approx(model.next_state(x, u), abs=1e-8)
    assert torricelli(model, np.array([0.0, 1.0]), np.zeros(1)) == pytest.approx([0.15, 0.7375])


@pytest.mark.parametrize("method", ["pdgd", "admm", "central"])
def test_no_offset_on_the_nonlinear_tanks_with_one_sensor(method):
    events = [
        {"step": 10, "agent": "tank_1", "setpoint": {"h2": 0.8}},
        {"step": 20, "agent": "tank_1", "disturbance": {"h1": -0.02}},
        {"step": 20, "agent": "tank_2", "disturbance": {"h2": -0.02}},
    ]
    data = tanks(model={"measured": ["h2"]}, plant="torricelli", steps=100, events=events)
    last = run(data, method=method)[-1]
    assert [x[1] for x in last.states.values()] == pytest.approx([0.8, 0.64, 0.64, 0.64], abs=1e-3)
    assert last.inputs["tank_2"][0] == pytest.approx(0.3 + 0.02 / 0.3, abs=1e-3)


def test_no_offset_on_an_integrator_under_a_push():
    data = fleets.robots(0, 3)
    push = {"step": 5, "agent": "robot_1", "disturbance": {"v": 0.1}}
    data["simulation"] = {"steps": 100, "events": [push]}
    last = run(data)[-1]
    for name, agent in data["agents"].items():
        assert last.states[name][0] == pytest.approx(agent["setpoint"]["x"], abs=1e-4)


@pytest.mark.parametrize("method", ["pdgd", "admm"])
def test_a_target_may_need_more_than_an_equal_share(method):
    data = tanks(model={"limits": {"h1": [0, 4], "h2": [0, 3], "q": [0, 0.8]}}, steps=100)
    data["agents"]["tank_1"]["setpoint"] = {"q": 0.7}
    snapshots = run(data, method=method)
    assert np.concatenate(list(snapshots[-1].inputs.values())) == pytest.approx(
        [0.7, 0.3, 0.3, 0.3], abs=1e-4
    )
    assert not said(snapshots, "cannot be reached")
    assert all(s.rounds <= 3 and not s.yielded for s in snapshots[-1].statuses.values())


@pytest.mark.parametrize("method", ["pdgd", "admm"])
def test_targets_that_the_fleet_cannot_afford_end_on_the_limit_with_a_warning(method):
    data = tanks(
        "tanks_contended", {"limits": {"h1": [0, 4], "h2": [0, 3], "q": [0, 0.8]}}, steps=280
    )
    for agent, flow in zip(data["agents"].values(), [0.7, 0.6, 0.5, 0.6], strict=True):
        agent["setpoint"] = {"q": flow}
    snapshots = run(data, method=method)
    # The plants are alike, so the nearest affordable point takes the same from each.
    assert np.concatenate(list(snapshots[-1].inputs.values())) == pytest.approx(
        [0.6, 0.5, 0.4, 0.5], abs=1e-3
    )
    assert sorted(said(snapshots, "cannot be reached")) == list(data["agents"])
    assert all(s.rounds <= 3 and s.target_unreachable for s in snapshots[-1].statuses.values())


def test_a_target_past_a_local_limit_ends_on_that_limit_with_a_warning():
    snapshots = run(tanks(steps=70, events=[{"step": 3, "agent": "tank_2", "setpoint": {"h1": 3}}]))
    assert snapshots[-1].states["tank_2"][0] == pytest.approx(2.0, abs=1e-3)
    assert max(s.states["tank_2"][0] for s in snapshots) <= 2 + 1e-6
    assert said(snapshots, "cannot be reached") == ["tank_2"]


@pytest.mark.parametrize("qp", ["daqp", "osqp"])
@pytest.mark.parametrize("method", ["pdgd", "admm", "central"])
def test_a_start_outside_the_state_limits_is_steered_back(method, qp):
    pytest.importorskip(qp)
    data = tanks("tanks_contended", {"limits": {"h1": [0.7, 2], "h2": [0.5, 1.28], "q": [0, 0.6]}})
    snapshots = run(data | {"solver": {"qp": qp}, "terminal_set": True}, method=method)
    assert all("state limits" in status.yielded for status in snapshots[0].statuses.values())
    assert sorted(said(snapshots, "state limit")) == list(data["agents"])
    assert not any(status.yielded for status in snapshots[15].statuses.values())
    assert np.array(list(snapshots[-1].states.values())) - [1, 0.64] == pytest.approx(0, abs=2e-3)


@pytest.mark.parametrize("qp", ["daqp", "osqp"])
def test_a_start_outside_a_shared_limit_on_states_is_steered_back(qp):
    pytest.importorskip(qp)
    data = fleets.shipped("robots") | {"solver": {"qp": qp}}
    data["agents"]["robot_2"]["initial"] = {"x": 0.1}
    gaps = [s.states["robot_2"][0] - s.states["robot_1"][0] for s in run(data, steps=20)]
    assert min(gaps[4:]) >= 1 - 1e-6


def test_noise_at_a_state_limit_never_stops_control():
    data = tanks(steps=80, noise={"h1": 0.02, "h2": 0.02}, seed=3)
    data["agents"]["tank_1"]["setpoint"] = {"h2": 1.27}
    snapshots = run(data)
    assert np.mean([s.states["tank_1"][1] for s in snapshots[50:]]) == pytest.approx(1.27, abs=0.03)
    assert "tank_1" in said(snapshots, "state limit")


def moves(snapshots):
    inputs = np.array([np.concatenate(list(s.inputs.values())) for s in snapshots])
    return np.abs(np.diff(inputs, axis=0, prepend=0.3))


def test_rate_limits_hold():
    assert moves(run(tanks(model={"rate_limits": {"q": 0.05}}))).max() == pytest.approx(0.05)


def test_the_shared_limit_comes_before_a_rate_limit():
    model = {"rate_limits": {"q": 0.01}, "limits": {"h1": [0, 4], "h2": [0, 3], "q": [0, 0.8]}}
    cuts = [{"step": 60, "cut": ["tank_1", other]} for other in ("tank_2", "tank_4")]
    data = tanks("tanks_contended", model, steps=75, events=cuts)
    data["agents"]["tank_1"]["setpoint"] = {"q": 0.78}
    data["shared_limits"]["total_inflow"]["max"] = 1.75
    snapshots = run(data)
    assert moves(snapshots)[:60].max() <= 0.01 + 1e-8
    assert moves(snapshots)[60:, 0].max() > 0.011
    assert said(snapshots, "rate limit") == ["tank_1"]
    assert snapshots[-1].inputs["tank_1"][0] == pytest.approx(1.75 / 4)


@pytest.mark.parametrize("size", [1e-6, 1e6])
def test_units_do_not_matter(size):
    data = tanks()
    plain = run_cost(parse_scenario(data))
    model = data["models"]["double_tank"]
    model["B"] = [[0.3 / size], [0.0]]
    model["operating_point"]["q"] *= size
    model["limits"]["q"][1] *= size
    cost = model["cost"]
    model["cost"] = {"Q": cost["Q"] * size, "R": 1 / size, "P": np.array(cost["P"]) * size}
    data["shared_limits"]["total_inflow"]["max"] *= size
    assert run_cost(parse_scenario(data)) / size == pytest.approx(plain, rel=1e-6)


@pytest.mark.parametrize("method", ["pdgd", "admm", "central"])
def test_fleets_with_nothing_to_trade(method):
    data = tanks()
    data["agents"]["tank_2"]["uses"] = {}
    assert run(data, method=method)[-1].states["tank_2"] == pytest.approx([1, 0.64], abs=1e-3)
    data["agents"] = {"tank_3": data["agents"]["tank_3"]}
    data["shared_limits"]["total_inflow"]["max"] = 0.45
    assert run(data, method=method)[0].inputs["tank_3"] == pytest.approx([0.45], abs=0.006)
    del data["shared_limits"], data["models"]["double_tank"]["uses"]
    assert run(data, method=method)[0].inputs["tank_3"] == pytest.approx([0.6])
