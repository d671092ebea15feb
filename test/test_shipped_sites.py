"""The two shipped scenarios that run on real data."""

import csv
from collections import Counter

import pytest
from locations import ROOT

from dmpc_ros import api
from dmpc_ros.scenario.load import load_scenario


def test_the_heated_houses_cost_what_an_independent_central_mpc_found():
    assert api.simulate("heating", method="central").cost == pytest.approx(145.00, abs=0.15)


def test_the_car_park_holds_the_real_day_and_learns_of_each_car_as_it_plugs_in():
    text = (ROOT / "benchmarks/car_park/data/caltech_2019-09-09.csv").read_text(encoding="utf-8")
    cars = list(csv.DictReader(line for line in text.splitlines() if line[0] != "#"))
    scenario = load_scenario("car_park")
    told = {
        (e.agents[0], e.step, e.forecast.name if e.forecast else "missing"): (
            list(e.forecast.values) if e.forecast else e.values["missing"]
        )
        for e in scenario.simulation.events
    }
    expected = {}
    for car in cars:
        key = f"bay_{car['bay']}", int(car["arrives"])
        stay = [1] * (int(car["leaves"]) - key[1])
        news = {"missing": float(car["kwh"]), "available": [*stay, 0], "urgency": [*stay, 100, 0]}
        expected |= {(*key, name): value for name, value in news.items()}
    assert told == expected
    assert max(Counter(end for link in scenario.links for end in (link.a, link.b)).values()) == 6


def test_the_first_car_charges_at_once_and_not_before():
    power = api.simulate("car_park", method="central", steps=28).columns["bay_20.power"]
    assert list(power[-2:]) == pytest.approx([0, 6.6], abs=1e-4)
