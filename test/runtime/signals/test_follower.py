"""What the monitor makes of signals: each step's bound, who is to blame, and what it shows."""

import numpy as np
import pytest
from watched import Ticking, rooms, status

from dmpc_ros.agent.messages import Mode
from dmpc_ros.agent.notices import BELOW_FAIL_SAFE
from dmpc_ros.runtime.monitor.diagnostics import Level, agent_health
from dmpc_ros.runtime.monitor.scene.scene import Scene
from dmpc_ros.runtime.options import Options
from dmpc_ros.runtime.signals.follower import SignalFollower
from dmpc_ros.runtime.signals.heard import Delivery, ForecastLog
from dmpc_ros.runtime.step_clock import driver_clock
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.signal_types import Forecast


def room(power, share, **changes):
    shares = {"limits": ("supply",), "share_max": np.array([float(share)])}
    return status(state=[0], command=[power], target=[6, 6], **shares | changes)


class Watch:
    """A monitor of two rooms, with a period of 1 s, under a limit that times out in 5 s."""

    def __init__(self):
        data = rooms(1.0) | {"shared_limits": {"supply": {"max": "grid"}}}
        data["signals"] = {"grid": {"timeout": 5, "fallback": 2}}
        data["signals"]["most"] = {"topic": "most", "type": "std_msgs/msg/Float64"}
        data["models"]["room"]["limits"] = {"power": [0, "most"]}
        scenario = parse_scenario(data)
        self.log, self.fleet = ForecastLog(), Ticking(scenario)
        self.follower = SignalFollower(scenario, self.log)
        self.step_clock = driver_clock(1.0, Options(), sim_time=True)

    def hear(self, now, value, name="grid"):
        self.follower.sample(self.step_clock.at(self.step_clock.next_step(now) - 1))
        self.follower.expect(name, now)
        self.log.add(Forecast(name, [value]), None, Delivery.RELIABLE, now)

    def step(self, number, hall, attic):
        """Return the step's bound, and whether it is broken."""
        statuses = {"hall": hall, "attic": attic}
        for name, each in statuses.items():
            self.fleet.hear(name, each)
        self.fleet.totals = {"supply": hall.command[0] + attic.command[0]}
        self.fleet.signals, self.fleet.silent_signals = self.follower.finish(number, statuses)
        return self.fleet.bounds("supply")[1], bool(self.fleet.broken())


@pytest.fixture
def lowered():
    """The limit was 10, and is 6 from step 12 on."""
    watch = Watch()
    watch.hear(10.0, 10)
    watch.hear(11.0, 6)
    return watch


def test_a_step_keeps_the_bound_that_it_was_sampled_under(lowered):
    assert lowered.step(11, room(1, 5), room(1, 5)) == (10, False)
    assert lowered.step(12, room(1, 3), room(1, 5)) == (6, False)


def test_an_agent_that_has_not_heard_is_excused_until_its_own_news_times_out(lowered):
    lowered.hear(13.0, 6)
    verdicts = [lowered.step(k, room(3, 3), room(5, 5)) for k in (12, 13, 14, 15, 16)]
    assert verdicts == [(10, False)] * 3 + [(6, True)] * 2


def test_no_one_is_excused_once_all_have_heard(lowered):
    assert lowered.step(12, room(3, 3), room(3, 3)) == (6, False)
    assert lowered.step(13, room(3, 3), room(5, 5)) == (6, True)


@pytest.mark.parametrize("attic", [room(5, 3), room(8, 8)], ids=["its share", "the old limit"])
def test_going_over_is_a_breach_at_once(lowered, attic):
    assert lowered.step(12, room(3, 3), attic) == (6, True)


def test_a_rise_that_the_agents_heard_first_is_no_breach(lowered):
    lowered.hear(12.6, 14)  # just after the sample of step 13
    assert lowered.step(13, room(7, 7), room(7, 7)) == (14, False)


def test_after_the_clock_has_gone_back_no_news_of_its_future_counts(lowered):
    lowered.follower.sample(lowered.step_clock.at(3))
    assert lowered.step(3, room(1, 1), room(1, 1)) == (2, False)


def test_the_diagnostics_name_missing_and_stale_signals_and_a_bound_too_low(lowered):
    waiting = room(0, 3, mode=Mode.WAITING)
    lowered.step(12, waiting, waiting)
    assert agent_health(lowered.fleet, "hall").causes == ("no value yet of signal most",)
    lowered.hear(12.0, 4, "most")
    lowered.step(15, room(1, 3), room(1, 3))
    assert agent_health(lowered.fleet, "hall").level == Level.OK
    assert lowered.step(16, room(1, 1), room(1, 1)) == (2, False)
    assert agent_health(lowered.fleet, "hall").causes == ("stale signal, at its fallback: grid",)
    lowered.hear(16.0, -1)
    failed = room(0, 0, mode=Mode.FAILED, yielded=(BELOW_FAIL_SAFE,))
    assert lowered.step(17, failed, failed) == (-1, True)
    health = agent_health(lowered.fleet, "hall")
    assert (health.level, health.causes) == (Level.ERROR, (BELOW_FAIL_SAFE,))


def test_the_scene_shows_each_steps_bound_and_limits(lowered):
    scene = Scene(lowered.fleet)
    lowered.hear(11.2, 4, "most")
    lowered.step(12, room(3, 3), room(3, 3))
    texts = {getattr(shape, "text", "") for shape in scene.draw()}
    assert {"max 6", "power = 3.00 (max 4)"} <= texts
