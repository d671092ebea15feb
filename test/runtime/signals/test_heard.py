"""One message counts once, from its first stamp, by whichever ways it comes."""

from itertools import permutations

from dmpc_ros.runtime.signals.heard import Delivery, ForecastLog
from dmpc_ros.scenario.signal_types import Forecast


def grid(value, **times):
    return Forecast("grid", [value], **times)


def known(log):
    return [(each.forecast.values[0], each.stamp) for each in log]


def test_copies_by_other_ways_change_nothing_but_a_repeat_renews():
    log = ForecastLog()
    for now, way, value in (
        (100.0, Delivery.BEST_EFFORT, 9),
        (100.1, Delivery.BEST_EFFORT, 5),
        (100.2, Delivery.RELIABLE, 9),
        (103.0, Delivery.LATCHED, 9),
    ):
        log.add(grid(value), None, way, now)
    log.add(grid(5, stamp=100.15), None, Delivery.REPLAY, 103.0)
    assert known(log) == [(5, 100.1)]
    log.add(grid(5), None, Delivery.BEST_EFFORT, 104.0)
    assert known(log) == [(5, 104.0)]


def test_a_value_that_comes_back_by_replay_is_no_copy():
    log = ForecastLog()
    for stamp, value in ((100.0, 5), (100.3, 9), (100.6, 5)):
        log.add(grid(value, stamp=stamp), None, Delivery.REPLAY, stamp + 0.1)
    assert known(log) == [(5, 100.6)]


def test_an_overtaken_message_is_dropped_and_a_stamp_cannot_lie_ahead():
    log = ForecastLog()
    log.add(grid(5, stamp=99.0), None, Delivery.RELIABLE, 100.0)
    assert log.add(grid(9, stamp=98.0), None, Delivery.RELIABLE, 101.0) is None
    assert known(log) == [(5, 99.0)]
    log.add(grid(7, stamp=500.0), None, Delivery.RELIABLE, 102.0)
    assert known(log) == [(7, 102.0)]


def test_a_latched_message_without_a_stamp_takes_the_fleets_in_any_order():
    messages = [
        (grid(9), Delivery.LATCHED),
        (grid(9), Delivery.BESIDE_LATCHED),
        (grid(9, stamp=40.0), Delivery.REPLAY),
    ]
    for order in permutations(messages):
        log = ForecastLog()
        for now, (forecast, way) in enumerate(order, 100):
            log.add(forecast, None, way, now, settling=True)
        assert known(log) == [(9, 40.0)]


def test_news_of_a_latched_publisher_counts_while_settling():
    log = ForecastLog()
    log.add(grid(9, stamp=40.0), None, Delivery.REPLAY, 100.0, settling=True)
    for way in (Delivery.BESIDE_LATCHED, Delivery.LATCHED, Delivery.RELIABLE):
        log.add(grid(3), None, way, 101.0, settling=True)
    assert known(log) == [(3, 101.0)]


def test_a_forecast_for_later_leaves_the_present_one_until_it_begins():
    log = ForecastLog()
    log.add(grid(1, start=200.0, stamp=100.0), None, Delivery.RELIABLE, 100.0)
    log.add(grid(2, stamp=90.0), None, Delivery.REPLAY, 101.0)
    assert known(log) == [(2, 90.0), (1, 100.0)]
    assert {each.serial for each in log} == {log.serial}  # both are handed out again, in order
    log.add(grid(3, start=300.0), None, Delivery.RELIABLE, 250.0)
    assert known(log) == [(1, 100.0), (3, 250.0)]


def test_what_lies_ahead_of_a_clock_that_went_back_is_forgotten():
    log = ForecastLog()
    log.add(grid(9), None, Delivery.RELIABLE, 1000.0)
    log.add(grid(5), None, Delivery.RELIABLE, 11.0)
    assert known(log) == [(5, 11.0)]
