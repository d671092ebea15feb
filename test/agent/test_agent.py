"""Agents under messages, clocks and sensors that the simulation does not make by itself."""

import fleets
import numpy as np
import pytest
from messages import changed
from reference import worst_excess

from dmpc_ros.agent.agent import Agent
from dmpc_ros.agent.messages import Decision, Dual, Mode, Notice
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.mpc.qp import BACKENDS
from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.simulation.loop import close_loop, simulate
from dmpc_ros.simulation.network import Network


def of(kind, outputs):
    return [output for output in outputs if isinstance(output, kind)]


def begun(fleet, name, start=10):
    agent = Agent(view_of(fleet, name), start=start)
    return agent, agent.begin(0, 0.0, 0.35, fleet.scenario.agents[name].initial)[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"price": np.zeros(7)}, "wrong length"),
        ({"given": np.zeros(0)}, "wrong length"),
        ({"need": np.zeros(3)}, "wrong length"),
        ({"peer_start": ()}, "wrong length"),
        ({"flow": np.full(16, np.nan)}, "NaN"),
        ({"seen": np.full(16, np.inf)}, "NaN"),
        ({"price": np.full(8, 1e200)}, "out of range"),
        ({"start": 0}, "start number"),
        ({"sender": "stranger"}, "not the neighbour"),
        ({"sender": "tank_3"}, "not the neighbour"),
        ({"fingerprint": 1}, "different scenario"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_bad_message_is_dropped_counted_and_reported_once(change, cause):
    fleet = Fleet(load_scenario("tanks"))
    (agent, _), (_, message) = begun(fleet, "tank_1"), begun(fleet, "tank_2")
    generous = changed(message, given=message.given + 1, peer_start=(10, 0))
    bad = changed(generous, **change)
    notices = of(Notice, [output for _ in range(3) for output in agent.receive(bad, 0.001)])
    assert len(notices) == 1
    assert cause in notices[0].text
    assert not agent.trader.ledger.seen.any()

    agent.receive(generous, 0.002)
    assert agent.trader.ledger.seen[0] == pytest.approx(1)
    assert of(Decision, agent.poll(0.35))[0].status.dropped == 3


class Tapped(Network):
    """Keeps every message, and slips in those of an earlier run."""

    def __init__(self, scenario, earlier=()):
        super().__init__(Fleet(scenario))
        self.sent, self.earlier = [], earlier
        if earlier:
            for name in self.agents:
                self.start(name)

    def delays(self, message, receiver):
        self.sent.append((receiver, message))
        return super().delays(message, receiver)

    def run_step(self, step, measured, applied):
        self.leftovers = [(name, m) for name, m in self.earlier if m.step <= step + 1]
        return super().run_step(step, measured, applied)

    def deliver(self, name, message, now):
        while self.leftovers:
            super().deliver(*self.leftovers.pop(), now)
        super().deliver(name, message, now)


def test_messages_of_an_earlier_run_do_no_harm():
    list(close_loop(earlier := Tapped(load_scenario("tanks", steps=6))))
    scenario = load_scenario("tanks", steps=6, loss=1)
    for snapshot in close_loop(Tapped(scenario, earlier.sent)):
        assert all(status.share_max <= 0.5 + 1e-12 for status in snapshot.statuses.values())
    assert max(m.given.max() for _, m in earlier.sent) > 0.1


def test_an_earlier_start_is_ignored_once_a_later_one_is_heard():
    fleet = Fleet(load_scenario("tanks"))
    (agent, _), (_, message) = begun(fleet, "tank_1"), begun(fleet, "tank_2", start=20)
    agent.receive(message, 0.0)
    old = changed(message, start=19, given=message.given + 1, peer_start=(10, 0))
    agent.receive(old, 0.0)
    assert not agent.trader.ledger.seen.any()


def test_an_agent_hears_only_its_neighbours():
    list(close_loop(network := Tapped(load_scenario("tanks", steps=2))))
    assert {m.sender for name, m in network.sent if name == "tank_1"} == {"tank_2", "tank_4"}


def test_an_agent_whose_neighbour_still_moves_keeps_answering():
    fleet = Fleet(load_scenario("tanks"))
    agents = {name: Agent(view_of(fleet, name), start=10) for name in fleet.neighbours}
    queue = [a.begin(0, 0.0, 0.35, np.array([1.0, 0.64]))[0] for a in agents.values()]
    for message in queue:
        for name in fleet.neighbours[message.sender]:
            queue += of(Dual, agents[name].receive(message, 0.0))
    assert len(queue) == 8
    assert all(message.settled for message in queue[4:])

    last = next(message for message in queue[4:] if message.sender == "tank_2")
    assert not agents["tank_1"].receive(changed(last, round=2), 0.01)
    answer, *_ = agents["tank_1"].receive(changed(last, round=3, settled=False), 0.02)
    assert answer.round == 3


class Rig:
    """Runs agents by hand on one plant clock, each under step numbers of its own."""

    def __init__(self, lead=0.0):
        data = fleets.shipped("tanks_contended")
        data["models"]["double_tank"]["limits"] = {"q": [0, 0.8]}
        self.fleet = Fleet(parse_scenario(data))
        self.agents = [
            Agent(view_of(self.fleet, name), start=10, lead=lead) for name in data["agents"]
        ]
        self.rng, self.tick, self.notices = np.random.default_rng(0), 0, []

    def step(self, offsets=(), blind=()):
        """Give each agent a random level, so that shares change hands all the time."""
        now, offsets, outputs = 0.5 * self.tick, dict(offsets), []
        for agent in self.agents:
            state = self.rng.uniform([0.3, 0.2], [1.0, 0.6]) * (
                np.nan if agent.name in blind else 1
            )
            outputs += agent.begin(
                self.tick + offsets.get(agent.name, 0), now, now + 0.2, state, [0.3] * np.ones(1)
            )
        decisions, self.tick = {}, self.tick + 1
        while True:
            self.notices += of(Notice, outputs)
            messages, outputs = of(Dual, outputs), []
            if not messages:
                waking = [agent.wake_at for agent in self.agents if agent.wake_at is not None]
                if not waking:
                    return [decisions[agent] for agent in self.agents]
                now = min(waking)
            for agent in self.agents:
                heard = [m for m in messages if m.sender in self.fleet.neighbours[agent.name]]
                answers = [out for m in heard for out in agent.receive(m, now)] + agent.poll(now)
                for decision in of(Decision, answers):
                    decisions[agent] = decision
                outputs += answers


def total(decisions):
    return sum(decision.status.command[0] for decision in decisions)


@pytest.mark.parametrize("jump", [-1000, -2, 1, 3, 1000])
def test_a_clock_that_jumps_never_breaks_the_limit(jump):
    """The node reports a forward jump, which the agent cannot tell from a pause."""
    rig, seen = Rig(), []
    for tick in range(40):
        offset = jump if 5 <= tick < 22 else 0
        if (tick, jump > 0) in ((5, True), (22, False)):
            rig.agents[0].reset(rig.agents[0].trader.start + 1, 2**62)
        decisions = rig.step({"tank_1": offset})
        assert total(decisions) <= 2 + 1e-8
        seen.append(decisions[0].status)
    assert [status.mode for status in seen[4:14]] == [Mode.CONTROL] + [Mode.HOLD] * 8 + [
        Mode.CONTROL
    ]
    assert all(status.share_max == pytest.approx([0.5]) for status in seen[13:22])
    assert max(status.share_max for status in seen[25:]) > 0.55


def test_a_second_agent_of_one_name_is_reported_and_the_first_takes_over_again():
    rig = Rig()
    rig.step()
    rig.agents.append(Agent(view_of(rig.fleet, "tank_1"), start=20, last_traded=0))
    rig.step()
    first, neighbour, *_, second = (decision.status for decision in rig.step())
    assert (first.mode, second.mode) == (Mode.HOLD, Mode.CONTROL)
    assert first.duplicates == neighbour.duplicates == ("tank_1",)
    assert any(notice.error and "TWO AGENTS" in notice.text for notice in rig.notices)

    rig.agents.pop()
    steps = [rig.step() for _ in range(22)]
    assert max(map(total, steps)) <= 2 + 1e-8
    assert (steps[-1][0].status.mode, steps[-1][1].status.duplicates) == (Mode.CONTROL, ())


def test_a_blind_agent_alone_goes_to_fail_safe_lends_its_share_and_recovers():
    rig = Rig()
    steps = [rig.step(blind=["tank_1"] if 2 <= tick < 8 else []) for tick in range(9)]
    own = [decisions[0].status.mode for decisions in steps]
    assert own == [Mode.CONTROL] * 4 + [Mode.STALE] * 4 + [Mode.CONTROL]
    assert steps[5][0].status.command == [0.0]
    assert all(d.status.mode == Mode.CONTROL for decisions in steps for d in decisions[1:])
    assert 1.6 < max(map(total, steps[4:8])) <= 2 + 1e-8


def test_commands_that_land_in_any_order_around_the_guard_keep_the_limit():
    rig, before, worst_without = Rig(lead=0.5), np.zeros(4), 0.0
    for _ in range(15):
        decisions = rig.step()
        after = np.array([d.status.command[0] for d in decisions])
        first = np.array(
            [(d.status.command if d.interim is None else d.interim)[0] for d in decisions]
        )
        assert np.maximum(before, first).sum() <= 2 + 1e-8
        assert np.maximum(first, after).sum() <= 2 + 1e-8
        assert first == pytest.approx(np.minimum(before, after))
        worst_without, before = max(worst_without, np.maximum(before, after).sum()), after
    assert worst_without > 2.2


@pytest.mark.parametrize("method", ["pdgd", "admm"])
def test_a_failed_solve_never_reaches_the_plant(method, monkeypatch):
    scenario = load_scenario("tanks_contended", method=method, steps=6)
    steps = simulate(scenario)
    next(steps)
    with monkeypatch.context() as broken:
        for backend in BACKENDS.values():
            broken.setattr(backend, "solve", lambda *args: None)
        failed = next(steps)
    assert {status.mode for status in failed.statuses.values()} == {Mode.FAILED}
    assert not np.concatenate(list(failed.inputs.values())).any()
    assert [notice.error for _, notice in failed.notices] == [True] * 4
    assert {status.mode for status in next(steps).statuses.values()} == {Mode.CONTROL}


@pytest.mark.filterwarnings("error")
def test_step_sizes_that_diverge_are_reported_and_keep_the_limit():
    data = fleets.shipped("tanks_contended") | {"solver": {"alpha": 50, "beta": 50}}
    scenario = parse_scenario(data, steps=8)
    snapshots = list(simulate(scenario))
    assert worst_excess(scenario, snapshots) <= 1e-6
    assert any("diverge" in notice.text for s in snapshots for _, notice in s.notices)


def test_a_design_that_cannot_work_is_refused_by_name():
    with pytest.raises(
        ScenarioError, match=r"solver\.rho: Theorem 1 gives no step size for robot_1"
    ):
        simulate(parse_scenario(fleets.shipped("robots") | {"solver": {"rho": 0.5}}))
    with pytest.raises(ScenarioError, match=r"shared_limits\.gap_12: no input moves it"):
        simulate(parse_scenario(fleets.shipped("robots") | {"horizon": 1}))
