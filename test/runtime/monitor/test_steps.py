"""From statuses to steps, totals and rows."""

import random

import numpy as np
import pytest
from watched import Ticking, carts, status, tanks

from dmpc_ros.agent.messages import Mode
from dmpc_ros.runtime.monitor.snapshots import SnapshotBuilder
from dmpc_ros.runtime.monitor.steps import Step, StepSorter, step_totals

FIRST = 3_600_000_000  # as numbered by the clock


class Listener:
    def __init__(self, own=None, free_running=True):
        self.fleet = Ticking(tanks(), own=own)
        self.steps = StepSorter(self.fleet, free_running=free_running)
        self.taken = []

    def hear(self, name, step):
        self.fleet.hear(name, status(step))
        self.steps.add(name, status(step))

    def run(self, steps, agents=(1, 2, 3, 4)):
        for step in steps:
            for i in agents:
                self.hear(f"tank_{i}", step)
            self.wait(5)

    def wait(self, ticks):
        for _ in range(ticks):
            self.fleet.wait(0.1)
            self.taken += self.steps.take()

    def numbers(self):
        return [step.number for step in self.taken]


def test_a_step_comes_out_as_soon_as_it_is_whole():
    listener = Listener()
    listener.run([FIRST], agents=(1, 2, 3))
    assert not listener.taken
    listener.hear("tank_4", FIRST)
    assert [len(step.statuses) for step in listener.steps.take()] == [4]


@pytest.mark.parametrize("seed", range(20))
def test_lost_and_delayed_statuses_never_mix_steps_or_leave_gaps(seed):
    rng, listener = random.Random(seed), Listener()
    listener.run([0])
    arrivals = [
        (5 * (step - 1) + rng.randrange(5) + lag, step, f"tank_{i + 1}")
        for i, lag in enumerate(rng.choices(range(3), k=4))
        for step in range(1, 60)
        if step == 59 or rng.random() > 0.2
    ]
    for tick in range(300):
        for _, step, name in (arrival for arrival in arrivals if arrival[0] == tick):
            listener.hear(name, step)
        listener.wait(1)
    assert listener.numbers() == list(range(60))
    assert all(s.step == step.number for step in listener.taken for s in step.statuses.values())
    assert sum(len(step.statuses) for step in listener.taken[1:]) >= 0.97 * len(arrivals)


@pytest.mark.parametrize("survivors", [(2, 3, 4), ()])
def test_steps_go_on_past_dead_agents_and_take_them_back(survivors):
    listener = Listener()
    listener.run(range(5))
    listener.run(range(5, 25), survivors)
    assert len(listener.taken) >= 21
    listener.run(range(25, 30))
    assert listener.numbers() == list(range(30))
    assert [len(s.statuses) for s in listener.taken] == [4] * 5 + [len(survivors)] * 20 + [4] * 5


def test_no_steps_are_made_up_after_a_simulated_plant_has_stopped():
    listener = Listener(free_running=False)
    listener.run(range(5))
    listener.wait(100)
    assert listener.numbers() == list(range(5))


@pytest.mark.parametrize("after", [0, FIRST - 3, FIRST + 10**6])
def test_steps_follow_a_jump_of_the_clock(after):
    listener = Listener()
    before, later = [*range(FIRST, FIRST + 5)], [*range(after, after + 5)]
    listener.run(before + later)
    assert listener.numbers() == before + later
    assert [step.after_jump for step in listener.taken] == [i == 5 for i in range(10)]
    assert all(len(step.statuses) == 4 for step in listener.taken)


@pytest.mark.parametrize("skew", [-(10**6), -20, 20, 10**6])
def test_a_wrong_clock_on_another_host_does_not_disturb_this_one(skew):
    listener = Listener(own=["tank_1", "tank_2", "tank_3"])
    for step in range(FIRST, FIRST + 40):
        listener.hear("tank_4", step + skew)
        listener.run([step], agents=(1, 2, 3))
    listener.taken += listener.steps.take(flush=True)
    assert listener.numbers() == list(range(FIRST, FIRST + 40))
    assert all(step.statuses.keys() >= set(listener.fleet.own) for step in listener.taken)


def test_a_total_counts_a_silent_agent_at_fail_safe_and_not_at_another_step():
    fleet = Ticking(tanks())
    fleet.hear_all(step=8, command=[0.6])
    heard = {"tank_1": status(7, command=[0.5]), "tank_2": status(7, command=[0.25])}
    assert step_totals(fleet, heard) == {"total_inflow": 0.75}


def test_a_total_of_states_counts_a_silent_agent_where_it_was_last_seen():
    fleet = Ticking(carts(2))
    fleet.hear("cart_0", status(state=[0.5, 0.0], limits=("gap_1",), usage=[-0.5]))
    heard = {"cart_1": status(state=[3.0, 0.0], limits=("gap_1",), usage=[3.0])}
    assert step_totals(fleet, heard) == {"gap_1": 2.5}


def test_rows_start_at_the_first_measurement_and_count_from_zero():
    rows = SnapshotBuilder(Ticking(tanks(), own=["tank_1", "tank_2"]), most=2)
    waiting, good = status(mode=Mode.WAITING), status(state=[1.5, 0.5], command=[0.4])
    assert rows.snapshot(Step(FIRST, {"tank_1": waiting, "tank_3": good})) is None
    first = rows.snapshot(Step(FIRST + 1, {"tank_1": waiting, "tank_2": good, "tank_3": good}))
    assert (first.step, list(first.states)) == (0, ["tank_1", "tank_2"])
    assert np.isnan(first.states["tank_1"]).all()
    assert first.states["tank_2"].tolist() == [1.5, 0.5]
    second = rows.snapshot(Step(7, {}, after_jump=True))
    assert (second.step, second.unheard) == (1, {"tank_1", "tank_2"})
    assert "jumped" in second.notices[0][1].text
    assert rows.snapshot(Step(8, {"tank_2": good})) is None
