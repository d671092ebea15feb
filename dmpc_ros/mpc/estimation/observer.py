"""A Kalman filter for the state and a constant disturbance, with higher gain on large errors."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from scipy.linalg import block_diag

from dmpc_ros.mpc.arrays import total
from dmpc_ros.mpc.estimation.innovations import Innovations
from dmpc_ros.mpc.estimation.motion import Motion, Period
from dmpc_ros.mpc.estimation.tuning import tune
from dmpc_ros.mpc.lqr import Lqr
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import Array

OLDEST = 4  # periods; an older reading is taken to be this old


class Observer:
    """Estimates `x` and `d` in `x⁺ = A x + B u + d`, as deviations from the operating point.

    Each sensor's gain depends on its innovation. Noise gets the Kalman gain. A jump resets only the
    measured state, or the states behind a measured output. A lasting change gets a faster gain, and
    goes into the estimate of `d`.
    """

    def __init__(self, model: LinearModel, lqr: Lqr, initial: Array, lead: float = 0.0) -> None:
        """Commands take effect `lead` periods after the state is sampled."""
        n = len(model.states)
        self._measured, self._scale = np.array(model.measured), lqr.scale[:n]
        self._origin = model.operating_point[self._measured]
        self._tuning = tune(model, lqr)
        self._motion = Motion(model.A, model.B, lqr.scale, lead, model.layout.lift)
        self._held, self._named = model.layout.held, len(model.layout.named)
        self._sensors = [Innovations(noise) for noise in model.sensor_noise.tolist()]
        self._covariance, loop = self._tuning.covariance, self._tuning.loop
        self._identity, self._jumps = np.eye(len(loop.F)), np.vstack([loop.jump, loop.H.T[n:]])
        self._sensor_scale = self._scale[self._measured]
        # From the filter's variables to the state and the disturbance.
        self._physical = block_diag(np.diag(self._scale), self._scale[:, None] * loop.directions)
        # From the filter's variables to the state and the LQR inputs.
        self._effect = lqr.scale[:, None] * np.vstack([self._identity[:n], loop.law])
        self.jitter: Array | None = None  # see `Estimate`
        self._past: deque[Period] = deque(maxlen=OLDEST)  # the latest first
        self._tracking = False
        self.state: Array = initial.copy()
        self.disturbance: Array = np.zeros(n)
        self._known: Array = np.zeros(n)

    def expect(self, push: Array) -> None:
        """Set what the known disturbances add to the state per step, from the last sample on."""
        self._known = push

    @property
    def _push(self) -> Array:
        return self.disturbance + self._known

    def correct(self, measured: Array, inputs: Array, age: Array | None = None) -> None:
        """Correct with readings `age` periods old. The first after a gap count as jumps."""
        tuning, n = self._tuning, len(self.state)
        if age is None:
            innovation = measured - self.state[self._measured]
        else:
            age = np.clip(age, 0, OLDEST)
            known = np.minimum(age, len(self._past))
            innovation = self._carried(measured, inputs, age - known) - self._predicted(known)
        P, gain = self._covariance, self._jumps.copy()
        if self._tracking:
            kalman = tuning.loop.gain(P)
            readings, misses = (measured + self._origin).tolist(), innovation.tolist()
            for i, sensor in enumerate(self._sensors):
                surprise = sensor.judge(readings[i], misses[i])
                if surprise is not None:
                    gain[:, i] = tuning.gain(i, surprise, kalman[:, i])
            noise = [sensor.noise for sensor in self._sensors]
            moves = self._effect.dot(kalman * (noise / self._sensor_scale)) if any(noise) else None
            self.jitter = None if moves is None else total(moves.T**2) ** 0.5
        # The Joseph form holds for any gain, so later steps average out a fast gain's noise.
        kept = self._identity - gain.dot(tuning.loop.H)
        self._covariance = kept.dot(P).dot(kept.T) + gain.dot(gain.T)
        self._tracking = True

        change = self._physical.dot(gain.dot(innovation / self._sensor_scale))
        shift = change[:n]
        self.state, self.disturbance = self.state + shift, self.disturbance + change[n:]
        for period in self._past:  # or a delayed reading would apply this correction again
            np.add(period.state, shift, period.state)

    def lose_track(self, applied: Array) -> None:
        """Drop the history after a gap in the readings, and set all past inputs to `applied`."""
        self.state = np.concatenate(
            [self.state[: self._named], self._held[self._named :] @ applied]
        )
        self._tracking = False
        self._past.clear()

    def advance(self, earlier: Array, applied: Array) -> None:
        """Predict one period ahead, in which the input changed from `earlier` to `applied`."""
        self._past.appendleft(Period(self.state.copy(), earlier, applied, self._push))
        self.state = self._motion.after(self._past[0])
        F = self._tuning.loop.F
        self._covariance = F.dot(self._covariance).dot(F.T) + self._tuning.process_noise

    def at_landing(self, applied: Array) -> Array:
        """Return the state at the moment when the next command replaces `applied`."""
        return self._motion.at_landing(self.state, applied, self._push)

    def _carried(self, measured: Array, inputs: Array, periods: Array) -> Array:
        """Propagate readings that predate the stored history by `periods`, to its start."""
        if not periods.any():
            return measured
        start = self._past[-1] if self._past else Period(self.state, inputs, inputs, self._push)
        miss = (measured - start.state[self._measured]) / self._scale[self._measured]
        state = start.state + self._scale * (self._tuning.loop.jump @ miss)
        before = start._replace(state=state, applied=start.earlier)
        pairs = zip(self._measured, periods.tolist(), strict=True)
        return np.array([self._motion.after(before, time)[i] for i, time in pairs])

    def _predicted(self, age: Array) -> Array:
        """Return what each sensor should have read, at the time of its reading."""
        readings = self.state[self._measured]
        for periods in set(age[age > 0].tolist()):
            back = math.ceil(periods)
            then = self._motion.after(self._past[back - 1], back - periods)
            readings = np.where(age == periods, then[self._measured], readings)
        return readings
