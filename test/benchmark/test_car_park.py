"""The car park's data, rules and plants, against figures from a separate model and by hand."""

import sys
from collections import Counter

import numpy as np
import pytest
from locations import ROOT

sys.path.append(str(ROOT))  # the benchmarks are not installed

from benchmarks.car_park import baselines
from benchmarks.car_park.acn import run_in_acnportal
from benchmarks.car_park.days import DATA, Car, Day, all_days, read_day, run
from benchmarks.car_park.fleet import forecasts, ring_with_chords

DAY = read_day(DATA / "caltech_2019-09-09.csv")


@pytest.mark.parametrize(
    ("rule", "reference"),
    [
        (baselines.least_laxity, 102.49),
        (baselines.earliest_deadline, 106.74),
        (baselines.equal_shares, 313.42),
    ],
)
def test_a_rule_gives_the_reference_score(rule, reference):
    score = run(DAY, rule(DAY))
    assert score.total == pytest.approx(reference, abs=0.005)
    assert score.over_kw < 1e-9


def test_the_offline_optimum_gives_the_reference_score():
    assert baselines.offline_optimum(DAY).total == pytest.approx(102.49, abs=0.005)


def test_central_mpc_is_near_the_reference_which_breaks_ties_in_another_way():
    score = run(DAY, baselines.central_mpc(DAY))
    assert score.total == pytest.approx(107.55, rel=0.01)
    assert score.over_kw < 1e-6


def test_central_mpc_waits_for_the_cheap_hours_and_a_rule_does_not():
    day = Day("from 17:00 to 20:00", (Car(0, 68, 80, 3.3),), feeder_kw=40)
    assert run(day, baselines.central_mpc(day)).total == pytest.approx(3.3 * 0.093)
    assert run(day, baselines.least_laxity(day)).total == pytest.approx(3.3 * 0.267)


def test_the_score_shows_power_over_the_halved_feeder():
    day = Day("at 16:00", (Car(0, 64, 65, 1.65),), feeder_kw=10)
    assert run(day, lambda step, cars: dict.fromkeys(cars, 6.6)).over_kw == pytest.approx(1.6)


def test_both_sites_have_tight_and_loose_days_with_one_car_to_a_bay():
    days = all_days()
    kinds = Counter((day.name.split("_")[0], day.name.split()[1]) for day in days)
    assert len(kinds) == 4
    assert min(kinds.values()) >= 2
    assert len(days) >= 11
    assert max(day.bays for day in days) >= 50
    for day in days:
        taken = [(car.bay, step) for car in day.cars for step in range(car.arrives, car.leaves)]
        assert len(taken) == len(set(taken)), day.name


@pytest.mark.parametrize("bays", [2, 3, 7, 30, 52])
def test_the_graph_holds_the_ring_and_has_degree_six_at_most(bays):
    links = ring_with_chords(bays)
    assert {(bay, bay + 1) for bay in range(bays - 1)} <= set(links)
    assert np.bincount(np.ravel(links)).max() <= 6


def test_a_car_brings_forecasts_that_end_with_its_stay():
    assert forecasts(Car(0, 10, 12, 1.0), 10) == {
        "available": [6.6, 6.6, 0, 0],
        "urgency": [0.01, 0.01, 1, 0],
    }


def test_acnportal_as_the_plant_gives_the_reference_score():
    pytest.importorskip("acnportal.acnsim")
    score = run_in_acnportal(DAY, baselines.least_laxity(DAY))
    assert score.total == pytest.approx(102.49, abs=0.005)
