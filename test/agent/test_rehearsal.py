"""The dry run of step 0: it brings prices, and leaves nothing else behind."""

import fleets
import numpy as np
import pytest
from reference import central_cost, run_cost

from dmpc_ros.agent.agent import Agent
from dmpc_ros.agent.base import BaseAgent
from dmpc_ros.agent.messages import REHEARSAL, Mode
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.reading import caps
from dmpc_ros.simulation.loop import close_loop, simulate
from dmpc_ros.simulation.network import Network


@pytest.mark.parametrize(
    ("data", "rounds"),
    [(fleets.buildings(127, 16, "path"), 20), (fleets.chargers(31, 9, "auto"), 10)],
    ids=["path", "auto"],
)
def test_it_brings_few_rounds_near_the_optimum(data, rounds, monkeypatch):
    scenario = parse_scenario(data, max_rounds=rounds, steps=8)
    best, snapshots = central_cost(scenario), list(simulate(scenario))
    assert max(s.rounds for each in snapshots for s in each.statuses.values()) <= rounds
    assert run_cost(scenario, snapshots) == pytest.approx(best, rel=1e-3)
    monkeypatch.setattr(Agent, "rehearse", BaseAgent.rehearse)
    assert run_cost(scenario) > 1.002 * best


def test_prices_that_only_climbed_in_it_are_dropped(monkeypatch):
    """No controller can keep this fleet's limit on states."""
    scenario = parse_scenario(fleets.mixed(2109, 2, "path"), max_rounds=20)
    rehearsed = run_cost(scenario)
    monkeypatch.setattr(Agent, "rehearse", BaseAgent.rehearse)
    assert rehearsed < 1.005 * run_cost(scenario)


def test_a_guest_that_joins_at_step_0_strands_no_share():
    data = fleets.visited(fleets.tanks, 2003, hosts=2, guests=2)
    events = [{"step": 0, "join": name} for name in [*data["agents"]][-2:]]
    scenario = parse_scenario(data | {"simulation": {"steps": 10, "events": events}})
    assert run_cost(scenario) == pytest.approx(central_cost(scenario), rel=2e-3)


class OnlyRehearsed(Network):
    """Loses every message from step 0 on."""

    given = 0.0

    def delays(self, message, receiver):
        if message.step >= 0:
            return []
        self.given = max(self.given, message.given.max(initial=0.0))
        return [0.0]


@pytest.mark.parametrize("horizon", [2, 8, 30])
def test_none_of_its_gifts_count_in_step_0(horizon):
    assert REHEARSAL + caps.HORIZON <= 0
    data = fleets.shipped("tanks") | {"horizon": horizon, "terminal_set": False}
    data["solver"] = {}
    network = OnlyRehearsed(Fleet(parse_scenario(data, steps=1)))
    (snapshot,) = close_loop(network)
    assert network.given > 0.1
    assert all(not agent.trader.ledger.seen.any() for agent in network.agents.values())
    assert max(status.share_max[0] for status in snapshot.statuses.values()) <= 0.5 + 1e-12


def test_it_does_not_end_the_hold_of_an_agent_that_has_traded_before():
    scenario = load_scenario("tanks")
    agent = Agent(view_of(Fleet(scenario), "tank_1"), start=2, last_traded=3)
    initial = scenario.agents["tank_1"].initial
    assert agent.rehearse(0.0, 1.0, initial, None) == []
    agent.begin(4, 2.0, 2.35, initial)
    assert agent.poll(2.35)[-2].status.mode == Mode.HOLD


def test_it_leaves_the_estimate_of_noisy_plants_as_it_was(monkeypatch):
    data = fleets.shipped("tanks_contended") | {"shared_limits": {"total_inflow": {"max": 9}}}
    data["simulation"] = {"steps": 30, "noise": {"h1": 0.02, "h2": 0.02}}

    def estimates():
        snapshots = simulate(parse_scenario(data))
        return np.array([each.statuses["tank_1"].state for each in snapshots])

    rehearsed = estimates()
    monkeypatch.setattr(Agent, "rehearse", BaseAgent.rehearse)
    assert rehearsed == pytest.approx(estimates(), abs=1e-9)


def test_it_aims_at_the_set_points_of_step_0():
    data = fleets.shipped("tanks_contended") | {"solver": {"max_rounds": 4}}
    event = {"step": 0, "agent": "tank_2", "setpoint": {"h2": 0.3}}
    (late,) = simulate(parse_scenario(data | {"simulation": {"steps": 1, "events": [event]}}))
    data["agents"]["tank_2"]["setpoint"] = {"h2": 0.3}
    (written,) = simulate(parse_scenario(data, steps=1))
    for name, inputs in written.inputs.items():
        assert late.inputs[name] == pytest.approx(inputs)
