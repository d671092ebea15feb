"""The car park with a least current: its cars, and its baseline against figures by hand."""

import sys

import pytest
import scipy.optimize
from locations import ROOT

sys.path.append(str(ROOT))  # the benchmarks are not installed

from benchmarks.car_park.days import HOURS, LEAST_KW, Car, Day, run
from benchmarks.car_park.mixed_integer import mixed_integer_mpc

needs_milp = pytest.mark.skipif(not hasattr(scipy.optimize, "milp"), reason="SciPy has no milp")


@pytest.mark.parametrize(("offer", "missing"), [(1.2, 0.1), (LEAST_KW, 0)])
def test_a_car_refuses_under_six_amperes_and_takes_no_more_than_it_lacks(offer, missing):
    day = Day("nearly full", (Car(0, 0, 1, 0.1),), 10, LEAST_KW)
    score = run(day, lambda step, cars: dict.fromkeys(cars, offer))
    assert score.missing_kwh == pytest.approx(missing)


@needs_milp
def test_the_baseline_serves_one_car_where_two_least_currents_do_not_fit():
    day = Day("one step", (Car(0, 0, 1, 0.4), Car(1, 0, 1, 0.4)), 2, LEAST_KW)
    assert run(day, mixed_integer_mpc(day)).missing_kwh == pytest.approx(0.4)


@needs_milp
def test_the_baseline_fills_a_car_that_lacks_less_than_one_least_step():
    day = Day("nearly full", (Car(0, 0, 4, 0.5 * HOURS * LEAST_KW),), 10, LEAST_KW)
    assert run(day, mixed_integer_mpc(day)).missing_kwh == pytest.approx(0)
