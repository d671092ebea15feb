"""`simulation.start`: the moment at which a simulated run begins."""

from __future__ import annotations

import math
from collections.abc import Iterable
from datetime import date, datetime, timedelta, tzinfo

from dmpc_ros.scenario.reading.dates import EXAMPLE, read_dates
from dmpc_ros.scenario.reading.entry import Entry
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.signal_types import Series, Signal

NOMINAL_DAY = datetime(2001, 1, 1)  # fixed, so that runs repeat, and far from a change of clocks


def read_start(entry: Entry, zone: tzinfo) -> float:
    """Return the POSIX time of `simulation.start`, given as text or as a Python date."""
    text = (
        str(entry.raw) if isinstance(entry.raw, date) else entry.text(f"a date such as {EXAMPLE}")
    )
    try:
        # Parse it twice: a time in the hour that daylight saving repeats gives two results.
        start, again = read_dates([text, text], zone, lambda _: "").tolist()
    except ScenarioError as error:
        raise entry.error(str(error)) from error
    if math.isnan(start):
        raise entry.error(f"{text} does not exist in {zone}, where the clocks go forward then")
    if start != again:
        one, other = (datetime.fromtimestamp(each, zone) for each in (start, again))
        raise entry.error(f"{text} comes twice in {zone}; write {one} or {other}")
    return float(start)


def default_start(signals: Iterable[Signal], zone: tzinfo) -> float | None:
    """Return the latest start of a dated table, else of a typical year, a midnight, or None."""
    series = [signal.series for signal in signals if signal.series]
    if dated := [float(each.times[0]) for each in series if each.since == "epoch"]:
        return max(dated)
    if typical := [each for each in series if each.since == "year"]:
        return max(map(_nominal_start, typical))
    if any(each.since == "midnight" for each in series):
        return NOMINAL_DAY.replace(tzinfo=zone).timestamp()
    return None


def _nominal_start(series: Series) -> float:
    """Return the POSIX time of a typical year's first row, in a year of as many days."""
    new_year = NOMINAL_DAY.replace(year=2004 if series.leap else 2001, tzinfo=series.zone)
    return (new_year + timedelta(seconds=float(series.times[0]))).timestamp()
