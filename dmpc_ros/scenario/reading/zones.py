"""Time zones, and the conversion of local wall-clock times to POSIX times."""

from __future__ import annotations

import re
import zoneinfo
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.reading.entry import Entry
from dmpc_ros.scenario.reading.errors import nearest, quoted

DAY = 86_400.0

_UTC = ("z", "utc", "gmt", "etc/utc")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+−])([01]?\d)(?::?([0-5]\d))?")
_OF_THE_HOST = {"localtime", "posixrules"}


def read_offset(text: str) -> float | None:
    """Return the seconds by which `Z`, `+01:00` or `UTC-5` is ahead of UTC, or None."""
    if text.lower() in _UTC:
        return 0.0
    if match := _OFFSET.fullmatch(text.lower()):
        return (60.0 if match[1] == "+" else -60.0) * (60 * int(match[2]) + int(match[3] or 0))
    return None


def find_zone(name: str) -> tzinfo | None:
    """Return the zone of a name such as `Europe/Berlin` or `UTC+01:00`, or None."""
    if (offset := read_offset(name)) is not None:
        return timezone(timedelta(seconds=offset))
    key = _known_zones().get(name.lower().replace(" ", "_"))
    return zoneinfo.ZoneInfo(key) if key else None


def _known_zones() -> dict[str, str]:
    return {key.lower(): key for key in sorted(zoneinfo.available_timezones() - _OF_THE_HOST)}


def read_zone(entry: Entry | None) -> tzinfo:
    """Read `timezone`. UTC and fixed offsets need no zone database."""
    if entry is None:
        return timezone.utc
    example = "a zone such as Europe/Berlin, or an offset such as UTC+01:00"
    if not isinstance(entry.raw, (str, timezone, zoneinfo.ZoneInfo)):
        raise entry.expected(example)
    name = str(entry.raw)
    if zone := find_zone(name):
        return zone
    known = _known_zones()
    if not known:
        raise entry.error(
            f"this machine has no time zone database to look up {quoted(name)} in; install tzdata"
            " with apt or pip, or give a fixed offset such as UTC+01:00"
        )
    cities = [key for lower, key in known.items() if lower.endswith(f"/{name.lower()}")]
    guess = cities[0] if cities else nearest(name, known.values(), cutoff=0.8)
    hint = f"did you mean {quoted(guess)}?" if guess else f"expected {example}"
    raise entry.error(f"unknown time zone {quoted(name)}; {hint}")


def offsets(wall: float, zone: tzinfo) -> tuple[float, float]:
    """Return the UTC offsets (s) before and after a clock change that skips or repeats `wall`."""
    naive = datetime(1970, 1, 1) + timedelta(seconds=wall)
    before, after = (zone.utcoffset(naive.replace(fold=fold)) or timedelta() for fold in (0, 1))
    return before.total_seconds(), after.total_seconds()


def to_posix(wall: NDArray[np.float64], zone: tzinfo) -> NDArray[np.float64]:
    """Convert wall-clock times, in seconds since 1970-01-01 00:00 local, to POSIX times.

    Times that daylight saving skips give NaN. In the repeated hour, the order of the rows decides.
    """
    days, places = np.unique(wall // DAY, return_inverse=True)
    ends = [(offsets(DAY * d, zone)[0], offsets(DAY * d + DAY, zone)[1]) for d in days.tolist()]
    morning, night = np.array(ends).reshape(-1, 2).T
    posix: NDArray[np.float64] = wall - morning[places]
    newest_first = np.sign(np.diff(wall)).sum() < 0
    for day in np.flatnonzero(morning != night):
        rows = np.flatnonzero(places == day)[:: -1 if newest_first else 1]
        before, after = np.array([offsets(each, zone) for each in wall[rows].tolist()]).T
        posix[rows] = np.where(before < after, np.nan, wall[rows] - before)
        twice = before > after
        posix[rows[twice]] += (before - after)[twice] * _second_pass(wall[rows[twice]])
    return posix


def _second_pass(wall: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Say which readings of the repeated hour were taken after the clock went back."""
    back = np.flatnonzero(np.diff(wall) <= 0)
    if len(back) == 1:
        return np.arange(len(wall)) > back[0]
    again = np.ones(len(wall), dtype=bool)  # rows may be sorted, so take each duplicate as later
    again[np.unique(wall, return_index=True)[1]] = False
    return again
