"""Tells noise, jumps and lasting changes apart, in the innovations of one sensor.

An innovation is a reading minus its prediction.
"""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise
from statistics import median_low

_WINDOW = 48  # steps over which the noise is measured
_GATE = 4.5  # standard deviations that noise does not reach
_MEAN_RATE = 0.05  # at which the mean of the innovations forgets
_SUDDEN = 3.0  # a jump is this many times the size of the innovations before it
_FADING = 0.7  # of that size, in each step
_MEDIAN_CHANGE = 0.6745 * math.sqrt(2)  # between two samples of white noise of variance 1
_STUCK = 1e-4  # of its least move: a sensor that misses this much is one that counts in steps
_ENDLESS = 1e12
_EXACT = 1e-7  # of the largest innovation
_ROUNDING = 1e-12  # of a reading


class Innovations:
    """One sensor's recent past, in its own units."""

    def __init__(self, noise: float) -> None:
        """Take the least standard deviation of the noise."""
        self.noise = self._least_noise = noise  # the first is as last measured
        self._recent = deque([0.0], maxlen=_WINDOW + 1)
        self._reading = math.nan
        self._least_move = math.inf
        self._unseen = 0.0  # the largest innovation of a reading that was the same as the last
        self._mean = self._size = self._jump = 0.0

    def judge(self, reading: float, innovation: float) -> float | None:
        """Return the surprise, which noise alone keeps below 1, or None for a jump.

        A surprise is a jump of the state, unless the next step brings the same again.
        """
        floor = self._resolution(reading, innovation) + _ROUNDING * abs(reading)
        self._recent.append(innovation)
        self.noise = self._noise()
        gate = _GATE * self.noise

        size, repeated = abs(innovation), innovation * self._jump > 0
        expected = max(self._size, abs(self._jump)) if repeated else self._size
        if size > max(gate + floor, _SUDDEN * expected):
            self._jump = innovation
            return None
        self._jump, self._size = 0.0, max(size, _FADING * self._size)
        self._mean += _MEAN_RATE * (innovation - self._mean)
        mean_gate = gate * math.sqrt(_MEAN_RATE / 2)
        return max(_ratio(size, gate + floor), _ratio(abs(self._mean), mean_gate + floor))

    def _noise(self) -> float:
        """Return the innovations' standard deviation, as far as they zigzag as noise does."""
        sizes = sorted(map(abs, self._recent))
        if sizes[max(len(sizes) // 4, 1)] <= _EXACT * sizes[-1]:  # noise is never predicted exactly
            return self._least_noise
        changes = [b - a for a, b in pairwise(self._recent)]
        turns = sum([a * b < 0 for a, b in pairwise(changes)])
        if len(changes) < 2 or 3 * turns + 4 < len(changes):  # white noise turns two times in three
            return self._least_noise
        caution = 1 + 4 / len(changes) + (8 / len(changes)) ** 3  # few samples may all be small
        return max(self._least_noise, caution * median_low(map(abs, changes)) / _MEDIAN_CHANGE)

    def _resolution(self, reading: float, innovation: float) -> float:
        """Return the size of a sensor's steps, if it has stood still while the model moved."""
        move, self._reading = abs(reading - self._reading), reading
        resolution = self._least_move if self._unseen > _STUCK * self._least_move else 0.0
        if move > 0:
            self._least_move = min(self._least_move, move)
        elif move == 0:
            self._unseen = max(self._unseen, abs(innovation))
        return resolution


def _ratio(size: float, gate: float) -> float:
    return size / gate if size < _ENDLESS * gate else _ENDLESS * (size > 0)
