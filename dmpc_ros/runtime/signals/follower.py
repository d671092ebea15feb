"""Tracks every signal's value at each step, for the simulated plant or the monitor."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from dmpc_ros.agent.messages import Status
from dmpc_ros.runtime.signals.feed import Feed
from dmpc_ros.runtime.signals.grace import BoundHistory
from dmpc_ros.runtime.signals.heard import ForecastLog
from dmpc_ros.runtime.step_clock import StepClock
from dmpc_ros.scenario.rows import limit_rows
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.signals.fleet_signals import FleetSignals, SignalValues, audience
from dmpc_ros.signals.timebase import simulated
from dmpc_ros.simulation.timeline import Timeline

_MOST_STEPS = 256  # most steps that are sampled but not yet finished


class StepSignals(NamedTuple):
    """One step's signal values, and for each agent the needed signals that are stale or missing."""

    values: SignalValues
    silent: Mapping[str, list[str]]  # at their fallback, or NaN


class SignalFollower:
    """`sample` latches a step's values when the agents sample, and `finish` returns them later."""

    def __init__(self, scenario: Scenario, log: ForecastLog) -> None:
        self.step_clock: StepClock | None = None  # of the latest step
        self._scenario = scenario
        self._signals = FleetSignals(scenario, simulated(scenario))  # replaced at the first sample
        self._feed = Feed(log, Timeline(scenario))
        self._open: dict[int, tuple[StepClock, StepSignals]] = {}
        self._renewed: dict[tuple[str, str], float] = {}  # by agent and signal
        self._graces = [
            BoundHistory(scenario, row, log)
            for row in limit_rows(scenario)
            if row.hard and row.signal and scenario.signals[row.signal].timeout is not None
        ]
        self._needed = {name: _needed(scenario, name) for name in scenario.agents}

    def expect(self, signal: str, now: float) -> None:
        """Save a live limit's current forecasts. Call before logging a new one for `signal`."""
        for grace in self._graces:
            if grace.row.signal == signal:
                grace.remember(now)

    def sample(self, step_clock: StepClock) -> None:
        """Latch the values of all steps up to this one. Reset on a new run or a backward jump."""
        last, first = self.step_clock, step_clock.step
        if not self._scenario.has_signals:
            return
        if last is None or last.run != step_clock.run or step_clock.step < last.step:
            self._signals = FleetSignals(self._scenario, step_clock.timebase)
            self._feed.rewind()
            self._open.clear()
            self._renewed.clear()
        else:
            first = max(last.step + 1, step_clock.step - _MOST_STEPS)
        for step in range(first, step_clock.step + 1):
            self.step_clock = step_clock.at(step)
            self._open[step] = self.step_clock, self._read(self.step_clock)
            if len(self._open) > _MOST_STEPS:
                del self._open[next(iter(self._open))]

    def finish(self, step: int, statuses: Mapping[str, Status]) -> StepSignals | None:
        """Return a step's signals and the bounds to judge it by, or None if none were sampled."""
        if self.step_clock is None:
            return None
        if step > self.step_clock.step:
            self.sample(self.step_clock.at(step))
        if step in self._open:
            step_clock, signals = self._open.pop(step)
        else:  # from before the first sample
            step_clock = self.step_clock.at(step)
            signals = self._present(step_clock)
        bounds = dict(signals.values.bounds)
        for grace in self._graces:
            low, high = bounds[grace.row.limit]
            if grace.row.sign > 0:
                bounds[grace.row.limit] = low, grace.bound(step_clock, high, statuses)
            else:
                bounds[grace.row.limit] = grace.bound(step_clock, low, statuses), high
        return signals._replace(values=signals.values._replace(bounds=bounds))

    def _read(self, step_clock: StepClock) -> StepSignals:
        for due in self._feed.take(step_clock):
            self._signals.receive(*due)
            for agent in audience(self._scenario, due.forecast.name, due.agent):
                self._renewed[agent, due.forecast.name] = due.since
        return self._present(step_clock)

    def _present(self, step_clock: StepClock) -> StepSignals:
        values = self._signals.at(step_clock.step)
        silent = {
            agent: [name for name in names if self._is_silent(agent, name, values, step_clock)]
            for agent, names in self._needed.items()
        }
        return StepSignals(values, silent)

    def _is_silent(
        self, agent: str, name: str, values: SignalValues, step_clock: StepClock
    ) -> bool:
        signal, value = self._scenario.agents[agent].signals[name], values.agents[agent][name]
        if value != signal.fallback:
            return math.isnan(value)
        timebase = step_clock.timebase
        believed = timebase.agreed or name not in self._scenario.promised_signals
        start = timebase.time(timebase.first) if signal.series and believed else -math.inf
        since = self._renewed.get((agent, name), start)
        return since <= values.time + timebase.rounding - (signal.timeout or math.inf)


def _needed(scenario: Scenario, agent: str) -> list[str]:
    spec = scenario.agents[agent]
    limits = [scenario.shared_limits[name] for name in spec.model.uses]
    bounds = {name for each in limits for name in (each.low_signal, each.high_signal) if name}
    return sorted(spec.model.signal_names | {*spec.setpoint_signals.values()} | bounds)
