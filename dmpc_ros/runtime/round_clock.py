"""The clock on which an agent times its rounds: their timeouts, and their deadline."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from dmpc_ros.runtime.readings import SECOND

_ROUNDING = 1e-6  # seconds; more than a float loses of a time since 1970


class RoundClock:
    """The steady clock, `time.monotonic`."""

    def now(self) -> float:
        """Return the time in seconds."""
        return time.monotonic()

    def steady(self, moment: float) -> float:
        """Return the `time.monotonic` at which this clock will show `moment`, or else infinity."""
        return moment


class SimulatedRoundClock(RoundClock):
    """A simulator's clock, so that the rounds get more wall time the slower the simulator is.

    /clock may tick only a few times during the rounds, which is too coarse for their timeouts. So
    after a tick this clock runs on at the simulator's latest speed, for the length of that tick.
    """

    def __init__(
        self, read: Callable[[], int], most: int, steady: Callable[[], float] = time.monotonic
    ) -> None:
        """`read` gives the ROS time in ns. This clock leads that by `most` ns at most."""
        self._read, self._most, self._steady = read, most / SECOND, steady
        self._tick, self._ticked_at = 0.0, self._steady()
        self._speed, self._ahead = 1.0, 0.0

    def now(self) -> float:
        steady = self._follow()
        return self._tick + min((steady - self._ticked_at) * self._speed, self._ahead)

    def steady(self, moment: float) -> float:
        self._follow()
        if moment <= self._tick:
            return 0.0
        if moment >= self._tick + self._ahead:
            return math.inf  # the next tick is a message, which ends any wait
        return self._ticked_at + (moment - self._tick + _ROUNDING) / self._speed + _ROUNDING

    def _follow(self) -> float:
        tick, steady = self._read() / SECOND, self._steady()
        if stride := tick - self._tick:
            self._ahead = min(max(stride, 0.0), self._most)
            self._speed = abs(stride) / max(steady - self._ticked_at, _ROUNDING)
            self._tick, self._ticked_at = tick, steady
        return steady
