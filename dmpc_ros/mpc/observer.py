"""A steady Kalman filter for the state and a constant disturbance."""

from __future__ import annotations

import warnings

import numpy as np
from scipy.linalg import expm, logm, null_space

from dmpc_ros.mpc.lqr import Lqr, riccati_gain
from dmpc_ros.scenario.types import Array, Model

_SENSOR_VARIANCE = 0.01  # beside a process variance of 1, so the sensors are mostly believed


class Observer:
    """Estimates `x` and `d` in `x⁺ = A x + B u + d`, as deviations from the operating point.

    `d` has as many free directions as there are sensors, which is what removes steady
    offset (Pannocchia and Rawlings, 2003). It is learnt about as fast as the loop
    settles, so that a wrong model does not upset the loop.
    """

    def __init__(self, model: Model, lqr: Lqr, initial: Array, lead: float = 0.0) -> None:
        """Allow for commands that land `lead` periods after the state is sampled."""
        n = len(model.states)
        self._model, self._measured = model, list(model.measured)
        self.state: Array = initial.copy()
        self.disturbance: Array = np.zeros(n)
        self._tracking = False

        scale = lqr.scale[:n]
        A = model.A * scale / scale[:, None]
        C = np.eye(n)[self._measured]
        p = len(C)
        hidden = (A - np.eye(n)) @ np.delete(np.eye(n), self._measured, axis=1)
        directions = null_space(hidden.T)[:, :p] if p < n else np.eye(n)
        both = np.block([[A, directions], [np.zeros((p, n)), np.eye(p)]])
        sensors = np.hstack([C, np.zeros((p, p))])
        pace = np.clip(1 - lqr.radius, 0.1, 0.25)
        noise = _SENSOR_VARIANCE * np.eye(p)
        drift = np.diag([1.0] * n + [pace**2] * p)
        covariance = riccati_gain(both.T, sensors.T, drift, noise)[1]
        gain = np.linalg.solve(sensors @ covariance @ sensors.T + noise, sensors @ covariance).T
        gain = gain / scale[self._measured]
        self._state_gain = scale[:, None] * gain[:n]
        self._disturbance_gain = scale[:, None] * (directions @ gain[n:])

        whole = np.hstack([model.A, model.B, np.eye(n)])
        all_scales = np.concatenate([lqr.scale, scale])
        self._over_lead = _part_of_step(whole, all_scales, lead)
        self._late_input = _part_of_step(whole, all_scales, 1 - lead)[:, n:-n]

    def correct(self, measured: Array) -> None:
        """Take a measurement. The first after a gap says nothing about the disturbance."""
        error = measured - self.state[self._measured]
        if self._tracking:
            self.state = self.state + self._state_gain @ error
            self.disturbance = self.disturbance + self._disturbance_gain @ error
        else:
            self.state = self.state.copy()
            self.state[self._measured] = measured
        self._tracking = True

    def lose_track(self) -> None:
        """Note that the plant has moved in ways that the estimate has not followed."""
        self._tracking = False

    def advance(self, earlier: Array, applied: Array) -> None:
        """Move on one period, in which the input `applied` took over from `earlier`."""
        forced = self._model.B @ earlier + self._late_input @ (applied - earlier)
        self.state = self._model.A @ self.state + forced + self.disturbance

    def at_landing(self, applied: Array) -> Array:
        """Return the state at the moment when the next command replaces `applied`."""
        return self._over_lead @ np.concatenate([self.state, applied, self.disturbance])


def _part_of_step(whole: Array, scale: Array, fraction: float) -> Array:
    """Return the map from `(x, u, d)` to the state after a fraction of a period.

    It is exact for a model that a continuous one could have given, and interpolated for
    any other, such as a pure delay.
    """
    n, size = whole.shape
    step = np.vstack([whole, np.eye(size)[n:]]) * scale / scale[:, None]
    part = np.eye(size) + fraction * (step - np.eye(size))
    poles = np.linalg.eigvals(step[:n, :n])
    if 0 < fraction < 1 and not ((poles.real < 1e-6) & (np.abs(poles.imag) < 1e-6)).any():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # logm doubts errors far below what matters here
            part = expm(fraction * logm(step)).real
    return np.asarray(part * scale[:, None] / scale)[:n]
