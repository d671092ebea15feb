"""Delivers forecasts step by step, from received messages and from a simulation's events."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from dmpc_ros.runtime.signals.heard import ForecastLog, Received
from dmpc_ros.runtime.step_clock import StepClock
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.simulation.timeline import Timeline


class Due(NamedTuple):
    """The arguments of `FleetSignals.receive`. Times are seconds on the signals' `Timebase`."""

    forecast: Forecast
    step: int
    agent: str | None
    since: float  # from when its timeout counts


class Feed:
    """Feeds one signal store. `wanted(signal, agent)` filters; `agent` is None for the fleet."""

    def __init__(
        self,
        log: ForecastLog,
        timeline: Timeline,
        wanted: Callable[[str, str | None], bool] = lambda name, agent: True,
    ) -> None:
        self._log, self._timeline, self._wanted = log, timeline, wanted
        self._serial = self._next_event = 0

    def rewind(self) -> None:
        """Deliver every forecast again at the next `take`, for a newly created store."""
        self._serial = self._next_event = 0

    def take(self, step_clock: StepClock) -> list[Due]:
        """Return the forecasts not yet delivered as of the current step, oldest first."""
        found = []
        if step_clock.run:
            for step in range(self._next_event, step_clock.step + 1):
                time = step_clock.timebase.time(step)
                found += [Due(f, step, agent, time) for f, agent in self._timeline.forecasts(step)]
            self._next_event = step_clock.step + 1
        if self._serial != self._log.serial:
            new = [each for each in self._log if each.serial > self._serial]
            # Defer stamps from the future, as after a backward jump: they would never time out.
            past = [each for each in new if each.stamp <= step_clock.sampled_at + step_clock.tick]
            found += [on_timebase(each, step_clock) for each in past]
            if len(past) == len(new):
                self._serial = self._log.serial
        wanted = (each for each in found if self._wanted(each.forecast.name, each.agent))
        return sorted(wanted, key=lambda each: each.since)


def on_timebase(heard: Received, step_clock: StepClock) -> Due:
    """Convert a forecast's ROS times to the signals' timebase, identically in every process.

    A simulated run has its own calendar and speed. There a forecast counts as made at the first
    step after its stamp, and the delay from its stamp to its `start` is in simulated seconds.
    """
    coming = step_clock.timebase.time(min(step_clock.next_step(heard.stamp), step_clock.step))
    since, start = coming if step_clock.run else heard.stamp, heard.forecast.start
    start = coming if start is None else start + (since - heard.stamp)
    return Due(
        replace(heard.forecast, start=start, stamp=None), step_clock.step, heard.agent, since
    )
