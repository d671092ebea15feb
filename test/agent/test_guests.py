"""Guests: how they get their part, and what a host does with those it cannot take."""

import fleets
import numpy as np
import pytest
from messages import changed
from reference import central_problem

from dmpc_ros import api
from dmpc_ros.agent.agent import Agent
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.agent.messages import Decision, Dual, Mode, Notice
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import close_loop, design, simulate


def site(*events, steps=8, **changes):
    """Four thirsty tanks, of which the last is a guest of the first."""
    data = fleets.shipped("tanks_contended") | {"terminal_set": False}
    data["shared_limits"]["total_inflow"]["max"] = 1.2
    for agent in data["agents"].values():
        agent["setpoint"] = {"h2": 1.0}
    data["agents"]["tank_4"]["joins"] = ["tank_1"]
    return data | {"simulation": {"steps": steps, "events": list(events)}} | changes


def flows(data, **overrides):
    scenario = parse_scenario(data, **overrides)
    snapshots = list(simulate(scenario))
    assert max(sum(u[0] for u in each.inputs.values()) for each in snapshots) <= 1.2 + 1e-8
    return np.array([[u[0] for u in each.inputs.values()] for each in snapshots])


def optimum(data, snapshot):
    """Return CVXPY's first inputs for all of them as members, from a snapshot's states."""
    agents = {
        name: {"model": "double_tank", "setpoint": agent["setpoint"]}
        | {"initial": dict(zip(("h1", "h2"), snapshot.states[name], strict=True))}
        for name, agent in data["agents"].items()
    }
    problem, plants = central_problem(parse_scenario(data | {"agents": agents, "simulation": {}}))
    problem.solve(solver="CLARABEL", canon_backend="SCIPY")
    return [plant.u.value[0, 0] * plant.unit[-1] + plant.centre[-1] for plant in plants]


@pytest.mark.parametrize("method", ["pdgd", "admm", "central"])
def test_a_guest_has_its_fair_part_in_the_step_that_it_joins(method):
    data = site({"step": 3, "join": "tank_4"}, steps=4)
    *before, joined = simulate(parse_scenario(data, method=method))
    assert [each.inputs["tank_4"][0] for each in before] == [0, 0, 0]
    assert all(sum(u[0] for u in each.inputs.values()) > 1.19 for each in before)
    assert [u[0] for u in joined.inputs.values()] == pytest.approx(optimum(data, joined), abs=0.01)
    assert joined.inputs["tank_4"][0] > 0.3


@pytest.mark.parametrize("method", ["pdgd", "admm"])
def test_one_that_leaves_hands_all_back_and_one_that_dies_keeps_it_for_a_horizon(method):
    left = flows(site({"step": 3, "leave": "tank_4"}, steps=13), method=method)
    assert left[2, 3] > 0.1
    assert left[3:].sum(axis=1) == pytest.approx(1.2, abs=2e-3)
    died = flows(site({"step": 3, "crash": "tank_4"}, steps=13), method=method).sum(axis=1)
    assert died[3:10].max() < 1.15
    assert died[11:] == pytest.approx(1.2, abs=2e-3)


@pytest.mark.parametrize("event", ["leave", "crash"])
def test_a_host_forgets_a_guest_that_has_gone(event):
    network = design(parse_scenario(site({"step": 2, event: "tank_4"}, steps=13)))
    counts = [len(network.agents["tank_1"].guests) for _ in close_loop(network)]
    assert (counts[1], counts[-1], counts[5]) == (1, 0, event == "crash")


def modes_of_host(*events):
    snapshots = list(
        simulate(parse_scenario(site(*events, {"step": 4, "restart": "tank_1"}, steps=13)))
    )
    return [each.statuses["tank_1"].mode for each in snapshots[4:]]


def test_a_restarted_host_waits_for_its_guests_or_else_for_their_gifts_to_run_out():
    assert modes_of_host() == [Mode.CONTROL] * 9
    assert modes_of_host({"step": 2, "leave": "tank_4"}) == [Mode.CONTROL] * 9
    assert modes_of_host({"step": 4, "crash": "tank_4"}) == [Mode.HOLD] * 7 + [Mode.CONTROL] * 2


def test_without_that_wait_a_guest_out_of_reach_breaks_the_limit(monkeypatch):
    data = site({"step": 3, "cut": ["tank_1", "tank_4"]}, {"step": 3, "restart": "tank_1"})
    assert not api.simulate(data).broke_limit
    start = Ledger.__init__
    monkeypatch.setattr(Ledger, "__init__", lambda ledger, *args: start(ledger, *args[:-1]))
    assert api.simulate(data).broke_limit


def test_a_guest_that_hears_nothing_gets_nothing():
    assert flows(site(), loss=1)[:, 3] == pytest.approx(0, abs=1e-9)


def test_a_linear_guest_and_quadratic_members_trade():
    data = site(steps=6)
    data["agents"]["tank_4"] |= {"cost": {"Q": 0, "R": 0, "price": {"h1": -80}}, "setpoint": {}}
    ours, central = flows(data), flows(data, method="central")
    assert central[:, 3].max() > 0.2
    assert api.simulate(data).cost == pytest.approx(
        api.simulate(data, method="central").cost, rel=0.01
    )
    assert ours.sum(axis=1) == pytest.approx(1.2, abs=0.01)


def test_guests_with_noisy_sensors_on_nonlinear_tanks_keep_the_limit_and_stay_near_central():
    data = site({"step": 5, "join": "tank_4"}, {"step": 20, "leave": "tank_4"}, steps=25)
    data["simulation"] |= {"plant": "torricelli", "noise": {"h1": 0.01, "h2": 0.01}}
    ours, central = api.simulate(data, loss=0.2), api.simulate(data, method="central")
    assert not ours.broke_limit
    assert ours.cost == pytest.approx(central.cost, rel=0.02)
    assert ours.columns["tank_4.mode"].tolist() == [-3] * 5 + [0] * 15 + [-3] * 5


@pytest.mark.parametrize("most", [0, 1])
def test_a_full_host_refuses_and_both_say_so(most):
    data = site(steps=6, network=[["tank_1", "tank_2"]])
    data["agents"]["tank_1"]["max_guests"] = most
    data["agents"]["tank_3"]["joins"] = "tank_1"
    scenario = parse_scenario(data)
    snapshots = list(simulate(scenario))
    assert sum(snapshots[-1].inputs[name][0] > 0.01 for name in ("tank_3", "tank_4")) == most
    said = {(name, notice.text) for each in snapshots for name, notice in each.notices}
    assert any(name == "tank_1" and f"max_guests: {most}" in text for name, text in said)
    assert any(name == "tank_4" and "tank_1 does not let" in text for name, text in said)
    assert snapshots[-1].statuses["tank_1"].dropped > 0
    assert snapshots[-1].statuses["tank_4"].silent == ("tank_1",)


def begun(data, name, start=10):
    fleet = Fleet(parse_scenario(data))
    agent = Agent(view_of(fleet, name), start=start)
    return agent, agent.begin(0, 0.0, 0.35, fleet.scenario.agents[name].initial)[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sender": "a/b"}, "cannot be a guest's"),
        ({"sender": "x" * 10**5}, "cannot be a guest's"),
        ({"sender": "tank_2"}, "cannot be a guest's"),
        ({"links": ("tank_1",) * 17}, "too large"),
        ({"rows": tuple(range(1000))}, "too large"),
        ({"theta": np.zeros(8 * 10**5)}, "wrong length"),
        ({"price": np.zeros(10**6)}, "wrong length"),
        ({"rows": (5,)}, "rows that the contract lacks"),
        ({"rows": ()}, "wrong length"),
        ({"links": ("tank_2",)}, "links do not include"),
        ({"unit": (0.0,)}, "impossible unit"),
        ({"unit": (np.nan,)}, "impossible unit"),
        ({"theta": np.full(8, np.nan)}, "NaN"),
        ({"start": 0}, "start number"),
        ({"fingerprint": 1, "contract": ()}, "different scenario"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_bad_greeting_is_dropped_and_counted(change, cause):
    (host, _), (_, greeting) = begun(site(), "tank_1"), begun(site(), "tank_4")
    outputs = [host.receive(changed(greeting, **change), 0.0, "tank_1") for _ in "12"]
    assert [[cause in notice.text for notice in each] for each in outputs] == [[True], []]
    assert not host.guests
    host.receive(greeting, 0.0, "tank_1")
    assert len(host.guests) == 1
    assert next(o for o in host.poll(0.35) if isinstance(o, Decision)).status.dropped == 2


def test_a_host_names_no_guest_that_a_restart_would_not_know_of():
    (host, _), (_, greeting) = begun(site(), "tank_1"), begun(site(), "tank_4")
    host.receive(greeting, 0.0, "tank_1")

    def named(outputs):
        return {name for each in outputs if isinstance(each, Dual) for name in each.terms.links}

    assert named([*host.admit((), 0.0), *host.poll(0.1)]) == {"tank_2", "tank_3"}
    assert "tank_4" in named([*host.admit(host.guests, 0.1), *host.poll(0.2)])


def edited(path, value):
    data = place = site()
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    return data


@pytest.mark.parametrize(
    ("path", "value", "part"),
    [
        (["period"], 0.25, "period"),
        (["horizon"], 9, "horizon"),
        (["terminal_set"], True, "terminal_set"),
        (["solver"], {"method": "admm"}, "solver"),
        (["shared_limits", "total_inflow", "max"], 1.5, "shared_limits"),
        (["network"], "path", "network"),
        (["agents", "tank_5"], {"model": "double_tank"}, "members and network"),
        (["agents", "tank_2", "fail_safe"], {"q": 0.1}, "the reserve of tank_2"),
        (["agents", "tank_3", "uses"], {"total_inflow": {"q": 2}}, "the reserve of tank_3"),
        (["models", "double_tank", "operating_point", "q"], 0.2, "the reserve of several"),
    ],
)
@pytest.mark.parametrize("name", ["tank_2", "tank_4"])
def test_another_contract_is_named_on_both_sides(path, value, part, name):
    (host, ours), (other, theirs) = begun(site(), "tank_1"), begun(edited(path, value), name)
    via = "tank_1" if name == "tank_4" else name
    for outputs in (host.receive(theirs, 0.0, via), other.receive(ours, 0.0, "tank_1")):
        (notice,) = (each for each in outputs if isinstance(each, Notice))
        assert f"its contract differs in {part}" in notice.text


@pytest.mark.parametrize("method", ["pdgd", "admm"])
@pytest.mark.parametrize("seed", range(6))
def test_a_retuned_member_trades_at_once_under_loss_and_nobody_stops(method, seed):
    before = site({"step": 4, "restart": "tank_1"}, steps=6)
    after = edited(["agents", "tank_1", "cost"], {"Q": 1000, "R": 100})
    network = design(parse_scenario(before, method=method, loss=0.3, seed=seed))
    retuned = Fleet(parse_scenario(after, method=method))
    network._views = lambda name: view_of(retuned, name)
    snapshots = list(close_loop(network))
    assert {s.mode for each in snapshots for s in each.statuses.values()} == {Mode.CONTROL}
    assert max(sum(u[0] for u in each.inputs.values()) for each in snapshots) <= 1.2 + 1e-8
    assert snapshots[3].inputs["tank_1"] < 0.4
    assert snapshots[4].inputs["tank_1"] > 0.55
