"""What an agent believes of a signal, and what the fleet's observer does. A step is 10 s."""

import math

import pytest
import yaml
from scenario_samples import edited

from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.signals.fleet_signals import FleetSignals
from dmpc_ros.signals.store import SignalStore
from dmpc_ros.signals.timebase import Timebase

CLOCK = Timebase(10, zero=1000)
TOPIC = {"topic": "s", "type": "std_msgs/msg/Float64"}


def fleet(signals, *changes):
    data = yaml.safe_load(edited("period: 0.5", "period: 10", *changes))
    return parse_scenario(data | {"signals": signals})


def store_of(timebase=CLOCK, promised=(), **keys):
    return SignalStore(fleet({"s": keys}).signals, timebase, promised)


def ahead(store, step, count=4):
    return store.preview(step, count)["s"].tolist()


def test_the_last_value_holds_with_one_warning():
    store = store_of(values=[1, 2, 3])
    seen = [(ahead(store, step, 2), store.take_notes()) for step in range(6)]
    assert [values for values, _ in seen] == [[1, 2], [2, 3], *[[3, 3]] * 4]
    assert [notes for _, notes in seen if notes] == [seen[3][1]]
    assert seen[3][1] == ["signal 's' has ended; its last value holds"]


def test_a_forecast_replaces_the_future_from_its_start_in_the_signals_units():
    store = store_of(values=[1], scale=2, offset=1)
    store.receive(Forecast("s", [5, 6]), 2)
    assert ahead(store, 2) == [11, 13, 13, 13]
    store.receive(Forecast("s", [0, 1], start=1040, interval=20), 2)
    assert ahead(store, 2, 6) == [11, 13, 1, 1, 3, 3]
    store.receive(Forecast("s", [4], start=1030), 2)
    assert ahead(store, 2, 6) == [11, 9, 9, 9, 9, 9]


def test_a_linear_forecast_that_began_in_the_past():
    store = store_of(values=[0], between="linear")
    store.receive(Forecast("s", [0, 8], start=990, interval=40), 0)
    assert ahead(store, 0, 5) == [2, 4, 6, 8, 8]


def test_the_fallback_holds_before_a_reading_and_after_the_timeout():
    store = store_of(**TOPIC, timeout=30, fallback=7, scale=2)
    assert ahead(store, 0) == [7] * 4
    store.receive(Forecast("s", [1]), 1)
    assert [ahead(store, step) for step in range(1, 6)] == [[2] * 4] * 3 + [[7] * 4] * 2
    assert store.take_notes() == ["signal 's' has not been updated for 30 s; using its fallback, 7"]
    store.receive(Forecast("s", [2]), 6)
    assert ahead(store, 6) == [4] * 4


@pytest.mark.parametrize(("stamp", "steps"), [(None, 3), (1035, 2), (1010, 0), (9999, 3)])
def test_the_timeout_counts_from_the_stamp_but_never_from_the_future(stamp, steps):
    store = store_of(fallback=0, timeout=30)
    store.receive(Forecast("s", [1], stamp=stamp), 5)
    assert [ahead(store, step)[0] for step in range(5, 10)] == [1] * steps + [0] * (5 - steps)


def test_the_files_values_time_out_too():
    keys = {"values": [5], "timeout": 20, "fallback": 1}
    assert [ahead(store_of(**keys), step)[0] for step in range(4)] == [5, 5, 1, 1]
    alone = Timebase(10, first=100, agreed=False)
    assert ahead(store_of(alone, **keys), 100)[0] == 5
    assert ahead(store_of(alone, {"s"}, **keys), 100)[0] == 1


def test_without_a_fallback_an_old_forecast_gives_way_to_the_file():
    store = store_of(values=[5], timeout=20)
    store.receive(Forecast("s", [1]), 0)
    assert [ahead(store, step)[0] for step in range(4)] == [1, 1, 5, 5]


def test_a_topic_has_no_value_until_a_reading_comes():
    store = store_of(**TOPIC)
    assert math.isnan(ahead(store, 0)[0])
    assert store.take_notes() == ["signal 's' has had no value yet"]


def test_an_overtaken_forecast_changes_nothing():
    store = store_of(values=[0])
    store.receive(Forecast("s", [2], stamp=1015), 2)
    store.receive(Forecast("s", [1], stamp=1005), 3)
    assert ahead(store, 3) == [2] * 4


@pytest.mark.parametrize(
    ("forecast", "cause"),
    [
        (Forecast("t", [1]), "unknown signal 't'"),
        (Forecast("s", []), "1 to 100,000 values"),
        (Forecast("s", [0] * 100_001), "1 to 100,000 values"),
        (Forecast("s", [[1, 2]]), "1 to 100,000 values"),
        (Forecast("s", ["high"]), "not a list of numbers"),
        (Forecast("s", [10**400]), "not a list of numbers"),
        (Forecast("s", [1, math.nan], stamp=1010), "NaN"),
        (Forecast("s", [math.inf]), "out of range"),
        (Forecast("s", [1], interval=-1), "interval"),
        (Forecast("s", [1], interval=math.nan), "interval"),
        (Forecast("s", [1], start=math.nan), "not a time"),
    ],
)
def test_a_bad_forecast_is_refused_and_the_last_good_one_stays(forecast, cause):
    store = store_of(values=[0])
    store.receive(Forecast("s", [1, 2]), 0)
    with pytest.raises(ValueError, match=cause):
        store.receive(forecast, 1)
    assert ahead(store, 1) == [2] * 4
    store.receive(Forecast("s", [3], stamp=1005), 1)
    assert ahead(store, 1) == [3] * 4


def test_a_scheduled_hard_limit_takes_no_forecasts():
    signals = FleetSignals(fleet({"cap": {"values": [2, 1]}}, "max: 2.0", "max: cap"), CLOCK)
    with pytest.raises(ValueError, match="only if it has a timeout"):
        signals.receive(Forecast("cap", [5]), 0)
    assert [signals.at(k).bounds["inflow"] for k in (0, 1)] == [(-math.inf, 2), (-math.inf, 1)]


def test_each_forecast_reaches_those_whom_it_is_for():
    scenario = fleet({"s": 1}, "b: {model: tank}", "b: {model: tank, signals: {s: 2}}")
    signals = FleetSignals(scenario, CLOCK)

    def values(step):
        now = signals.at(step)
        return now.time, now.fleet["s"], now.agents["a"]["s"], now.agents["b"]["s"]

    assert values(0) == (1000, 1, 1, 2)
    signals.receive(Forecast("s", [3]), 1)
    assert values(1) == (1010, 3, 3, 2)
    signals.receive(Forecast("s", [4]), 2, "a")
    signals.receive(Forecast("s", [5]), 2, "b")
    assert values(2) == (1020, 3, 4, 5)
    with pytest.raises(ValueError, match="unknown agent 'c'"):
        signals.receive(Forecast("s", [6]), 3, "c")
