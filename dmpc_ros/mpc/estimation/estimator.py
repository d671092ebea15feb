"""Estimates a plan's initial state from readings that may be missing or implausible."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from dmpc_ros.mpc.arrays import peak
from dmpc_ros.mpc.estimation.observer import Observer
from dmpc_ros.mpc.estimation.sensors import Sensor
from dmpc_ros.mpc.lqr import Lqr
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import AgentSpec, Array

_ABSURD = 1e12  # in `Lqr.scale`: a reading this far from the operating point is discarded


class Measurement(NamedTuple):
    """The sensor data at the start of a step, in physical units."""

    readings: Array | None  # of the measured states; NaN for a sensor without one
    applied: Array | None = None  # what the plant received, if known; else the last command
    age: Array | None = None  # of each reading, in periods


class Estimate(NamedTuple):
    """The plant when the next command takes effect, as deviations from the operating point."""

    state: Array
    previous: Array  # the inputs until then
    disturbance: Array  # added to the state in each step
    fresh: bool  # based on readings that are recent and complete enough for control
    measured_once: bool
    jitter: Array | None = None  # standard deviation of each state's and input's step due to noise
    missing: tuple[str, ...] = ()  # the sensors that have timed out while others work


class Estimator:
    """Keeps one plant's estimate from step to step."""

    def __init__(self, spec: AgentSpec, lqr: Lqr, lead: float = 0.0, horizon: int = 1) -> None:
        """Commands take effect `lead` periods after the state is sampled.

        Until a sensor's interval is known, it is taken to be the `horizon`, lest repeats teach a
        false disturbance. A model that learns none believes them until they prove stale.
        """
        model, n = spec.model, len(spec.model.states)
        assert isinstance(model, LinearModel)
        state_origin, self._input_origin = np.split(model.operating_point, [n])
        self._sensor_origin = state_origin[list(model.measured)]
        self._plausible = _ABSURD * lqr.scale[list(model.measured)]
        self._observer = Observer(model, lqr, spec.initial - state_origin, lead)
        self._earlier = self._previous = model.rest_input - self._input_origin
        self._sensors = [
            Sensor(timeout, max(timeout, horizon) if model.offset_free else 1)
            for timeout in model.sensor_timeout.tolist()
        ]
        self._measured, self._can_do_without = model.measured, cache(model.can_do_without)
        self._fresh = self._measured_once = False
        self._layout, self._applied = model.layout, [self._previous]  # the latest first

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

        missing = self._read(readings, age, consecutive)
        state = observer.at_landing(self._previous)
        # The observer interpolates the past-input states. At a command, their values are known.
        for i, (j, ago) in enumerate(self._layout.past, len(self._layout.named)):
            state[i] = self._applied[min(ago, len(self._applied)) - 1][j]
        known = self._fresh, self._measured_once
        return Estimate(
            state, self._previous, observer.disturbance, *known, observer.jitter, missing
        )

    def _read(
        self, readings: Array | None, age: Array | None, consecutive: bool
    ) -> tuple[str, ...]:
        """Correct the estimate, and decide whether it is fresh. Return `Estimate.missing`."""
        deviation = np.full(len(self._sensors), np.nan)
        if readings is not None and readings.shape == deviation.shape:
            deviation = readings - self._sensor_origin
            deviation = np.where(abs(deviation) < self._plausible, deviation, np.nan)
        news, dead, missing = [], [], []
        for i, (sensor, value) in enumerate(zip(self._sensors, deviation.tolist(), strict=True)):
            if not consecutive:
                sensor.lose_track()
            news.append(sensor.is_news(value))
            if not sensor.alive:
                self._observer.lose_sensor(i)
                dead.append(self._measured[i])
            if sensor.timed_out:
                missing.append(self._layout.named[self._measured[i]])
        self._observer.correct(deviation, news, self._previous, age)
        self._fresh = not dead or self._can_do_without(tuple(dead))
        self._measured_once |= self._fresh
        return tuple(missing) if len(dead) < len(self._sensors) else ()

    def commanded(self, command: Array, push: Array | None = None) -> None:
        """Record the step's physical command, and the known disturbances' effect `push`."""
        if push is not None:
            self._observer.expect(push)
        self._earlier, self._previous = self._previous, command - self._input_origin
