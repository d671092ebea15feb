"""One agent's signal values: the file's series, overridden by the forecasts it has received."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from dmpc_ros.scenario.reading.caps import FORECAST_SIZE, FORECAST_VALUES
from dmpc_ros.scenario.reading.errors import quoted, unknown
from dmpc_ros.scenario.signal_types import Forecast, Series, Signal
from dmpc_ros.scenario.types import Array
from dmpc_ros.signals.timebase import Timebase

_MOST_KEPT = 64  # forecasts stored per signal, each with a later start than the one before


class _Heard(NamedTuple):
    stamp: float
    series: Series


class SignalStore:
    """Stores forecasts. Each applies from its start time until its signal's `timeout` expires."""

    def __init__(
        self, signals: Mapping[str, Signal], timebase: Timebase, promised: Collection[str] = ()
    ) -> None:
        """`promised` names the signals that bound a hard shared limit."""
        self._signals, self._timebase, self._promised = signals, timebase, promised
        self._heard: dict[str, list[_Heard]] = {name: [] for name in signals}
        self._newest: dict[str, float] = {}  # the latest stamp that a sender has given
        self._troubles: dict[str, str] = {}
        self._notes: list[str] = []

    def receive(self, forecast: Forecast, step: int, now: float | None = None) -> None:
        """Store a forecast that arrived before `step`. An invalid one raises `ValueError`.

        `now` is the POSIX time of arrival, by default the start of `step`. A forecast whose stamp
        is older than one already received is ignored.
        """
        signal, values = self._checked(forecast)
        coming, name = self._timebase.time(step), signal.name
        now = coming if now is None else now
        stamp = now if forecast.stamp is None else min(forecast.stamp, now)
        if forecast.stamp is not None:
            if stamp < self._newest.get(name, -math.inf):
                return
            self._newest[name] = stamp
        start = coming if forecast.start is None else forecast.start
        times = start + (forecast.interval or self._timebase.period) * np.arange(len(values))
        earlier = [each for each in self._heard[name] if each.series.times[0] < start]
        begun = sum(each.series.times[0] <= coming for each in earlier)
        kept = earlier[max(begun - 1, 0) :][: _MOST_KEPT - 1]
        self._heard[name] = [*kept, _Heard(stamp, Series("epoch", times.astype(float), values))]

    def preview(self, step: int, count: int) -> dict[str, Array]:
        """Return each signal's values for `count` steps from `step`, with NaN where unknown."""
        steps = step + np.arange(count, dtype=float)
        return {name: self._values(signal, steps) for name, signal in self._signals.items()}

    def take_notes(self) -> list[str]:
        """Return and clear the warnings for the operator, such as a signal's timeout."""
        notes, self._notes = self._notes, []
        return notes

    def _checked(self, forecast: Forecast) -> tuple[Signal, Array]:
        signal = self._signals.get(forecast.name)
        if signal is None:
            raise ValueError(unknown("signal", forecast.name, self._signals))
        name = quoted(signal.name)
        if signal.name in self._promised and signal.timeout is None:
            raise ValueError(
                f"{name} bounds a shared limit, so it takes forecasts only if it has a timeout"
                " and a fallback"
            )
        try:
            values = np.array(forecast.values, dtype=float, ndmin=1)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(f"the values of {name} are not a list of numbers") from None
        if values.ndim != 1 or not 0 < len(values) <= FORECAST_VALUES:
            raise ValueError(f"{name} needs a list of 1 to {FORECAST_VALUES:,} values")
        if not (np.abs(values) <= FORECAST_SIZE).all():
            raise ValueError(f"the values of {name} hold NaN or a number out of range")
        if not 0 <= (forecast.interval or 0.0) < FORECAST_SIZE:
            raise ValueError(f"the interval of {name} is {forecast.interval}, not a time")
        if not all(abs(time or 0.0) < FORECAST_SIZE for time in (forecast.start, forecast.stamp)):
            raise ValueError(f"the start or the stamp of {name} is not a time")
        return signal, signal.scale * values + signal.offset

    def _values(self, signal: Signal, steps: Array) -> Array:
        timebase, heard = self._timebase, self._heard[signal.name]
        times = timebase.zero + steps * timebase.period + timebase.rounding
        expired = times[0] - (math.inf if signal.timeout is None else signal.timeout)
        values, trouble = self._from_file(signal, steps, expired)
        for stamp, series in heard:
            begun = times >= series.times[0]
            if stamp > expired:
                values = np.where(begun, timebase.sample(series, signal.linear, steps), values)
                trouble = "" if begun[0] else trouble
            elif signal.fallback is not None:
                values = np.where(begun, signal.fallback, values)
                trouble = _timed_out(signal) if begun[0] else trouble
        if trouble and trouble != self._troubles.get(signal.name):
            self._notes.append(f"signal {quoted(signal.name)} {trouble}")
        self._troubles[signal.name] = trouble
        return values

    def _from_file(self, signal: Signal, steps: Array, expired: float) -> tuple[Array, str]:
        """Return the file's values and any warning. Their timeout counts from the run's start."""
        timebase, series, fallback = self._timebase, signal.series, signal.fallback
        if series is None:
            value = math.nan if fallback is None else fallback
            return np.full(len(steps), value), "has had no value yet" * (fallback is None)
        if fallback is not None and signal.timeout is not None:
            # A host that restarts alone must not trust the file's values for a second timeout.
            doubtful = signal.name in self._promised and not timebase.agreed
            if doubtful or timebase.time(timebase.first) <= expired:
                return np.full(len(steps), fallback), _timed_out(signal)
        trouble = ""
        if series.cycle is None and len(series.times) > 1:
            now, last_interval = timebase.clock(series, steps[:1])[0], np.diff(series.times[-2:])
            if now < series.times[0] - timebase.rounding:
                trouble = "has not begun; its first value holds"
            elif now > series.times[-1] + last_interval[0] - timebase.rounding:
                trouble = "has ended; its last value holds"
        return timebase.sample(series, signal.linear, steps), trouble


def _timed_out(signal: Signal) -> str:
    return f"has not been updated for {signal.timeout:g} s; using its fallback, {signal.fallback:g}"
