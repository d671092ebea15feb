"""The labels by which tables name a time zone: `UTC+1`, `CET/CEST` or `Europe/Berlin`."""

from __future__ import annotations

import re
from datetime import datetime, timedelta, timezone, tzinfo

from dmpc_ros.scenario.reading.zones import find_zone, read_offset

# The labels of standard time and of summer time, the standard offset in hours, and a region.
_REGIONS = (
    ("WET", "WEST", 0, "Europe/Lisbon"),
    ("CET", "CEST", 1, "Europe/Brussels"),
    ("MEZ", "MESZ", 1, "Europe/Berlin"),
    ("EET", "EEST", 2, "Europe/Athens"),
    ("EST", "EDT", -5, "America/New_York"),
    ("MST", "MDT", -7, "America/Denver"),
    ("PST", "PDT", -8, "America/Los_Angeles"),
    ("AEST", "AEDT", 10, "Australia/Sydney"),
    ("NZST", "NZDT", 12, "Pacific/Auckland"),
)
_HOURS = {label: row[2] + summer for row in _REGIONS for summer, label in enumerate(row[:2])}
_HOURS |= {"JST": 9, "KST": 9, "HST": -10}
_PAIRS = {f"{winter}/{summer}": region for winter, summer, _, region in _REGIONS}
_PAIRS |= {"GMT/BST": "Europe/London", "CST/CDT": "America/Chicago"}
_SHARED = ("CST", "CDT", "IST", "BST", "AST")  # each means several zones

_CONTINENTS = "Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US"
LABEL = re.compile(
    rf"(?<![A-Za-z])(?:(?:{_CONTINENTS})(?:/[\w+-]+)+|{'|'.join([*_PAIRS, *_HOURS, *_SHARED])}"
    r"|(?i:utc|gmt)(?: ?[-+−] ?\d\d?(?:[:.]?\d\d?)?)?|(?<=[(\[])[-+]\d\d:\d\d)(?![A-Za-z])"
)
_LOCAL = re.compile(r"local|\d\) *[a-z]", re.IGNORECASE)  # Windows: `(UTC+01:00) Amsterdam, Berlin`


def label_offset(label: str) -> float | None:
    """Return the seconds by which one time with this label, such as `(CEST)`, is ahead of UTC."""
    label = label.strip("()[]")
    return 3600.0 * _HOURS[label] if label in _HOURS else read_offset(label)


def labelled_zones(text: str, local: tzinfo) -> list[tzinfo]:
    """Return the zones that a label over a whole table may mean, the likeliest first.

    `CET` may be the clock of its region, or UTC+1 all year. `local` is the scenario's zone.
    """
    match = LABEL.search(text)
    label = (match[0] if match else text).replace(" ", "")
    offset = label_offset(label)
    fixed: list[tzinfo] = [] if offset is None else [timezone(timedelta(seconds=offset))]
    seasons = [datetime(2026, month, 15, tzinfo=local) for month in (1, 7)]
    if read_offset(label) is not None:
        # `UTC+1` may be a loose name for the local clock, but `UTC` is not.
        loose = offset and any(each.utcoffset() == fixed[0].utcoffset(None) for each in seasons)
        if loose and _LOCAL.search(text):
            return [local, *fixed]
        return [*fixed, local] if loose else fixed
    if set(label.split("/")) <= {each.tzname() for each in seasons}:
        return [local, *fixed]
    regions = [region for pair, region in _PAIRS.items() if label in (pair, *pair.split("/"))]
    if label in _SHARED or (fixed and not regions):
        return fixed
    region = find_zone(regions[0] if regions else label)
    return ([region] if region else []) + fixed
