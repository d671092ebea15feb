"""How finely agents settle when their sensors are noisy."""

import fleets
import numpy as np
import pytest

from dmpc_ros import api


def short_of_supply(noise):
    """Return tanks near where they rest, with set-points that the supply can never meet."""
    data = fleets.shipped("tanks_contended") | {"shared_limits": {"total_inflow": {"max": 1.5}}}
    for agent, level in zip(data["agents"].values(), (1.0, 1.1, 1.2, 1.25), strict=True):
        agent["setpoint"] = {"h2": level}
        agent["initial"] = {"h1": (level - 0.175) / 0.64, "h2": level - 0.175}
    return data | {"simulation": {"steps": 50, "noise": {"h1": noise, "h2": noise}}}


@pytest.mark.parametrize("method", ["pdgd", "admm"])
@pytest.mark.parametrize("noise", [0.002, 0.01])
def test_under_noise_a_binding_limit_takes_few_rounds_and_is_still_used(noise, method):
    data = short_of_supply(noise)
    ours, central = api.simulate(data, method=method), api.simulate(data, method="central")
    assert np.mean([ours.columns[f"{name}.rounds"][20:] for name in data["agents"]]) <= 6
    assert ours.columns["total_inflow"][20:].mean() > 1.498
    assert ours.cost == pytest.approx(central.cost, rel=5e-4)
    assert not ours.broke_limit


def test_clean_sensors_are_settled_finely():
    data = short_of_supply(0.0)
    ours, central = api.simulate(data), api.simulate(data, method="central")
    assert ours.columns["tank_1.q"] == pytest.approx(central.columns["tank_1.q"], abs=1e-4)
