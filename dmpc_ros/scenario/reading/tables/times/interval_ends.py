"""Moves times that mark the end of each interval to its start."""

from __future__ import annotations

from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.reading.zones import DAY, to_posix

Times = NDArray[np.float64]
HOUR = 3600.0


def lengths(ends: Times, hourly: bool) -> Times:
    """Return the length of each row's interval, or zeros if one time alone cannot show it.

    An interval reaches back to the end before it. After a gap it has the usual length.
    """
    distinct, places = np.unique(ends, return_inverse=True)
    steps = np.diff(distinct).round(3)
    if not steps.size:
        return np.full(len(ends), HOUR * hourly)
    sizes, counts = np.unique(steps, return_counts=True)
    same = steps[1:] == steps[:-1]
    regular = np.append(same, False) | np.append(False, same)
    steps = np.where(regular, steps, np.minimum(steps, sizes[counts.argmax()]))
    return np.asarray(np.minimum(np.append(steps[0], steps), HOUR if hourly else np.inf)[places])


def local_starts(ends: Times, spans: Times, zone: tzinfo) -> Times:
    """Return the POSIX times at which intervals begin, from their ends on the wall clock.

    Where the clocks change, an end is written on the old clock or on the new. The reading that
    gives more rows a time of their own is taken.
    """
    readings = to_posix(ends - spans, zone), to_posix(ends, zone) - spans
    return max(readings, key=lambda times: len(np.unique(times[~np.isnan(times)])))


def daily_starts(ends: Times, hourly: bool) -> Times:
    """Return the times of day at which a daily schedule's intervals begin."""
    distinct, places = np.unique(ends % DAY, return_inverse=True)
    return np.asarray((ends - lengths(ends, True)) % DAY if hourly else distinct[places - 1])
