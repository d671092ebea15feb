"""The rounds' clock under a simulator of any speed, against the simulator's true time."""

import math
import random

import pytest

from dmpc_ros.runtime.round_clock import SimulatedRoundClock


class Simulator:
    def __init__(self, most=0.01):
        self.time, self.wall = 0.0, 500.0
        read, most = lambda: round(self.time * 1e9), round(most * 1e9)
        self.clock = SimulatedRoundClock(read, most, lambda: self.wall)

    def tick(self, stride, wall):
        self.time, self.wall = self.time + stride, self.wall + wall
        return self.clock.now()


@pytest.mark.parametrize("speed", [0.001, 0.1, 1, 30])
@pytest.mark.parametrize("epoch", [5.0, 1.8e9])
def test_between_ticks_it_runs_at_the_simulators_speed_and_wakes_on_time(speed, epoch):
    sim = Simulator()
    sim.tick(epoch, 1.0)
    sim.tick(0.01, 0.01 / speed)
    assert sim.tick(0, 0.004 / speed) == pytest.approx(sim.time + 0.004, abs=1e-6)
    moment = sim.time + 0.007
    sim.wall = sim.clock.steady(moment)
    assert moment <= sim.clock.now() <= moment + 1e-4
    assert sim.clock.steady(sim.time + 0.02) == math.inf
    assert sim.clock.steady(sim.time - 1) <= sim.wall


def test_through_pauses_bursts_and_jumps_it_stays_with_the_simulator():
    chance, sim = random.Random(0), Simulator()
    for _ in range(2000):
        stride = chance.choice([0, 0, 0.001, 0.01, 0.01, 100, -3])
        now = sim.tick(stride, chance.choice([0, 1e-5, 0.01, 60]))
        assert -1e-6 <= now - sim.time <= 0.01 + 1e-6
