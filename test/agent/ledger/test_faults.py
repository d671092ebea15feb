"""The promise: the shared limit holds whatever the network does."""

import chaos
import fleets
import numpy as np
import pytest
from messages import changed
from reference import run_cost, worst_excess

from dmpc_ros.agent.exchange.inbox import Inbox
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.agent.ledger.usable import UsableShare
from dmpc_ros.agent.messages import Mode, Stop
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.simulation.loop import close_loop, simulate
from dmpc_ros.simulation.network import Network

METHODS = ["pdgd", "admm"]


@pytest.mark.parametrize("method", METHODS)
def test_random_faults_never_break_a_limit(method):
    outcomes = [chaos.run(seed, method) for seed in range(60)]
    assert max(outcome.over_shared for outcome in outcomes) <= 1e-9
    assert max(outcome.over_used for outcome in outcomes) <= 1e-6
    assert sum(outcome.over_used > -1e-3 for outcome in outcomes) >= 20, "the limits must bind"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(100, 110))
def test_the_fleet_recovers_once_the_faults_end(seed, method):
    """Whatever went before, it ends where a fleet without faults ends."""
    last = chaos.run(seed, method, calm_steps=70).snapshots[-1]
    scenario = chaos.scenario_for(seed, method, calm_steps=70, faults=False)
    first, *_, calm = simulate(scenario)
    assert {(s.mode, s.silent) for s in last.statuses.values()} == {(Mode.CONTROL, ())}
    start, end, calm_end = (sum(s.cost for s in t.statuses.values()) for t in (first, last, calm))
    assert end <= calm_end + 0.01 * start
    assert len(last.statuses) == len(scenario.agents)


def breaks_a_limit(seeds):
    return any(max(chaos.run(seed, "pdgd")[:2]) > 1e-6 for seed in seeds)


def test_the_checks_fail_without_the_ledger(monkeypatch):
    """Each agent takes the iteration's word for its share."""
    start = Network.start

    def start_trusting(network, name):
        start(network, name)
        trader, base = network.agents[name].trader, network.fleet.base_shares(name)[:-1].ravel()
        trader.ledger.share = lambda: np.maximum(
            base + trader.prices.flow.sum(0), trader.prices.claim
        )

    monkeypatch.setattr(Network, "start", start_trusting)
    outcomes = [chaos.run(seed, "pdgd") for seed in range(10)]
    assert max(outcome.over_shared for outcome in outcomes) > 0.1
    assert max(outcome.over_used for outcome in outcomes) > 0.1


def test_the_checks_fail_without_the_hold(monkeypatch):
    monkeypatch.setattr(Ledger, "holding", False)
    assert breaks_a_limit(range(60))


def test_the_checks_fail_if_totals_come_from_a_neighbour_that_lost_them(monkeypatch):
    count = Inbox._accept

    def count_as_intact(inbox, peer, message):
        return count(inbox, peer, changed(message, intact=(True,) * len(message.terms.intact)))

    monkeypatch.setattr(Inbox, "_accept", count_as_intact)
    assert breaks_a_limit(range(300))


def test_the_checks_fail_if_totals_come_from_a_message_to_an_earlier_start(monkeypatch):
    count = Inbox._accept

    def count_any(inbox, peer, message):
        message = changed(message, peer_start=(inbox._start,) * len(message.terms.intact))
        return count(inbox, peer, message)

    monkeypatch.setattr(Inbox, "_accept", count_any)
    assert breaks_a_limit(range(300))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["tanks_contended", "fleet_16"])
def test_with_every_message_lost_the_fleet_settles_on_equal_shares(name, method):
    scenario = load_scenario(name, method=method, loss=1, steps=40)
    snapshots = list(simulate(scenario))
    equal = scenario.shared_limits["total_inflow"].high / len(scenario.agents)
    for snapshot in snapshots:
        assert [s.share_max[0] for s in snapshot.statuses.values()] == pytest.approx(
            [equal] * len(scenario.agents)
        )
    assert np.array(list(snapshots[-1].states.values())) - [1, 0.64] == pytest.approx(0, abs=5e-3)


def contended(*events, steps=30, **solver):
    """Return tanks of which the first lives on gifts."""
    data = fleets.shipped("tanks_contended") | {"solver": solver}
    data["models"]["double_tank"]["limits"] = {"q": [0, 0.8]}
    data["agents"]["tank_1"]["setpoint"] = {"q": 0.7}
    data["simulation"] = {"steps": steps, "events": list(events)}
    return parse_scenario(data)


def modes(scenario, name):
    snapshots = list(simulate(scenario))
    assert worst_excess(scenario, snapshots) <= 1e-6
    return [s.statuses[name].mode if name in s.statuses else None for s in snapshots]


def test_a_restarted_agent_gets_its_totals_back_at_once():
    scenario = contended({"step": 3, "crash": "tank_2"}, {"step": 5, "restart": "tank_2"}, steps=7)
    assert modes(scenario, "tank_2")[2:] == [Mode.CONTROL, None, None, Mode.CONTROL, Mode.CONTROL]


def test_neighbours_that_restart_together_hold_until_their_gifts_have_run_out():
    events = [
        {"step": step, kind: name}
        for name in ("tank_2", "tank_3")
        for step, kind in ((3, "crash"), (5, "restart"))
    ]
    # Their last gifts were made in step 2, for the eight steps from 2 to 9.
    assert modes(contended(*events, steps=12), "tank_2")[5:] == [Mode.HOLD] * 5 + [Mode.CONTROL] * 2


def test_a_first_start_needs_no_hold_however_late():
    events = [
        {"step": step, kind: name}
        for name in ("tank_2", "tank_3")
        for step, kind in ((0, "crash"), (4, "restart"))
    ]
    assert modes(contended(*events, steps=6), "tank_2") == [None] * 4 + [Mode.CONTROL] * 2


@pytest.mark.parametrize("method", METHODS)
def test_a_partition_falls_back_to_equal_shares_and_heals(method):
    events = [
        {"step": step, kind: ["tank_1", other]}
        for other in ("tank_2", "tank_4")
        for step, kind in ((5, "cut"), (20, "mend"))
    ]
    scenario = contended(*events, method=method)
    snapshots = list(simulate(scenario))
    assert worst_excess(scenario, snapshots) <= 1e-6
    assert snapshots[19].statuses["tank_1"].silent == ("tank_2", "tank_4")
    assert snapshots[19].inputs["tank_1"] == pytest.approx([0.5])
    assert snapshots[19].statuses["tank_2"].share_max >= 0.3
    assert snapshots[20].inputs["tank_1"] > 0.7


class Timed(Network):
    """Every message takes a millisecond, and those of `slow` take longer."""

    def __init__(self, scenario, slow=None, delay=0.0):
        super().__init__(Fleet(scenario))
        self.slow, self.delay, self.last_sent = slow, delay, {}

    def delays(self, message, receiver):
        return [self.delay if message.sender == self.slow else 0.001]

    def deliver(self, name, message, now):
        if message is not None:
            self.last_sent[message.sender, message.step] = (
                now - 0.5 * message.step,
                message.round + 1,
            )
        super().deliver(name, message, now)


def test_a_dead_neighbour_costs_only_a_few_timeouts():
    network = Timed(contended({"step": 0, "crash": "tank_3"}, steps=2))
    list(close_loop(network))
    for step, timeouts in ((0, 3), (1, 0)):
        took, rounds = network.last_sent["tank_2", step]
        assert rounds > 10
        assert took <= 0.001 * rounds + 0.006 * timeouts + 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_a_slow_agent_does_not_stall_the_others(method):
    scenario = load_scenario("tanks_contended", method=method)
    snapshots = list(close_loop(Timed(scenario, "tank_3", 0.1)))
    assert snapshots[0].statuses["tank_1"].rounds > 20  # in lock step there is time for 4
    assert run_cost(scenario, snapshots) < run_cost(load_scenario("tanks_contended", loss=1))


def test_the_deadline_ends_the_rounds_on_a_slow_network():
    scenario = load_scenario("tanks_contended", delay=0.05, max_rounds=500, steps=10)
    snapshots = list(simulate(scenario))
    assert {status.stop for status in snapshots[0].statuses.values()} == {Stop.DEADLINE}
    assert worst_excess(scenario, snapshots) <= 1e-6


def test_the_same_seed_gives_the_same_faults():
    def inputs(seed):
        scenario = load_scenario("tanks_contended", loss=0.3, delay=0.02, steps=3, seed=seed)
        return [np.concatenate(list(s.inputs.values())).tolist() for s in simulate(scenario)]

    assert inputs(1) == inputs(1) != inputs(2)


def test_without_a_fail_safe_a_plant_keeps_its_last_input():
    data = fleets.shipped("tanks")
    data["simulation"] = {"steps": 4, "events": [{"step": 1, "crash": "tank_1"}]}
    assert list(simulate(parse_scenario(data)))[3].inputs["tank_1"] == [0.0]
    del data["models"]["double_tank"]["fail_safe"]
    assert list(simulate(parse_scenario(data)))[3].inputs["tank_1"] == pytest.approx([0.6])


def test_no_base_share_is_below_what_fail_safe_uses():
    data = fleets.shipped("tanks_contended") | {"solver": {"epsilon": 0}}
    data["agents"]["tank_1"]["fail_safe"] = {"q": 0.59}
    fleet = Fleet(parse_scenario(data))
    shares = [0.3 + 0.8 * view_of(fleet, name).base[0] for name in data["agents"]]
    assert shares == pytest.approx([0.59, 0.47, 0.47, 0.47])
    for method in METHODS:
        snapshots = list(simulate(parse_scenario(data, method=method, steps=10)))
        assert min(s.statuses["tank_1"].share_max[0] for s in snapshots) >= 0.59 - 1e-9
        assert snapshots[0].statuses["tank_2"].stop == Stop.SETTLED


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(8))
def test_limits_hold_under_loss_without_a_fail_safe(seed, method):
    data = fleets.mixed(seed, 4, "path", on_states=False)
    scenario = parse_scenario(data, method=method, max_rounds=3, loss=0.4, delay=0.02, steps=10)
    snapshots = list(simulate(scenario))
    assert worst_excess(scenario, snapshots) <= 1e-6
    assert {status.mode for s in snapshots for status in s.statuses.values()} == {Mode.CONTROL}


def least_gap(*events, **overrides):
    data = fleets.shipped("robots") | {"simulation": {"steps": 30, "events": list(events)}}
    places = [
        np.concatenate(list(s.states.values())) for s in simulate(parse_scenario(data, **overrides))
    ]
    assert np.max(places) > 4.9, "the robots must have moved"
    return np.diff(places).min()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("rounds", "loss"), [(1, 0.0), (2, 0.0), (5, 0.0), (10, 0.3), (10, 0.7)])
def test_robots_keep_their_gaps_on_few_rounds_and_under_loss(rounds, loss, method):
    assert least_gap(method=method, max_rounds=rounds, loss=loss) >= 1 - 1e-6


@pytest.mark.parametrize("link", [["robot_2", "robot_3"], ["robot_3", "robot_4"]])
def test_robots_keep_their_gaps_when_a_link_is_cut(link):
    assert least_gap({"step": 12, "cut": link}, max_rounds=10) >= 1 - 1e-6


def test_a_robot_stops_short_of_a_neighbour_that_dies(monkeypatch):
    crash = {"step": 5, "crash": "robot_3"}
    assert least_gap(crash, max_rounds=10) >= 1 - 1e-6
    monkeypatch.setattr(UsableShare, "new_step", lambda self: None)
    assert least_gap(crash, max_rounds=10) < 0.9
