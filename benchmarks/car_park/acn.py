"""ACN-Sim, from the optional package `acnportal`, as the plant."""

from __future__ import annotations

from datetime import datetime
from importlib import import_module
from typing import Any

import numpy as np

from benchmarks.car_park.days import BAY_KW, HOURS, STEPS, Day, Policy, Score, score

_VOLTS = 208.0
_AMPS = 1000 / _VOLTS  # for each kW


def run_in_acnportal(day: Day, policy: Policy) -> Score:
    """Run a day with ACN-Sim's events, chargers and batteries, and score what it metered.

    Its network has only constant limits, so it gets the full feeder. The score checks the cut.
    """
    acnsim, algorithms = import_module("acnportal.acnsim"), import_module("acnportal.algorithms")
    network, stations = acnsim.ChargingNetwork(), [str(bay) for bay in range(day.bays)]
    for station in stations:
        network.register_evse(acnsim.EVSE(station, max_rate=BAY_KW * _AMPS), _VOLTS, 0)
    network.add_constraint(acnsim.Current(stations), day.feeder_kw * _AMPS, "feeder")

    events = acnsim.EventQueue()
    for index, car in enumerate(day.cars):
        battery = acnsim.Battery(car.kwh, 0.0, BAY_KW)
        vehicle = acnsim.EV(car.arrives, car.leaves, car.kwh, str(car.bay), str(index), battery)
        events.add_event(acnsim.PluginEvent(car.arrives, vehicle))

    def schedule(sessions: list[Any]) -> dict[str, list[float]]:
        missing = {day.cars[int(each.session_id)]: each.remaining_demand for each in sessions}
        pilots = {station: [0.0] for station in stations}
        for car, kw in policy(scheduler.interface.current_time, missing).items():
            pilots[str(car.bay)] = [min(max(kw, 0.0), BAY_KW) * _AMPS]
        return pilots

    scheduler = algorithms.BaseAlgorithm()
    scheduler.schedule, scheduler.max_recompute = schedule, 1
    midnight = datetime(2019, 1, 1)  # only a label: the tariff goes by the step
    simulator = acnsim.Simulator(network, scheduler, events, midnight, 60 * HOURS, verbose=False)
    simulator.run()
    metered = acnsim.aggregate_power(simulator)[:STEPS]
    return score(day, np.pad(metered, (0, STEPS - len(metered))))
