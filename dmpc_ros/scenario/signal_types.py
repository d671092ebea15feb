"""Signals as a scenario file describes them, and the forecasts that replace their future."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timezone, tzinfo

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Port:
    """One topic of a driver."""

    type: str  # such as "sensor_msgs/msg/JointState"
    topic: str
    fields: Mapping[str, str] = field(default_factory=dict)  # a variable's name to a field path
    constants: Mapping[str, object] = field(default_factory=dict)  # field path to a fixed value


@dataclass(frozen=True, eq=False)
class Series:
    """Values at rising times, in seconds. A constant is one value at 0 from the "start"."""

    since: str  # the run's "start", the "epoch" of POSIX time, or each "midnight" in `zone`
    times: NDArray[np.float64]
    values: NDArray[np.float64]  # finite, with `scale` and `offset` applied
    zone: tzinfo = timezone.utc


@dataclass(frozen=True, eq=False)
class Signal:
    """A number with a future."""

    name: str
    series: Series | None  # what the file gives
    linear: bool = False  # between two values; else the earlier holds
    scale: float = 1.0  # for forecasts and readings too, but not for `fallback`
    offset: float = 0.0
    timeout: float | None = None  # seconds for which a forecast counts
    fallback: float | None = None
    port: Port | None = None  # its `fields` has the signal's name, if the file gives a `field`

    @property
    def live(self) -> bool:
        """Whether the file expects values to come while the fleet runs."""
        return self.series is None or self.timeout is not None


@dataclass(frozen=True, eq=False)
class Forecast:
    """A signal's future, or with one value a reading. The last value holds. Times are POSIX."""

    name: str
    values: Sequence[float] | NDArray[np.float64]
    start: float | None = None  # of the first value; None: the coming step
    interval: float | None = None  # None: one period
    stamp: float | None = None  # when it was made; None: just now
