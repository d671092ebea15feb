"""What a series holds at each step, on the local clock."""

from zoneinfo import ZoneInfo

import numpy as np
import pytest

from dmpc_ros.scenario.signal_types import Series
from dmpc_ros.scenario.types import frozen
from dmpc_ros.signals.timebase import Timebase

HOUR = 3600
MARCH_29, OCTOBER_25 = 1_774_742_400, 1_792_886_400  # 2026, at midnight UTC


def daily(values, zone="Europe/Berlin"):
    hours = HOUR * np.array(list(values))
    return Series("midnight", frozen(hours), frozen(list(values.values())), ZoneInfo(zone))


def sample(timebase, series, count, linear=False):
    return timebase.sample(series, linear, timebase.first + np.arange(count, dtype=float)).tolist()


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        (MARCH_29, [9, 1, 2, 2, 5, 5]),  # the clock shows 0, 1, 3, 4, 5 and 6
        (OCTOBER_25, [1, 1, 1, 2, 2, 5]),  # 1, 2, 2, 3, 4 and 5
    ],
)
def test_a_daily_schedule_follows_the_clock_when_it_changes(day, expected):
    schedule = daily({1: 1, 2.5: 2, 5: 5, 22: 9})
    assert sample(Timebase(HOUR, day - HOUR), schedule, 6) == expected


def test_a_time_in_the_repeated_hour_comes_twice():
    assert sample(Timebase(1800, OCTOBER_25), daily({0: 0, 2.5: 1}), 5) == [0, 1, 0, 1, 1]


def test_a_zone_half_an_hour_off():
    schedule = daily({0: 0, 6: 1}, "Asia/Kolkata")  # 05:30 at midnight UTC
    assert sample(Timebase(900, MARCH_29), schedule, 4) == [0, 0, 1, 1]


def test_a_linear_day_runs_on_through_midnight():
    values = sample(Timebase(6 * HOUR, MARCH_29), daily({6: 10, 18: 22}, "UTC"), 5, linear=True)
    assert values == [16, 10, 16, 22, 16]


def test_uneven_rows_held_and_joined():
    series, timebase = (
        Series("epoch", frozen([110, 120, 160]), frozen([1, 3, 7])),
        Timebase(15, 100),
    )
    assert sample(timebase, series, 6) == [1, 1, 3, 3, 7, 7]
    joined = [1, 2, 4, 5.5, 7, 7]
    assert sample(timebase, series, 6, linear=True) == joined
    assert [timebase.sample(series, True, frozen([k]))[0] for k in range(6)] == joined


def test_a_list_counts_from_the_first_step_without_slipping_by_rounding():
    series = Series("start", frozen([k / 10 for k in range(50)]), frozen(range(50)))
    assert sample(Timebase(0.1, first=17_747_424_003), series, 50) == list(range(50))
    dated = Series("epoch", MARCH_29 + series.times, series.values)
    assert sample(Timebase(0.1, first=10 * MARCH_29), dated, 50) == list(range(50))
