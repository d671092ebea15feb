"""Tells a target that the fleet cannot afford from one that an agent only has to wait for.

An agent does not know the others' targets. It sees how much of a row its own target
lacks, and the row's price. While it waits its turn, one of the two is on its way to zero.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from dmpc_ros.scenario.types import Array

_SHORTEST_WINDOW = 5  # steps
_NEGLIGIBLE = 1e-3  # of an equal share
_FLAT = 1e-4  # of a value: a smaller fall from one window to the next is none
_LEVEL = 0.1  # of a value: it has levelled off when no more than this is still to go
_VERDICTS = 3  # windows in a row, so that the end of a fast transient does not pass for rest


class Shortage:
    """Follows the means of lack and price over windows of about a horizon."""

    def __init__(self, horizon: int, users: Array) -> None:
        """Take the number of users of each row."""
        self._window, self._negligible = max(horizon, _SHORTEST_WINDOW), _NEGLIGIBLE / users
        self.forget()

    def forget(self) -> None:
        """Start again, as after a new set-point."""
        self.lasting = False
        self._steps = 0
        self._sum = np.zeros((2, len(self._negligible)))
        self._means: deque[Array] = deque(maxlen=_VERDICTS + 2)

    def add(self, lack: Array, price: Array) -> None:
        """Take in a step: for each row, what the target needs beyond what the agent has."""
        short = (lack > self._negligible) & (price > 0)
        if not short.any():
            self.forget()
            return
        self._sum += np.where(short, [lack, price], 0.0)
        self._steps += 1
        if self._steps % self._window == 0:
            self._means.append(self._sum / self._window)
            self._sum = np.zeros_like(self._sum)
            self.lasting |= len(self._means) == self._means.maxlen and self._levelled_off()

    def _levelled_off(self) -> bool:
        """Say whether on some row both would stay up, if their falls went on shrinking alike."""
        means = np.array(self._means)
        falls, values = -np.diff(means, axis=0), means[2:]
        before, fall = falls[:-1], falls[1:]
        # The rest of a geometric series is fall² / (before − fall).
        level = (fall <= _FLAT * values) | (fall**2 < _LEVEL * values * (before - fall))
        return bool((level & (values > 0)).all(axis=(0, 1)).any())
