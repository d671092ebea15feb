"""A driver's readings between two samples, and when each was taken. Times are nanoseconds."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dmpc_ros.scenario.types import Array

SECOND = 10**9

_AHEAD = SECOND // 5  # a stamp further in the future is on another clock
_BEHIND = SECOND // 2  # so is a stamp older than both this and two periods
_JITTER = 1.25  # a slow sensor's next reading may come this many intervals after the last
_KEPT = 128  # readings kept per sensor, in case the sample is taken late
_YEAR = 365 * 86_400 * SECOND


@dataclass
class _Latest:
    """A sensor's last new reading. `interval` is the shorter of the two last gaps before it."""

    stamp: int = 0
    value: float = math.nan
    believed: bool = False
    arrived: int = 0
    gap: int = 0
    interval: int = 0

    def renew(self, stamp: int, value: float, believed: bool, clock: int) -> None:
        gap = max(stamp - self.stamp, 0) if self.stamp else 0
        self.interval, self.gap = min(gap, self.gap or gap), gap
        self.stamp, self.value, self.believed, self.arrived = stamp, value, believed, clock


class Readings:
    """Buffers each sensor's readings. `simulated`: whether the ROS clock follows /clock.

    A message that repeats a sensor's last stamp and value, or has an earlier stamp, is no new
    reading. With `strict`, nor is one whose stamp is too old, or repeats with another value.
    """

    def __init__(self, sensors: int, period: int, simulated: bool, strict: bool = False) -> None:
        self.strict = strict
        self.sensors = sensors
        self.stamp_fault: str | None = None  # why the latest stamp was rejected
        self.other_epoch = False  # whether that stamp was a year or more off
        self.heard = False
        self._period = period
        self._simulated = simulated
        # A simulator's readings may arrive before the /clock message for their time.
        self._ahead = _AHEAD + (period if simulated else 0)
        self._behind = max(_BEHIND, 2 * period)
        self._latest = [_Latest() for _ in range(sensors)]
        self._held = [deque[tuple[int, float]](maxlen=_KEPT) for _ in range(sensors)]

    def store(self, values: Mapping[int, float], stamp: int, clock: int) -> None:
        """Buffer values by sensor index, arriving at `clock`. `stamp` is 0 if there is none."""
        self.heard = True
        if not values:
            return
        believed = stamp != 0 and -self._ahead <= clock - stamp <= self._behind
        other_epoch = 0 not in (stamp, clock) and abs(stamp - clock) >= _YEAR
        too_old = not believed and 0 < stamp < clock and not other_epoch
        for sensor, value in values.items():
            latest, held = self._latest[sensor], self._held[sensor]
            # A stamp that is years off was perhaps set once, and says nothing of the reading.
            same = self.strict or (value == latest.value and not other_epoch)
            if stamp and stamp == latest.stamp and same:
                # Until its next reading is due, a slow sensor's repeat shows that it is alive.
                due = latest.arrived + _JITTER * latest.interval
                if latest.interval > self._period and clock <= due and not (held or self.strict):
                    held.appendleft((clock, value))
                continue
            if latest.believed and 0 < stamp < latest.stamp and clock - latest.stamp < self._behind:
                continue
            self.other_epoch = other_epoch
            self.stamp_fault = None if believed or stamp == 0 else self._explain(stamp, clock)
            latest.renew(stamp, value, believed, clock)
            if not (self.strict and too_old):
                held.appendleft((min(stamp, clock) if believed else clock, value))

    def sample(self, clock: int) -> tuple[Array, Array]:
        """Return the newest values as of `clock`, NaN where none came, and their ages in periods.

        The buffers are then cleared.
        """
        values, ages = np.full(self.sensors, np.nan), np.zeros(self.sensors)
        for sensor, held in enumerate(self._held):
            if held:
                taken, value = min(held, key=lambda each: (each[0] > clock, abs(clock - each[0])))
                values[sensor], ages[sensor] = value, max(clock - taken, 0) / self._period
            held.clear()
        return values, ages

    def forget(self) -> None:
        """Clear the buffers and the stamps, as is needed after the clock starts or jumps."""
        self._latest = [_Latest() for _ in range(self.sensors)]
        for held in self._held:
            held.clear()

    def _explain(self, stamp: int, clock: int) -> str:
        seconds = abs(stamp - clock) / SECOND
        gap = f"{seconds:.1f} s" if seconds < _YEAR / SECOND else "years"
        if self._simulated and clock == 0:
            return "ahead of our clock, which has not started: --use-sim-time needs /clock"
        if self._simulated and abs(stamp - time.time_ns()) < min(abs(stamp - clock), _YEAR):
            cause = "the driver seems to be on the wall clock; set its use_sim_time, or drop ours"
        elif not self._simulated and stamp < _YEAR:
            cause = "if the driver runs in a simulator, add --use-sim-time (use_sim_time:=true)"
        elif stamp > clock:
            cause = "synchronise the driver's clock with ours"
        else:
            cause = "the readings are that late, or the driver's clock needs synchronising"
        return f"{gap} {'ahead of' if stamp > clock else 'behind'} our clock: {cause}"
