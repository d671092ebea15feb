"""Estimates of states that are unmeasured, or read before the command lands."""

import fleets
import numpy as np
import pytest
from problems import first_view
from scipy.signal import cont2discrete

from dmpc_ros.mpc.estimation.estimator import Estimator, Measurement


def estimator_for(data, lead=0.0):
    view = first_view(data)
    return Estimator(view.spec, view.prediction.lqr, lead), view.model


@pytest.mark.parametrize("lead", [0.1, 0.5])
def test_the_state_at_landing_is_predicted_exactly(lead):
    data = fleets.robots(0)
    estimator, model = estimator_for(data, lead)
    A, B = (np.array(data["agents"]["robot_0"][key]) for key in "AB")

    def moved(x, u, fraction):
        Ad, Bd, *_ = cont2discrete((A, B, np.eye(2), 0 * B), fraction * data["period"])
        return Ad @ x + Bd @ u

    x, u = np.array([0.3, -0.2]), model.rest_input
    for step, command in enumerate(np.random.default_rng(0).uniform(-2, 2, (6, 1))):
        estimate = estimator.update(Measurement(x, None), step > 0)
        x = moved(x, u, lead)
        assert estimate.state == pytest.approx(x, abs=1e-9)
        estimator.commanded(u := command)
        x = moved(x, u, 1 - lead)


def test_an_unmeasured_state_is_found_from_a_wrong_guess():
    data = fleets.shipped("tanks")
    data["models"]["double_tank"]["measured"] = ["h2"]
    estimator, model = estimator_for(data)
    x = np.array([0.6, -0.1])
    for step in range(80):
        estimate = estimator.update(Measurement(x[1:] + 0.64, None), step > 0)
        error = np.abs(estimate.state - x).max()
        assert step or error > 0.5
        estimator.commanded(np.array([0.3 + 0.1 * np.sin(step)]))
        x = model.A @ x + model.B @ [0.1 * np.sin(step)]
    assert error < 1e-4


def cart_on_old_readings(ages, push=0.0, told=True):
    """Return the estimate's error at each landing, for a cart that is integrated finely."""
    data, fine, lead = fleets.robots(0), 20, 0.5
    estimator, _ = estimator_for(data, lead)
    A, B = (np.array(data["agents"]["robot_0"][key]) for key in "AB")
    Ad, Bd, *_ = cont2discrete((A, B, np.eye(2), 0 * B), data["period"] / fine)
    path, u, errors = [np.zeros(2)] * 100, np.zeros(1), []
    for step, age in enumerate(ages):
        reading = np.array([path[-1 - round(fine * a)][i] for i, a in enumerate(age)])
        estimate = estimator.update(
            Measurement(reading, None, np.array(age) if told else None), step > 0
        )
        for tick in range(fine):
            if tick == fine * lead:
                errors.append(np.abs(estimate.state - path[-1]).max())
                estimator.commanded(u := np.array([np.sin(step)]))
            path.append(Ad @ path[-1] + Bd @ (u + push))
    return np.array(errors)


@pytest.mark.parametrize("oldest", [0.4, 1.0, 2.5])
def test_readings_of_any_age_give_the_present_state(oldest):
    ages = np.random.default_rng(0).integers(0, 20 * oldest + 1, (80, 2)) / 20
    assert cart_on_old_readings(ages, told=False).max() > 0.05
    assert cart_on_old_readings(ages).max() < 1e-9
    assert cart_on_old_readings(ages, push=0.5)[-10:].max() < 2e-3


def test_the_first_reading_counts_at_its_age_too():
    estimator, _ = estimator_for(fleets.shipped("robots"))
    estimate = estimator.update(
        Measurement(np.array([2.0]), np.array([0.8]), np.array([1.5])), False
    )
    assert estimate.state == pytest.approx([2.0 + 0.8 * 1.5 * 0.25])
