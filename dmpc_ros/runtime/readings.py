"""A driver's readings between two samples, and when each was taken. Times are nanoseconds."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Mapping

import numpy as np

from dmpc_ros.scenario.types import Array

SECOND = 10**9

_AHEAD = SECOND // 5  # a stamp further in the future is on another clock
_BEHIND = SECOND // 2  # so is a stamp older than both this and two periods
_KEPT = 128  # readings kept per sensor, in case the sample is taken late
_YEAR = 365 * 86_400 * SECOND


class Readings:
    """Buffers each sensor's readings. `simulated`: whether the ROS clock follows /clock.

    With `strict`, a reading is dropped if its stamp is too old or repeats the previous stamp.
    """

    def __init__(self, sensors: int, period: int, simulated: bool, strict: bool = False) -> None:
        self.strict, self._stamp = strict, 0
        self.sensors = sensors
        self.stamp_fault: str | None = None  # why the latest stamp was rejected
        self.other_epoch = False  # whether that stamp was a year or more off
        self.heard = False
        self._period = period
        self._simulated = simulated
        # A simulator's readings may arrive before the /clock message for their time.
        self._ahead = _AHEAD + (period if simulated else 0)
        self._behind = max(_BEHIND, 2 * period)
        self._held = [deque[tuple[int, float]](maxlen=_KEPT) for _ in range(sensors)]

    def store(self, values: Mapping[int, float], stamp: int, clock: int) -> None:
        """Buffer values by sensor index, arriving at `clock`. `stamp` is 0 if there is none."""
        self.heard = True
        if not values:
            return
        believed = stamp != 0 and -self._ahead <= clock - stamp <= self._behind
        self.stamp_fault = None if believed or stamp == 0 else self._explain(stamp, clock)
        self.other_epoch = 0 not in (stamp, clock) and abs(stamp - clock) >= _YEAR
        too_old = not believed and 0 < stamp < clock and not self.other_epoch
        repeated, self._stamp = stamp != 0 and stamp == self._stamp, stamp
        if self.strict and (too_old or repeated):
            return
        taken = min(stamp, clock) if believed else clock
        for sensor, value in values.items():
            self._held[sensor].appendleft((taken, value))

    def sample(self, clock: int) -> tuple[Array, Array]:
        """Return the newest values as of `clock`, NaN where none came, and their ages in periods.

        The buffers are then cleared.
        """
        values, ages = np.full(self.sensors, np.nan), np.zeros(self.sensors)
        for sensor, held in enumerate(self._held):
            if held:
                taken, value = min(held, key=lambda each: (each[0] > clock, abs(clock - each[0])))
                values[sensor], ages[sensor] = value, max(clock - taken, 0) / self._period
        self.forget()
        return values, ages

    def forget(self) -> None:
        """Clear the buffers, as is needed after the clock starts or jumps."""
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
