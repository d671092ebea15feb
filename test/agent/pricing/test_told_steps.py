"""Step sizes that come by message, in a fleet that is empty until a car brings a scale."""

import pytest

from dmpc_ros.api import simulate


def car_park(unit):
    """Return twelve bays, at one of which a car that wants 8 kWh plugs in at step 1."""
    bay = {"time": "discrete", "states": ["missing"], "inputs": ["power"], "A": 1, "B": -0.25}
    bay |= {"offset_free": False, "limits": {"missing": [0, None], "power": [0, "available"]}}
    bay |= {"cost": {"price": {"power": 0.05 * unit, "missing": "urgency"}}}
    bay |= {"uses": {"feeder": {"power": 1}}, "fail_safe": {"power": 0}}
    car = {"step": 1, "agent": "bay_0"}
    events = [
        car | {"state": {"missing": 8}},
        car | {"signal": "available", "values": [6.6]},
        car | {"signal": "urgency", "values": [0.1 * unit]},
    ]
    return {
        "version": 1,
        "period": 900,
        "horizon": 6,
        "signals": {"available": 0, "urgency": 0},
        "models": {"bay": bay},
        "shared_limits": {"feeder": {"max": 20}},
        "agents": {f"bay_{i}": {"model": "bay"} for i in range(12)},
        "network": [[f"bay_{i}", f"bay_{(i + hop) % 12}"] for i in range(12) for hop in (1, 3)],
        "simulation": {"steps": 5, "events": events},
    }


@pytest.mark.parametrize("method", ["pdgd", "admm"])
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_the_first_car_gets_full_power_under_loss_in_any_currency(unit, method):
    power = simulate(car_park(unit), method=method, loss=0.3).columns["bay_0.power"]
    assert power[1:] == pytest.approx([6.6] * 4, abs=0.2)
