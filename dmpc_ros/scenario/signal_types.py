"""Signals as a scenario file describes them, and the forecasts that replace their future."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.reading.zones import DAY


@dataclass(frozen=True)
class Port:
    """One topic of a driver."""

    type: str  # such as "sensor_msgs/msg/JointState"
    topic: str
    fields: Mapping[str, str] = field(default_factory=dict)  # a variable's name to a field path
    constants: Mapping[str, object] = field(default_factory=dict)  # field path to a fixed value
    frames: tuple[str, str] | None = None  # for a pose from tf: the floor's frame, and the body's


@dataclass(frozen=True, eq=False)
class Series:
    """A time series. `times` are increasing seconds from `since`. A constant has one sample."""

    since: str  # the run's "start", the POSIX "epoch", or each "midnight" or new "year" in `zone`
    times: NDArray[np.float64]
    values: NDArray[np.float64]  # finite, with `scale` and `offset` applied
    zone: tzinfo = timezone.utc
    leap: bool = False  # whether a typical year has 366 days
    notes: tuple[str, ...] = ()  # how a table was read, for `dmpc check`

    @property
    def cycle(self) -> float | None:
        """The seconds after which it repeats: a day, or a typical year that spans New Year."""
        if self.since != "year":
            return DAY if self.since == "midnight" else None
        year = (365 + self.leap) * DAY
        return year if self.times[0] + year - self.times[-1] <= DAY else None


@dataclass(frozen=True, eq=False)
class Signal:
    """A time-varying value that agents preview over the horizon, such as a tariff or a bound."""

    name: str
    series: Series | None  # the file's values; None if there are only forecasts or readings
    linear: bool = False  # True: linear interpolation; False: zero-order hold
    scale: float = 1.0  # `scale · value + offset` applies to every source except `fallback`
    offset: float = 0.0
    timeout: float | None = None  # seconds after which a forecast or a reading expires
    fallback: float | None = None
    port: Port | None = None  # the topic; its `fields` maps the signal's name to `field`, if given

    @property
    def live(self) -> bool:
        """Whether the signal expects run-time updates: it has a timeout, or no file values."""
        return self.series is None or self.timeout is not None


@dataclass(frozen=True, eq=False)
class Forecast:
    """Future values of a signal, or a single reading. The last value holds. Times are POSIX."""

    name: str
    values: Sequence[float] | NDArray[np.float64]
    start: float | None = None  # time of the first value; None: the coming step
    interval: float | None = None  # seconds between values; None: one period
    stamp: float | None = None  # when it was made; None: just now
