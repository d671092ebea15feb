"""Maps step numbers to ROS time, and to the signals' calendar time."""

from __future__ import annotations

import math
from typing import NamedTuple

from dmpc_ros.runtime.options import Options
from dmpc_ros.runtime.plant_protocol import tick_of
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.signals.timebase import Timebase, simulated

_SECOND = 10**9
_LONGEST_LEAD = 5 * _SECOND


class StepClock(NamedTuple):
    """Step k is sampled at `sampled_at + (k − step) · tick`, in seconds of ROS time."""

    timebase: Timebase
    step: int
    sampled_at: float
    tick: float
    run: int = 0  # the simulated plant's run id, or 0 on real drivers

    def at(self, step: int, sampled_at: float | None = None) -> StepClock:
        """Return this clock anchored at another step, by default at its nominal sample time."""
        if sampled_at is None:
            sampled_at = self.sampled_at + (step - self.step) * self.tick
        return self._replace(step=step, sampled_at=sampled_at)

    def next_step(self, time: float) -> int:
        """Return the first step that is sampled at or after a time."""
        step = self.step + math.ceil((time - self.sampled_at) / self.tick)
        return max(step, 0) if self.run else step


def period_and_lead(period: float) -> tuple[int, int]:
    """Return the period and the lead (the time from sample to command), both in nanoseconds."""
    nanoseconds = max(round(period * _SECOND), 1)
    return nanoseconds, min(nanoseconds // 2, _LONGEST_LEAD)


def driver_clock(seconds: float, options: Options, sim_time: bool) -> StepClock:
    """Return the step clock of real drivers, whose period is `seconds`."""
    period, lead = period_and_lead(seconds)
    first = 0 if sim_time else -(-((options.started or 0) + lead) // period)
    timebase = Timebase(period / _SECOND, 0.0, first, agreed=sim_time or options.agents is None)
    return StepClock(timebase, first, (first * period - lead) / _SECOND, timebase.period)


def plant_clock(scenario: Scenario) -> StepClock:
    """Return a simulated plant's step clock. Its States supply `run` and `sampled_at` later."""
    return StepClock(simulated(scenario), 0, 0.0, tick_of(scenario))


def check_agreed_start(scenario: Scenario) -> None:
    """Raise ScenarioError if a hard limit's schedule needs hosts to share a start time."""
    for name in sorted(scenario.promised_signals):
        series = scenario.signals[name].series
        if series is not None and series.since == "start" and len(set(series.values)) > 1:
            raise ScenarioError(
                f"{scenario.source}: signals.{name}: it bounds a hard shared limit and counts from"
                " the run's start, on which hosts started with --agents do not agree. Use dates or"
                " times of day. To join a simulated run, leave out --no-plant"
            )
