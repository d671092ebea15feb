"""The observer's fast gains when some sensors have no reading in some steps.

The tuned gains are those of steady Kalman filters that read every sensor in every step. Here the
same filters' Riccati recursions run on the readings that do come. Such a filter is stable as long
as those readings show every mode that does not decay (Anderson and Moore, 1981).
"""

from __future__ import annotations

import numpy as np

from dmpc_ros.mpc.estimation.tuning import Tuning
from dmpc_ros.scenario.types import Array, Mask

_STEADY = 48  # steps with all readings, after which the steady gains serve again


class FastGains:
    """Follows the covariances of the filters behind `Tuning.gains`."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self._covariances: list[Array] | None = None  # prior; None while they are the steady ones
        self._complete = 0  # steps in a row with all readings
        self._gap, self._blind = 1, 0  # steps between the last two readings, and since the last

    def step(self, read: Mask) -> Array:
        """Return the gains for a step in which these sensors are read, and go on to the next."""
        tuning, loop = self._tuning, self._tuning.loop
        self._complete = self._complete + 1 if read.all() else 0
        if self._complete and (self._covariances is None or self._complete > _STEADY):
            self._covariances = None
            return tuning.gains
        self._blind += 1
        if read.any():
            self._gap, self._blind = self._blind, 0
        # A model's error builds up over a gap, and passes for a disturbance. So with few readings
        # the disturbance is taken to drift more slowly, which keeps the loop's margins.
        drift = np.where(np.arange(len(loop.F)) < len(loop.A), 1, 1 / max(self._gap, self._blind))
        before, self._covariances = self._covariances or tuning.covariances, []
        gains = [loop.gain(P, read) for P in before]
        for P, gain, noise in zip(before, gains, tuning.process_noises, strict=True):
            kept = np.eye(len(P)) - gain @ loop.H
            after = kept @ P @ kept.T + gain @ gain.T
            self._covariances.append(loop.F @ after @ loop.F.T + noise * np.outer(drift, drift))
        return np.array(gains)
