"""A Kalman filter for the state and a constant disturbance, with higher gain on large errors."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from scipy.linalg import block_diag

from dmpc_ros.mpc.arrays import total
from dmpc_ros.mpc.estimation.gains import FastGains
from dmpc_ros.mpc.estimation.innovations import Innovations
from dmpc_ros.mpc.estimation.motion import Motion, Period
from dmpc_ros.mpc.estimation.tuning import tune
from dmpc_ros.mpc.lqr import Lqr
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import Array, Mask

OLDEST = 4  # periods; an older reading is taken to be this old
_EXACT = 1e-9  # in `Lqr.scale`: a smaller innovation is a rounding error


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
        self._read = np.ones(len(self._sensors), bool)  # in the last step
        self._fast = FastGains(self._tuning)
        self._tracked = [False] * len(self._sensors)  # whether the estimate follows each sensor
        self.state: Array = initial.copy()
        self.disturbance: Array = np.zeros(n)
        self._known: Array = np.zeros(n)

    def expect(self, push: Array) -> None:
        """Set what the known disturbances add to the state per step, from the last sample on."""
        self._known = push

    @property
    def _push(self) -> Array:
        return self.disturbance + self._known

    def correct(
        self, measured: Array, news: list[bool], inputs: Array, age: Array | None = None
    ) -> None:
        """Correct with readings `age` periods old, which are NaN where there is none.

        A reading that is not `news` repeats an earlier one, and is used only if it was predicted.
        """
        tuning, n, present = self._tuning, len(self.state), ~np.isnan(measured)
        measured = np.where(present, measured, self.state[self._measured])
        if age is None:
            innovation = measured - self.state[self._measured]
        else:
            age = np.clip(age * present, 0, OLDEST)
            known = np.minimum(age, len(self._past))
            innovation = self._carried(measured, inputs, age - known) - self._predicted(known)
        read = present
        if not all(news):
            read = present & (news | (np.abs(innovation) <= _EXACT * self._sensor_scale))
            for i in np.flatnonzero(present & ~read):
                self._sensors[i].repeated(innovation[i])
        P, gain = self._covariance, self._gain(measured + self._origin, innovation, read)
        # The Joseph form holds for any gain, so later steps average out a fast gain's noise.
        kept = self._identity - gain.dot(tuning.loop.H)
        self._covariance = kept.dot(P).dot(kept.T) + gain.dot(gain.T)

        change = self._physical.dot(gain.dot(innovation / self._sensor_scale))
        shift = change[:n]
        self.state, self.disturbance = self.state + shift, self.disturbance + change[n:]
        for period in self._past:  # or a delayed reading would apply this correction again
            np.add(period.state, shift, period.state)

    def _gain(self, readings: Array, innovation: Array, read: Mask) -> Array:
        """Return the gain for the sensors that are `read`. The first after a gap is a jump."""
        tuning, whole, n = self._tuning, bool(read.all()), len(self.state)
        gain = self._jumps.copy()
        if not whole:
            gain[:n] = tuning.loop.jump_to(read)
        if any(self._tracked):
            kalman = tuning.loop.gain(self._covariance, None if whole else read)
            faster, values, misses = self._fast.step(read), readings.tolist(), innovation.tolist()
            for i, sensor in enumerate(self._sensors):
                if read[i] and self._tracked[i]:
                    surprise = sensor.judge(values[i], misses[i], self._read[i])
                    if surprise is not None:
                        gain[:, i] = tuning.gain(surprise, kalman[:, i], faster[:, :, i])
            noise = [sensor.noise for sensor in self._sensors]
            moves = self._effect.dot(kalman * (noise / self._sensor_scale)) if any(noise) else None
            self.jitter = None if moves is None else total(moves.T**2) ** 0.5
        self._read = read
        self._tracked = (read | self._tracked).tolist()
        return gain

    def lose_sensor(self, sensor: int) -> None:
        """Note that a sensor has been silent for too long to judge its next reading."""
        self._tracked[sensor] = False

    def lose_track(self, applied: Array) -> None:
        """Drop the history after a gap in the readings, and set all past inputs to `applied`."""
        self.state = np.concatenate(
            [self.state[: self._named], self._held[self._named :] @ applied]
        )
        self._tracked = [False] * len(self._sensors)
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
