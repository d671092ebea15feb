"""The timetable of an agent on real drivers."""

import random
from types import SimpleNamespace

import numpy as np
import pytest

from dmpc_ros.agent.messages import Decision
from dmpc_ros.runtime.readings import SECOND
from dmpc_ros.runtime.timetable import Conclude, Sample, Send, Timetable

REST = np.array([0.0])


def at(seconds):
    return round(seconds * SECOND)


def decision(step, interim=None):
    """A decision whose command is its step, so that a test can tell where a command came from."""
    status = SimpleNamespace(step=step, command=np.array([float(step)]))
    return Decision(status, None if interim is None else np.array([interim]))


def actions(timetable, clock, interim=None, decides=True):
    """Return what is due, deciding when asked to."""
    due = []
    while (action := timetable.advance(clock)) is not None:
        if isinstance(action, Sample):
            timetable.sampled = action.step
        elif isinstance(action, Conclude) and decides:
            timetable.decide(decision(timetable.sampled, interim))
        due.append(action)
    return due


def actions_of(timetable, start, end, **how):
    """Wake exactly when asked, and return each action as (seconds, what)."""
    clock, table = at(start), []
    while clock <= at(end):
        for action in actions(timetable, clock, **how):
            what = action.values[0] if isinstance(action, Send) else type(action).__name__
            table.append((clock / SECOND, what))
        assert timetable.due > clock
        clock = timetable.due
    return table


def test_the_interim_lands_on_the_period_and_the_command_a_guard_later():
    assert actions_of(Timetable(0.5, REST), 99.8, 100.6, interim=-1.0) == [
        (99.8, 0.0),
        (100.25, "Sample"),
        (100.45, "Conclude"),
        (100.5, -1.0),
        (100.55, 201.0),
    ]


def test_hosts_that_start_apart_agree_on_steps():
    early, late = (
        actions_of(Timetable(0.1, REST), start, 1.8e9 + 2) for start in (1.8e9, 1.8e9 + 1)
    )
    assert len(late) > 20
    assert late[1:] == early[1 - len(late) :]


def test_a_long_period_samples_shortly_before_and_repeats_for_the_watchdog():
    table = actions_of(Timetable(900.0, REST), 800.5, 1000)
    assert (895.0, "Sample") in table
    sent = [(when, what) for when, what in table if isinstance(what, float)]
    assert np.diff([when for when, _ in sent]).max() == pytest.approx(1.0)
    assert all(what == (when >= 900) for when, what in sent)


def test_without_a_decision_the_rest_input_lands():
    timetable = Timetable(1.0, REST)
    actions_of(timetable, 0.0, 1.2)
    assert actions_of(timetable, 1.5, 2.2, decides=False)[-1] == (2.0, 0.0)
    timetable.decide(decision(2))
    assert [what for _, what in actions_of(timetable, 2.5, 3.0)] == ["Sample", "Conclude", 3.0]


def test_after_a_stall_the_old_command_is_never_sent():
    timetable = Timetable(1.0, REST)
    actions_of(timetable, 0.0, 0.95)
    rest, sample = actions(timetable, at(4.6))
    assert (rest.values, rest.missed, rest.status.step) == (REST, 4, 1)
    assert sample == Sample(5, at(4.9))


@pytest.mark.parametrize("period", [0.05, 2.0, 60.0])
def test_however_late_it_wakes_a_command_goes_only_in_its_own_step(period):
    chance, timetable, clock = random.Random(1), Timetable(period, REST), at(1000)
    landed = missed = 0
    for _ in range(3000):
        for action in actions(timetable, clock):
            if isinstance(action, Send):
                assert action.values[0] in (0, clock // at(period))
                landed += action.status is not None and not action.missed
                missed += action.missed
        clock += at(period * chance.expovariate(4))
    assert min(landed, missed) > 30
    assert landed + missed == pytest.approx((clock - at(1000)) / at(period), abs=3)


@pytest.mark.parametrize("jump", [-3600, -0.2, 0.2, 3600])
def test_a_jump_of_the_wall_clock_sends_the_rest_input_at_once(jump):
    timetable = Timetable(1.0, REST)
    actions_of(timetable, 5000.0, 5001.2)
    assert not timetable.observe(at(5001.2), at(7))
    assert not timetable.observe(at(5031.21), at(37))  # a stall, and a little slew
    assert timetable.observe(at(5031.21 + jump), at(37))
    assert timetable.advance(at(5031.21 + jump)).values is REST


def test_simulated_time_jumps_only_by_going_back():
    timetable = Timetable(1.0, REST, simulated=True)
    readings = [(10, 0), (10, 500), (900, 501), (899, 502)]
    assert [timetable.observe(at(a), at(b)) for a, b in readings] == [False, False, False, True]


def test_a_simulator_that_ticks_once_a_period_still_gets_its_commands():
    timetable, sent = Timetable(0.1, REST, simulated=True), []
    for tick in range(1, 6):
        timetable.observe(at(tick / 10), tick)
        due = actions(timetable, at(tick / 10), interim=-1.0)
        sent += [action.values[0] for action in due if isinstance(action, Send)]
    assert sent == [0, 2, 3, 4, 5]
