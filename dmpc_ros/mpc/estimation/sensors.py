"""Tells which of a step's readings are news, and which sensors have fallen silent."""

from __future__ import annotations

import math
from collections import deque

_GAPS = 3  # how many of the latest gaps between changes give a sensor's interval
_JITTER = 1.5  # a reading may come this many intervals after the last


class Sensor:
    """One sensor's history. Times are in steps.

    A slow sensor repeats its last value until it has a new one. Such a repeat says nothing about
    the present, and a filter that took it for a reading would learn a false disturbance. But a
    coarse sensor also repeats, and the plant may really stand still. So a repeat counts as a
    reading only once a new one is overdue, by the shortest of the latest gaps between changes.
    """

    def __init__(self, timeout: float, interval: float) -> None:
        """The model may stand in for `timeout`; at 0, not even for a repeat.

        `interval` is assumed until the value has changed.
        """
        self._timeout = timeout * (1 + 1e-9)
        self._gaps = deque([interval], maxlen=_GAPS)
        self._value = math.nan  # in the last step
        self._unchanged = self._unused = self._silent = 0
        self._heard = False

    @property
    def alive(self) -> bool:
        """Whether it has given a value within its timeout."""
        return self._heard and not self.timed_out

    @property
    def timed_out(self) -> bool:
        """Whether it has been silent for longer than its timeout."""
        return self._silent > self._timeout

    def lose_track(self) -> None:
        """Note that steps were skipped, so that the model cannot stand in until the next value."""
        self._value = math.nan
        if self._heard:
            self._silent = math.floor(self._timeout)

    def is_news(self, value: float) -> bool:
        """Take a step's value, or NaN if there is none. Say whether the filter should use it."""
        last, self._value = self._value, value
        self._unchanged, self._unused = self._unchanged + 1, self._unused + 1
        if math.isnan(value):
            self._silent += 1
            return False
        self._heard, self._silent = True, 0
        if value != last:
            if not math.isnan(last):
                self._gaps.append(self._unchanged)
            self._unchanged = 0
        elif self._timeout and self._unused + 1 <= _JITTER * min(self._gaps):
            return False
        self._unused = 0
        return True
