"""A day as a scenario, and the fleet as a way to charge."""

from __future__ import annotations

from typing import Any

import numpy as np

from benchmarks.car_park.days import BAY_KW, HORIZON, HOURS, STEPS, Car, Day, Policy, tariff


def bay_name(bay: int) -> str:
    """Return the name of a bay's agent."""
    return f"bay_{bay}"


def ring_with_chords(bays: int) -> list[tuple[int, int]]:
    """Return links of degree 6 or less, over 1, `∛bays` and `∛bays²` places of a ring."""
    hops = {round(bays ** (power / 3)) for power in range(3)}
    pairs = {(bay, (bay + hop) % bays) for bay in range(bays) for hop in hops}
    return sorted({(min(a, b), max(a, b)) for a, b in pairs if a != b})


def scenario(day: Day, chords: bool = True) -> dict[str, Any]:
    """Return the scenario of a day. It knows the tariff and the feeder, and nothing of the cars."""
    steps = np.arange(float(STEPS + HORIZON + 1))
    links = [[bay_name(a), bay_name(b)] for a, b in ring_with_chords(day.bays)]
    levels = {"levels": {"power": [0, [day.least_kw, BAY_KW]]}} if day.least_kw else {}
    return {
        "version": 1,
        "period": 3600 * HOURS,
        "horizon": HORIZON,
        "terminal_set": False,
        "signals": {
            "tariff": {"values": tariff(steps).tolist(), "scale": HOURS},
            "feeder_max": {"values": day.feeder(steps).tolist()},
        },
        "models": {
            "bay": {
                "time": "discrete",
                "states": ["missing"],
                "inputs": ["power"],
                "A": [[1]],
                "B": [[-HOURS]],
                "offset_free": False,
                "limits": {"missing": [0, None], "power": [0, "available"]},
                "cost": {"Q": 0, "R": 0, "price": {"power": "tariff", "missing": "urgency"}},
                "uses": {"feeder": {"power": 1}},
                "fail_safe": {"power": 0},
                **levels,
            }
        },
        "shared_limits": {"feeder": {"max": "feeder_max"}},
        "agents": {
            bay_name(bay): {"model": "bay", "signals": {"available": 0, "urgency": 0}}
            for bay in range(day.bays)
        },
        "network": links if chords else "ring",
        "simulation": {"steps": STEPS},
    }


def forecasts(car: Car, step: int) -> dict[str, list[float]]:
    """Return a bay's signals from a step on, for a car that is plugged in. Each ends in 0."""
    steps = np.arange(float(step), car.leaves + 2)
    return {
        "available": (BAY_KW * (steps < car.leaves)).tolist(),
        "urgency": car.urgency(steps).tolist(),
    }


def fleet_policy(day: Day, chords: bool = True, **options: Any) -> Policy:
    """Return a policy for one run, to be asked in every step. `FleetController` takes `options`."""
    from dmpc_ros import api

    fleet = api.FleetController(scenario(day, chords), **options)
    known: set[Car] = set()

    def policy(step: int, missing: dict[Car, float]) -> dict[Car, float]:
        states = {bay_name(bay): {"missing": 0.0} for bay in range(day.bays)}
        for car, kwh in missing.items():
            states[bay_name(car.bay)]["missing"] = day.asked(kwh)
            if car not in known:
                known.add(car)
                for signal, values in forecasts(car, step).items():
                    fleet.forecast(signal, values, agent=bay_name(car.bay))
        inputs = fleet.step(states)
        return {car: inputs[bay_name(car.bay)]["power"] for car in missing}

    return policy
