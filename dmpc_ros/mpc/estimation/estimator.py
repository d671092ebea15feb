"""Estimates a plan's initial state from readings that may be missing or implausible."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dmpc_ros.mpc.arrays import peak
from dmpc_ros.mpc.estimation.observer import Observer
from dmpc_ros.mpc.lqr import Lqr
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import AgentSpec, Array

_COAST = 2  # steps without a reading for which the model's prediction is still used
_ABSURD = 1e12  # in `Lqr.scale`: a reading this far from the operating point is discarded


class Measurement(NamedTuple):
    """The sensor data at the start of a step, in physical units."""

    readings: Array | None  # of the measured states
    applied: Array | None = None  # what the plant received, if known; else the last command
    age: Array | None = None  # of each reading, in periods


class Estimate(NamedTuple):
    """The plant when the next command takes effect, as deviations from the operating point."""

    state: Array
    previous: Array  # the inputs until then
    disturbance: Array  # added to the state in each step
    fresh: bool  # based on a reading that is recent enough for control
    measured_once: bool
    jitter: Array | None = None  # standard deviation of each state's and input's step due to noise


class Estimator:
    """Keeps one plant's estimate from step to step."""

    def __init__(self, spec: AgentSpec, lqr: Lqr, lead: float = 0.0) -> None:
        """Commands take effect `lead` periods after the state is sampled."""
        model, n = spec.model, len(spec.model.states)
        assert isinstance(model, LinearModel)
        state_origin, self._input_origin = np.split(model.operating_point, [n])
        self._sensor_origin = state_origin[list(model.measured)]
        self._plausible = _ABSURD * lqr.scale[list(model.measured)]
        self._observer = Observer(model, lqr, spec.initial - state_origin, lead)
        self._earlier = self._previous = model.rest_input - self._input_origin
        self._blind, self._measured_once = 0, False
        self._layout, self._applied = model.layout, [self._previous]  # the latest first

    @property
    def _fresh(self) -> bool:
        return self._measured_once and self._blind <= _COAST

    def update(self, measurement: Measurement, consecutive: bool) -> Estimate:
        """Return a new step's estimate. It is `consecutive` if it directly follows the last."""
        observer, (readings, applied, age) = self._observer, measurement
        if applied is not None and len(applied) == len(self._previous) and peak(applied) < np.inf:
            self._previous = applied - self._input_origin
        if self._fresh and consecutive:
            observer.advance(self._earlier, self._previous)
            self._applied = [self._previous, *self._applied[: max(self._layout.delay)]]
        else:
            observer.lose_track(self._previous)
            self._applied = [self._previous]

        self._blind += 1
        if readings is not None and readings.shape == self._plausible.shape:
            deviation = readings - self._sensor_origin
            if np.count_nonzero(abs(deviation) < self._plausible) == len(deviation):
                observer.correct(deviation, self._previous, age)
                self._blind, self._measured_once = 0, True
        if self._blind and not consecutive:
            self._blind = _COAST + 1
        state = observer.at_landing(self._previous)
        # The observer interpolates the past-input states. At a command, their values are known.
        for i, (j, ago) in enumerate(self._layout.past, len(self._layout.named)):
            state[i] = self._applied[min(ago, len(self._applied)) - 1][j]
        known = self._fresh, self._measured_once
        return Estimate(state, self._previous, observer.disturbance, *known, observer.jitter)

    def commanded(self, command: Array, push: Array | None = None) -> None:
        """Record the step's physical command, and the known disturbances' effect `push`."""
        if push is not None:
            self._observer.expect(push)
        self._earlier, self._previous = self._previous, command - self._input_origin
