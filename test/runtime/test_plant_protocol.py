"""Keeping in step with a simulated plant whose clock differs."""

import pytest

from dmpc_ros.runtime.plant_protocol import Latency, rank


def test_a_state_that_was_held_up_is_due_when_it_should_have_come():
    arrival, delays = Latency(0.5), [0.001] * 9 + [0.333, 0.002]
    for step, delay in enumerate(delays):
        due = arrival.due(1, 5000 + step / 2, step / 2 + delay)
        assert due == pytest.approx(step / 2 + 0.001)


@pytest.mark.parametrize("jump", [-60, 60])
def test_a_jump_of_the_plants_clock_is_soon_forgotten(jump):
    arrival = Latency(0.5)
    early = [k / 2 - arrival.due(1, k / 2 + jump * (k > 2), k / 2) for k in range(12)]
    assert min(early) == 0
    assert early[7:] == [0] * 5


def test_a_plant_under_way_outranks_an_older_one_that_still_calls_the_roll():
    assert rank(2, 0) > rank(1, -1) > rank(2, -1)
