"""Targets and estimates."""

import fleets
import numpy as np
import pytest
from scipy.signal import cont2discrete

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.mpc.regulator import Regulator
from dmpc_ros.scenario.load import parse_scenario


def regulator_for(data, lead=0.0):
    fleet = Fleet(parse_scenario(data))
    name, spec = next(iter(fleet.scenario.agents.items()))
    return Regulator(spec, fleet.prediction(name).lqr, fleet.backend, lead), spec.model


def target_after(*wishes, qp=None):
    data = fleets.shipped("tanks") | {"solver": {"qp": qp} if qp else {}}
    regulator, model = regulator_for(data)
    for wish in wishes:
        regulator.set_target(wish)
    regulator.observe(model.operating_point[:2], None, False)
    return regulator.target + model.operating_point, regulator.reachable


def tank_at(h2):
    """By hand: the second row of A gives h1, and the first the inflow."""
    h1 = (h2 - 0.64) * (1 - 0.8047) / 0.125
    return [1 + h1, h2, 0.3 + 0.125 * (h1 - (h2 - 0.64)) / 0.3]


def test_a_set_point_on_one_state_fixes_the_rest():
    assert target_after({"h2": 0.7}) == (pytest.approx(tank_at(0.7)), True)
    assert target_after({"q": tank_at(0.7)[2]}) == (pytest.approx(tank_at(0.7)), True)


def test_the_latest_set_point_wins():
    assert target_after({"h1": 1.5}, {"h2": 0.7}) == (pytest.approx(tank_at(0.7)), True)


@pytest.mark.parametrize(("wish", "qp"), [(5.0, None), (5.0, "osqp"), (1e300, None)])
def test_a_set_point_past_a_limit_gives_the_nearest(wish, qp):
    assert target_after({"h2": wish}, qp=qp) == (pytest.approx(tank_at(1.28), abs=1e-3), False)


def test_set_points_that_no_steady_state_has_are_unreachable():
    target, reachable = target_after({"h1": 0.8, "h2": 0.9})
    assert target == pytest.approx(tank_at(target[1]))
    assert not reachable


@pytest.mark.parametrize("wish", [{"h2": 0.7, "h3": 1}, {"h2": np.nan}])
def test_a_bad_set_point_changes_nothing(wish):
    regulator, model = regulator_for(fleets.shipped("tanks"))
    with pytest.raises(ValueError, match=r"h1, h2, q|not a usable number"):
        regulator.set_target(wish)
    regulator.observe(model.operating_point[:2], None, False)
    assert not regulator.target.any()


@pytest.mark.parametrize("lead", [0.1, 0.5])
def test_the_state_at_landing_is_predicted_exactly(lead):
    data = fleets.robots(0)
    regulator, model = regulator_for(data, lead)
    A, B = (np.array(data["agents"]["robot_0"][key]) for key in "AB")

    def moved(x, u, fraction):
        Ad, Bd, *_ = cont2discrete((A, B, np.eye(2), 0 * B), fraction * data["period"])
        return Ad @ x + Bd @ u

    x, u = np.array([0.3, -0.2]), model.rest_input
    for step, command in enumerate(np.random.default_rng(0).uniform(-2, 2, (6, 1))):
        regulator.observe(x, None, step > 0)
        x = moved(x, u, lead)
        assert regulator.state == pytest.approx(x, abs=1e-9)
        regulator.commanded(u := command)
        x = moved(x, u, 1 - lead)


def test_an_unmeasured_state_is_found_from_a_wrong_guess():
    data = fleets.shipped("tanks")
    data["models"]["double_tank"]["measured"] = ["h2"]
    regulator, model = regulator_for(data)
    x = np.array([0.6, -0.1])
    for step in range(80):
        regulator.observe(x[1:] + 0.64, None, step > 0)
        error = np.abs(regulator.state - x).max()
        assert step or error > 0.5
        regulator.commanded(np.array([0.3 + 0.1 * np.sin(step)]))
        x = model.A @ x + model.B @ [0.1 * np.sin(step)]
    assert error < 1e-4


def cart_on_old_readings(ages, push=0.0, told=True):
    """Return the estimate's error at each landing, for a cart that is integrated finely."""
    data, fine, lead = fleets.robots(0), 20, 0.5
    regulator, _ = regulator_for(data, lead)
    A, B = (np.array(data["agents"]["robot_0"][key]) for key in "AB")
    Ad, Bd, *_ = cont2discrete((A, B, np.eye(2), 0 * B), data["period"] / fine)
    path, u, errors = [np.zeros(2)] * 100, np.zeros(1), []
    for step, age in enumerate(ages):
        reading = np.array([path[-1 - round(fine * a)][i] for i, a in enumerate(age)])
        regulator.observe(reading, None, step > 0, np.array(age) if told else None)
        for tick in range(fine):
            if tick == fine * lead:
                errors.append(np.abs(regulator.state - path[-1]).max())
                regulator.commanded(u := np.array([np.sin(step)]))
            path.append(Ad @ path[-1] + Bd @ (u + push))
    return np.array(errors)


@pytest.mark.parametrize("oldest", [0.4, 1.0, 2.5])
def test_readings_of_any_age_give_the_present_state(oldest):
    ages = np.random.default_rng(0).integers(0, 20 * oldest + 1, (80, 2)) / 20
    assert cart_on_old_readings(ages, told=False).max() > 0.05
    assert cart_on_old_readings(ages).max() < 1e-9
    assert cart_on_old_readings(ages, push=0.5)[-10:].max() < 2e-3


def test_the_margin_for_late_commands_vanishes_at_rest_on_the_target():
    regulator, _ = regulator_for(fleets.shipped("robots"), lead=0.5)
    position = np.array([[1.0, 0.0]])
    regulator.observe(np.array([4.0]), None, False)
    assert regulator.margin(position) == pytest.approx([0])
    # At 1 m/s, a tenth of a period of 0.25 s is 2.5 cm.
    regulator.observe(np.array([0.0]), np.array([1.0]), False)
    assert regulator.margin(position) == pytest.approx([0.025])


def test_the_first_reading_counts_at_its_age_too():
    regulator, _ = regulator_for(fleets.shipped("robots"))
    regulator.observe(np.array([2.0]), np.array([0.8]), False, np.array([1.5]))
    assert regulator.state == pytest.approx([2.0 + 0.8 * 1.5 * 0.25])
