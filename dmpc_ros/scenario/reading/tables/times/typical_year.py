"""Typical years: weather whose months come from different years, to be used in any year."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.reading.zones import DAY

_FEBRUARY_ENDS = 59 * DAY  # in a year of 365 days
_MONTH_STARTS = DAY * np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def time_of_year(wall: NDArray[np.float64], leap: bool, back: bool = False) -> NDArray[np.float64]:
    """Return wall-clock times as seconds since New Year, in a year of 366 days if `leap`, or 365.

    A year of 365 days takes 29 February for 1 March, or if `back` for 28 February.
    """
    years = (wall // DAY).astype("int64").astype("datetime64[D]").astype("datetime64[Y]")
    begins, ends = (DAY * each.astype("datetime64[D]").astype(float) for each in (years, years + 1))
    seconds, long = wall - begins, ends - begins > 365 * DAY
    if leap:
        return np.asarray(seconds + DAY * (~long & (seconds >= _FEBRUARY_ENDS)))
    return np.asarray(seconds - DAY * (long & (seconds >= _FEBRUARY_ENDS + DAY * (not back))))


def has_leap_day(wall: NDArray[np.float64]) -> bool:
    """Say whether there are rows for 29 February, beyond a `24:00` or a shift by the zone."""
    since = time_of_year(wall, leap=True) - _FEBRUARY_ENDS
    leap_day, march = since[(since >= 0) & (since < DAY)], since[since >= DAY] - DAY
    return bool(leap_day.size and leap_day.max() >= march.min(initial=DAY / 2))


def within_a_year(wall: NDArray[np.float64]) -> bool:
    """Say whether no time of the year comes in two years."""
    return len(np.unique(time_of_year(wall, has_leap_day(wall)))) == len(np.unique(wall))


def looks_typical(wall: NDArray[np.float64]) -> bool:
    """Say whether daily or denser rows jump between years, and only where a month ends."""
    steps = np.diff(np.unique(wall))
    if len(steps) < 2 or steps.max() < 27 * DAY or steps.min() > DAY or not within_a_year(wall):
        return False
    places = time_of_year(wall, leap=False)
    onward = (places - places[0]) % (365 * DAY)  # from the first row, round the year
    if has_leap_day(wall):
        onward = time_of_year(wall, leap=True)
        onward = (onward - onward[0]) % (366 * DAY)
    order = np.argsort(onward, kind="stable")
    gaps = np.diff(onward[order])
    jumps = np.diff(wall[order]) - gaps
    seams = np.flatnonzero(np.abs(jumps) > 300 * DAY)
    ends = places[order][seams]
    # A table in another zone than its site's changes its year up to a day from the month's end.
    months = np.searchsorted(_MONTH_STARTS, [ends - DAY, ends + gaps[seams] + DAY])
    step = np.median(gaps[gaps > 0])
    if step > DAY or len(seams) > 12 or (months[0] == months[1]).any():
        return False
    seamless = bool((gaps[seams] <= 1.5 * step).any())
    if (np.diff(onward) >= 0).all():
        return seamless or len(set(np.sign(jumps[seams]))) == 2
    return seamless and bool(np.ptp(wall) > 367 * DAY)
