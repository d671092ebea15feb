"""Hands out, step by step, the forecasts that were heard and those of a simulation's events."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from dmpc_ros.nodes.signals.heard import Heard, HeardLog
from dmpc_ros.nodes.step_clock import StepClock
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.simulation.timeline import Timeline


class Due(NamedTuple):
    """What `FleetSignals.receive` takes. Times are those of the timebase."""

    forecast: Forecast
    step: int
    agent: str | None
    since: float  # from when its timeout counts


class Feed:
    """Serves one store. `wanted` takes a signal's name and the agent that a forecast is for."""

    def __init__(
        self,
        log: HeardLog,
        timeline: Timeline,
        wanted: Callable[[str, str | None], bool] = lambda name, agent: True,
    ) -> None:
        self._log, self._timeline, self._wanted = log, timeline, wanted
        self.rewind()

    def rewind(self) -> None:
        """Hand out everything again, for a store that knows nothing."""
        self._serial = self._next_event = 0

    def take(self, step_clock: StepClock) -> list[Due]:
        """Return what is new for the step that is sampled now, the oldest first."""
        found = []
        if step_clock.run:
            for step in range(self._next_event, step_clock.step + 1):
                time = step_clock.timebase.time(step)
                found += [Due(f, step, agent, time) for f, agent in self._timeline.forecasts(step)]
            self._next_event = step_clock.step + 1
        if self._serial != self._log.serial:
            new = [each for each in self._log if each.serial > self._serial]
            # After the clock has gone back, one from its future would never time out.
            past = [each for each in new if each.stamp <= step_clock.sampled_at + step_clock.tick]
            found += [dated(each, step_clock) for each in past]
            if len(past) == len(new):
                self._serial = self._log.serial
        wanted = (each for each in found if self._wanted(each.forecast.name, each.agent))
        return sorted(wanted, key=lambda each: each.since)


def dated(heard: Heard, step_clock: StepClock) -> Due:
    """Put a message on the calendar of the signals, the same for whoever hears it, and whenever.

    A simulated run has a calendar and a speed of its own. There a message counts as made at the
    step after its stamp, and its start lies as many simulated seconds later as it says.
    """
    coming = step_clock.timebase.time(min(step_clock.coming(heard.stamp), step_clock.step))
    since, start = coming if step_clock.run else heard.stamp, heard.forecast.start
    start = coming if start is None else start + (since - heard.stamp)
    return Due(
        replace(heard.forecast, start=start, stamp=None), step_clock.step, heard.agent, since
    )
