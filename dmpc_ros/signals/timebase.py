"""Converts steps to times, and samples a time series at those steps."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np

from dmpc_ros.scenario.reading.tables.times.typical_year import time_of_year
from dmpc_ros.scenario.signal_types import Series
from dmpc_ros.scenario.types import Array, Scenario

DAY = 86_400.0


@dataclass(frozen=True)
class Timebase:
    """Step `k` begins at the POSIX time `zero + k · period`.

    On real drivers, steps are numbered from the clock, so `zero` is 0 and `first` is large.
    """

    period: float
    zero: float = 0.0
    first: int = 0  # the step at time 0 of a series that counts from the run's start
    agreed: bool = True  # whether every host of the fleet has the same `first`

    def time(self, step: int) -> float:
        """Return the POSIX time at which a step begins."""
        return self.zero + step * self.period

    @property
    def rounding(self) -> float:
        """The tolerance for comparing two times, in seconds."""
        return min(1e-3 * self.period, 1e-3)

    def clock(self, series: Series, steps: Array) -> Array:
        """Return the steps' start times on the series' own time axis; see `Series.since`."""
        if series.since == "start":
            return (steps - self.first) * self.period
        times = self.zero + steps * self.period
        if series.since == "epoch":
            return times
        wall = _wall_clock(times, series.zone)
        if series.since == "midnight":
            return wall % DAY
        late = wall + self.rounding  # so that a step just short of midnight is in the new day
        return wall + np.round(time_of_year(late, series.leap, back=True) - late)

    def sample(self, series: Series, linear: bool, steps: Array) -> Array:
        """Sample a series at the steps. One with a cycle wraps round; others hold their ends."""
        times, cycle = self.clock(series, steps), series.cycle
        if linear and cycle:
            return np.interp(times, series.times, series.values, period=cycle)
        if linear:  # NumPy copies what it interpolates, and a table may hold years
            first, last = np.searchsorted(series.times, [times.min(), times.max()])
            near = slice(max(first - 1, 0), last + 1)
            return np.interp(times, series.times[near], series.values[near])
        times = times + self.rounding
        places = np.searchsorted(series.times, times % cycle if cycle else times, side="right") - 1
        return series.values[places if cycle else np.maximum(places, 0)]


def simulated(scenario: Scenario) -> Timebase:
    """Return the timebase of a simulated run."""
    return Timebase(scenario.period, scenario.simulation.start or 0.0)


def _wall_clock(times: Array, zone: tzinfo) -> Array:
    def offset(time: float) -> float:
        shift = datetime.fromtimestamp(time, zone).utcoffset()
        return shift.total_seconds() if shift else 0.0

    # UTC offsets change only on the quarter hour, so look up one offset per quarter.
    quarters, places = np.unique((times + 1e-3) // 900, return_inverse=True)
    return np.asarray(times + np.array([offset(900 * q) for q in quarters.tolist()])[places])
