"""When a driver's readings were taken, and which stamps are believed."""

import numpy as np
import pytest

from dmpc_ros.runtime.readings import Readings

WALL = 1.8e9


def ns(seconds):
    return round(seconds * 1e3) * 10**6


def readings(sensors=1, period=0.5, simulated=False):
    return Readings(sensors, ns(period), simulated)


def test_each_sensor_has_the_age_of_its_own_stamp_and_counts_once():
    held = readings(3)
    held.store({0: 1.0}, ns(99.5), ns(99.9))
    held.store({2: 3.0}, ns(99.9), ns(99.95))
    values, ages = held.sample(ns(100))
    np.testing.assert_equal(values, [1.0, np.nan, 3.0])
    assert ages == pytest.approx([1.0, 0.0, 0.2])
    assert np.isnan(held.sample(ns(100.5))[0]).all()


@pytest.mark.parametrize("stamp", [0, 5, 98.7, 99.85, 100.1, WALL])
def test_without_a_stamp_that_could_be_true_the_arrival_counts(stamp):
    held = readings()
    held.store({0: 1.0}, ns(stamp), ns(99.8))
    assert held.sample(ns(100))[1] == pytest.approx([0.4])
    assert (held.stamp_fault is None) == (stamp in (0, 99.85))


def test_a_sample_takes_the_newest_reading_from_before_its_time():
    held = readings()
    for value, stamp in ((1.0, 99.7), (2.0, 99.9), (3.0, 99.8), (4.0, 100.01)):
        held.store({0: value}, ns(stamp), ns(100.05))
    assert np.concatenate(held.sample(ns(100))) == pytest.approx([2.0, 0.2])
    held.store({0: 5.0}, ns(100.6), ns(100.6))
    assert np.concatenate(held.sample(ns(100.5))) == pytest.approx([5.0, 0.0])


@pytest.mark.parametrize(
    ("simulated", "stamp", "clock", "words"),
    [
        (False, 12, WALL, "years behind our clock: if the driver runs in a simulator, add --use"),
        (False, WALL + 3, WALL, "3.0 s ahead of our clock: synchronise"),
        (False, WALL - 3, WALL, "3.0 s behind our clock: the readings are that late"),
        (True, WALL, 12, "years ahead of our clock: the driver seems to be on the wall clock"),
        (True, 12, 0, "needs /clock"),
    ],
)
def test_a_far_stamp_is_given_its_likely_cause(simulated, stamp, clock, words):
    held = readings(simulated=simulated)
    held.store({0: 1.0}, ns(stamp), ns(clock))
    assert words in held.stamp_fault
    held.store({}, 0, ns(clock))  # another driver's joints
    assert held.stamp_fault is not None


def samples(held, messages, until):
    """Send `messages(time)` as (value, stamp) every 0.1 s, and sample every 0.5 s."""
    found = []
    for tenth in range(1000, 10 * until):
        value, stamp = messages(tenth / 10)
        held.store({0: value}, ns(stamp), ns(tenth / 10))
        if tenth % 5 == 4:
            found.append(held.sample(ns(tenth / 10))[0][0])
    return np.array(found)


def test_a_frozen_driver_that_repeats_its_last_message_gives_no_readings():
    held = readings()
    found = samples(held, lambda now: (min(now, 101.0),) * 2, until=104)
    np.testing.assert_equal(found, [100.4, 100.9, 101.0, *[np.nan] * 5])
    assert held.stamp_fault is None


def test_a_slow_sensors_repeats_keep_it_alive_until_its_next_reading_is_overdue():
    held = readings()
    found = samples(held, lambda now: (min(now // 4 * 4, 108),) * 2, until=116)
    expected = [100, *[np.nan] * 7, *[104] * 8, *[108] * 11, *[np.nan] * 5]
    np.testing.assert_equal(found, expected)
    assert held.stamp_fault is None


def test_a_message_that_was_overtaken_is_dropped_but_only_for_its_own_sensor():
    held = readings(2)
    held.store({0: 1.0}, ns(99.9), ns(99.9))
    held.sample(ns(100))
    held.store({0: 2.0, 1: 3.0}, ns(99.8), ns(100.1))
    np.testing.assert_equal(held.sample(ns(100.5))[0], [np.nan, 3.0])


@pytest.mark.parametrize(("stamp", "clock", "values"), [(42, WALL, [1, 1]), (90, 100, [1, 2])])
def test_a_stamp_that_was_set_only_once_does_not_silence_a_sensor(stamp, clock, values):
    held = readings()
    for later, value in enumerate(values):
        held.store({0: value}, ns(stamp), ns(clock + later))
        assert held.sample(ns(clock + later))[0] == [value]
