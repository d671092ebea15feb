"""The promise under a shared limit that changes."""

import dataclasses

import chaos_limits
import fleets
import numpy as np
import pytest

from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.agent.messages import Mode
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.signals.store import SignalStore
from dmpc_ros.simulation.loop import simulate


@pytest.mark.parametrize("method", ["pdgd", "admm"])
def test_random_faults_never_break_a_limit_that_changes(method):
    outcomes = [chaos_limits.run(seed, method) for seed in range(45)]
    assert max(outcome.over_shared for outcome in outcomes) <= 1e-9
    assert max(outcome.over_used for outcome in outcomes) <= 1e-6
    assert sum(outcome.over_used > -1e-3 for outcome in outcomes) >= 15, "the limits must bind"


def breaks_a_limit():
    return any(chaos_limits.run(seed, "pdgd").over_used > 1e-3 for seed in range(100))


def test_the_checks_fail_if_gifts_do_not_shrink_with_a_live_limit(monkeypatch):
    rebase = Ledger.rebase
    monkeypatch.setattr(Ledger, "rebase", lambda self, base, unit: rebase(self, base, unit**0))
    assert breaks_a_limit()


@pytest.mark.parametrize("forgotten", ["order", "age"])
def test_the_checks_fail_without_the_stamps(monkeypatch, forgotten):
    receive = SignalStore.receive

    def careless(store, forecast, *when):
        if forgotten == "age" and forecast.stamp >= store._newest.get(forecast.name, 0):
            store._newest[forecast.name] = forecast.stamp
            forecast = dataclasses.replace(forecast, stamp=None)
        elif forgotten == "order":
            store._newest.clear()
        receive(store, forecast, *when)

    monkeypatch.setattr(SignalStore, "receive", careless)
    assert breaks_a_limit()


def chargers(signal, events=(), method="pdgd"):
    """Return the steps of three cars that could take 22 kW or more, and keep 1 kW at rest."""
    data = fleets.chargers(0, 3)
    data["agents"]["car_0"]["fail_safe"] = {"power": 1}
    data |= {"signals": {"cap": signal}, "shared_limits": {"feeder": {"max": "cap"}}}
    data["simulation"] = {"steps": 9, "events": list(events)}
    return list(simulate(parse_scenario(data, method=method)))


def totals(snapshots):
    return [np.sum(list(snapshot.inputs.values())) for snapshot in snapshots]


@pytest.mark.parametrize("method", ["pdgd", "admm", "central"])
def test_a_live_limit_is_used_lowered_and_falls_back(method):
    events = [{"step": step, "signal": "cap", "values": [kw]} for step, kw in ((1, 15), (3, 9))]
    snapshots = chargers({"values": [12], "timeout": 2700, "fallback": 4}, events, method)
    assert totals(snapshots) == pytest.approx([12, 15, 15, 9, 9, 9, 4, 4, 4], rel=2e-3)
    assert [s.step for s in snapshots for _, n in s.notices if "fallback" in n.text] == [6] * 3


@pytest.mark.parametrize("method", ["pdgd", "admm", "central"])
def test_a_bound_below_the_fail_safes_sends_everyone_there_and_says_why(method):
    snapshots = chargers({"values": [12, 12, 0.5, 12]}, method=method)
    assert totals(snapshots)[:4] == pytest.approx([12, 12, 1, 12], rel=2e-3)
    accounts = {(status.mode, status.yielded) for status in snapshots[2].statuses.values()}
    assert accounts == {(Mode.FAILED, ("shared limit below fail_safe",))}
    assert sum("below what the fail-safes use" in n.text for _, n in snapshots[2].notices) == 3


@pytest.mark.parametrize("method", ["pdgd", "admm"])
def test_a_moving_band_leaves_room_to_rest_for_plants_without_a_fail_safe(method):
    """One plant rests far from the others, so an equal part of the bound is beyond a small one."""
    plant = {"states": ["x"], "inputs": ["u"], "A": [[0.5]], "B": [[1]], "cost": {"Q": 1, "R": 1}}
    plant |= {"time": "discrete", "uses": {"band": {"u": 1}}, "limits": {"u": [-10, 10]}}
    agents = {"free": {"model": "m"}, "other": {"model": "m", "limits": {"u": [-0.1, 0.1]}}}
    agents["safe"] = {"model": "m", "fail_safe": {"u": -4}}
    data = {"version": 1, "period": 1, "horizon": 3, "models": {"m": plant}, "agents": agents}
    data["signals"] = {"low": {"values": [-4.5, -4.4]}, "high": {"values": [-3.5, -3.6]}}
    data |= {"shared_limits": {"band": {"min": "low", "max": "high"}}, "network": "ring"}
    for snapshot in simulate(parse_scenario(data, method=method, steps=3, loss=1)):
        assert -4.5 - 1e-6 <= sum(u[0] for u in snapshot.inputs.values()) <= -3.5 + 1e-6
        assert {status.mode for status in snapshot.statuses.values()} == {Mode.CONTROL}
