"""Tells noise, jumps and lasting changes apart, in the innovations of one sensor.

An innovation is a reading minus its prediction.
"""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise
from statistics import median_low

_WINDOW = 48  # steps over which the noise is measured
_GATE = 4.5  # standard deviations within which an innovation counts as noise
_MEAN_RATE = 0.05  # the newest innovation's weight in their exponential moving average
_SUDDEN = 3.0  # a jump is this many times the size of the innovations before it
_FADING = 0.7  # the decay of that size per step
_MEDIAN_CHANGE = 0.6745 * math.sqrt(2)  # median |difference| of unit white noise samples
_STUCK = 1e-4  # a repeated reading that is off by this times the least step shows quantisation
_SAME, _MOST_STEPS = 1e-3, 20  # a multiple of the least move is this near to whole, and this small
_ENDLESS = 1e12
_EXACT = 1e-7  # an innovation below this fraction of the largest counts as 0
_ROUNDING = 1e-12  # relative to the reading


class Innovations:
    """The statistics of one sensor's recent innovations, in the sensor's units."""

    def __init__(self, noise: float) -> None:
        """`noise` is a lower bound on the estimate of the noise's standard deviation."""
        self.noise = self._least_noise = noise  # `noise` is the latest estimate
        self._recent = deque([0.0], maxlen=_WINDOW + 1)
        self._reading = math.nan
        self._least_move, self._confirmed = math.inf, False  # see `_resolution`
        self._unseen = 0.0  # the largest innovation of a reading that was the same as the last
        self._mean = self._size = self._jump = 0.0

    def judge(self, reading: float, innovation: float, consecutive: bool) -> float | None:
        """Return the surprise, or None for a jump of the state: a sudden, unrepeated innovation.

        The surprise is the innovation, or its running mean, over its noise gate: below 1 for noise.
        Only an innovation that is `consecutive`, one step after the last, can be called sudden.
        """
        # The first move may be a coarse sensor's least step, and so must teach nothing.
        consecutive |= self._least_move == math.inf
        floor = self._resolution(reading, innovation) + _ROUNDING * abs(reading)
        self._recent.append(innovation)
        self.noise = self._noise()
        gate = _GATE * self.noise

        size, repeated = abs(innovation), innovation * self._jump > 0
        expected = max(self._size, abs(self._jump)) if repeated else self._size
        if consecutive and size > max(gate + floor, _SUDDEN * expected):
            self._jump = innovation
            return None
        self._jump, self._size = 0.0, max(size, _FADING * self._size)
        self._mean += _MEAN_RATE * (innovation - self._mean)
        mean_gate = gate * math.sqrt(_MEAN_RATE / 2)
        return max(_ratio(size, gate + floor), _ratio(abs(self._mean), mean_gate + floor))

    def repeated(self, innovation: float) -> None:
        """Note a reading that repeats the last, and that the filter does not use."""
        self._unseen = max(self._unseen, abs(innovation))

    def _noise(self) -> float:
        """Estimate the noise's standard deviation. Smooth innovations give the lower bound."""
        sizes = sorted(map(abs, self._recent))
        if sizes[max(len(sizes) // 4, 1)] <= _EXACT * sizes[-1]:  # noise is never predicted exactly
            return self._least_noise
        changes = [b - a for a, b in pairwise(self._recent)]
        turns = sum([a * b < 0 for a, b in pairwise(changes)])
        if len(changes) < 2 or 3 * turns + 4 < len(changes):  # white noise turns two times in three
            return self._least_noise
        caution = 1 + 4 / len(changes) + (8 / len(changes)) ** 3  # inflates it for few samples
        return max(self._least_noise, caution * median_low(map(abs, changes)) / _MEDIAN_CHANGE)

    def _resolution(self, reading: float, innovation: float) -> float:
        """Return the quantisation step: the least move, once another is a multiple of it.

        It is 0 until a reading has also repeated while the model moved.
        """
        move, self._reading = abs(reading - self._reading), reading
        if move == 0:
            self.repeated(innovation)
        elif move > 0:
            small, large = sorted((move, self._least_move))
            multiple = large < _MOST_STEPS * small and abs(math.remainder(large / small, 1)) < _SAME
            self._confirmed = multiple or (self._confirmed and move > self._least_move)
            self._least_move = small
        coarse = self._confirmed and self._unseen > _STUCK * self._least_move
        return self._least_move if coarse else 0.0


def _ratio(size: float, gate: float) -> float:
    return size / gate if size < _ENDLESS * gate else _ENDLESS * (size > 0)
