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
