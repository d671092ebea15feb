"""Detects a target that the shared limits rule out for good, rather than only delay.

An agent does not know the others' targets. It sees its shortfall (the target's use minus its share)
and the price. If the shortage is only a transient, one of the two decays to zero.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from dmpc_ros.scenario.types import Array

_SHORTEST_WINDOW = 5  # steps
_NEGLIGIBLE = 1e-3  # of an equal share
# The relative change between two windows below which a value is constant: for the shortfall, and
# for the price, which the rounds settle less finely.
_FLAT = np.array([[1e-4], [2e-3]])
_LEVEL = 0.4  # a value has levelled off if its extrapolated change is below this fraction of it
_LEVEL_WINDOWS = 3  # level windows in a row, so that a fast transient is not taken for steady state
_PATIENCE = 20  # windows, after which a value that still rises counts as level


class Shortage:
    """Filters noise by averaging shortfall and price over windows of half a horizon."""

    def __init__(self, horizon: int, users: Array) -> None:
        """Take the number of users of each row."""
        self._window, self._negligible = max(horizon // 2, _SHORTEST_WINDOW), _NEGLIGIBLE / users
        self.lasting = False
        self._steps = 0
        self._latest: list[tuple[Array, Array]] = []
        self._means: deque[Array] = deque(maxlen=_LEVEL_WINDOWS + 2)

    def forget(self) -> None:
        """Start again, as after a new set-point."""
        self.lasting, self._steps, self._latest = False, 0, []
        self._means.clear()

    def add(self, lack: Array, price: Array) -> None:
        """Record a step's shortfall, in headrooms, and price for each shared row."""
        self._latest.append((lack, price))
        self._steps += 1
        if self._steps % self._window:
            return
        mean, self._latest = np.array(self._latest).sum(axis=0) / self._window, []
        short = (mean[0] > self._negligible) & (mean[1] > 0)
        if short.any():
            self._means.append(mean * short)
            self.lasting |= len(self._means) == self._means.maxlen and self._levelled_off()
        else:
            self.forget()

    def _levelled_off(self) -> bool:
        """Say whether shortfall and price of some row both extrapolate to a positive value."""
        means = np.array(self._means)
        changes, values = np.diff(means, axis=0), means[2:]
        before, change = np.abs(changes[:-1]), np.abs(changes[1:])
        # An overshoot dies away unevenly, so all but the latest change face the largest before.
        before[:-1] = np.maximum.accumulate(before[:-1])
        # The rest of a geometric series is change² / (before − change).
        level = (change <= _FLAT * values) | (change**2 < _LEVEL * values * (before - change))
        if self._steps >= _PATIENCE * self._window:
            level |= changes[1:] > 0
        return bool((level & (values > 0)).all(axis=(0, 1)).any())
