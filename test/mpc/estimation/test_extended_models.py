"""Models with outputs, dead time or a rate cost, against a plant that is not quite its model."""

import numpy as np
import pytest
from model_cases import CART, IDENTIFIED, LAG, TWO, costing, scenario
from natural import Plant
from scipy.signal import tf2ss

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.mpc.estimation.estimator import Estimator, Measurement
from dmpc_ros.mpc.lqr import design_lqr
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.network import Network

FREE = {"limits": {}, "initial": {}}
SEEN_ONCE = IDENTIFIED | {"C": [[2, 0]], "cost": {"Q": {"y": 1}, "R": {"u": 1}}}
PLANTS = {
    "outputs": IDENTIFIED,
    "outputs and delay": IDENTIFIED | {"delay": {"u": 3}},
    "outputs and rate": costing(IDENTIFIED, R={}, rate={"u": 5}),
    "all three": costing(IDENTIFIED, R={}, rate={"u": 5}) | {"delay": {"u": 2}},
    "delay": LAG | {"delay": {"u": 4}},
    "delay, partly measured": LAG | {"delay": {"u": 2}, "measured": ["x"]},
    "rate": costing(LAG, R={}, rate={"u": 2}),
    "a cart by its output": SEEN_ONCE | CART | {"delay": {"u": 1}},
    "a state and its output": SEEN_ONCE | {"measured": ["x", "y"]},
    "Q on the states": IDENTIFIED | {"cost": {"Q": {"x": 0.3}, "R": {"u": 1}}, "setpoint": {}},
    "only states measured": IDENTIFIED | {"measured": ["x", "z"], "setpoint": {}},
    "an input to spare": costing(TWO, Q={"y": 5}, R={}, rate={"u": 1, "v": 2})
    | {"outputs": ["y"], "C": [[1, 0.5]], "setpoint": {"y": 1.2}},
}


def run(plant, gain=1.0, noise=0.0, push=0.0, steps=120):
    """Return the controlled variable's errors and the inputs. `push` adds to each input."""
    data = scenario(plant | FREE)
    checked = parse_scenario(data)
    network, true, model = (
        Network(Fleet(checked)),
        Plant(data, data["agents"]["a"]),
        checked.agents["a"].model,
    )
    true.B, random = gain * true.B, np.random.default_rng(0)
    name, wish = next(iter((plant["setpoint"] or {"y": 0.0}).items()))
    u, errors, inputs = np.zeros(len(model.inputs)), [], []
    for step in range(steps):
        values = np.concatenate([true.x, true.C @ true.x])
        readings = values[list(model.measured)] + noise * random.normal(size=len(model.measured))
        u = network.run_step(step, {"a": readings}, {"a": u})[0]["a"].command
        true.move(step, u + push)
        errors.append(values[model.states.index(name)] - wish)
        inputs.append(u)
    return np.array(errors), np.array(inputs)


@pytest.mark.parametrize("gain", [0.7, 1.3])
@pytest.mark.parametrize("name", PLANTS)
def test_a_wrong_gain_and_a_push_leave_no_offset(name, gain):
    errors, _ = run(PLANTS[name], gain, push=0.2, steps=200 if "cart" in name else 80)
    assert np.abs(errors).max() > 0.05
    assert np.abs(errors[-10:]).max() < 2e-3


@pytest.mark.parametrize("name", PLANTS)
def test_noise_leaves_the_loop_calm_and_on_its_set_point(name):
    noise = 0.02
    errors, inputs = run(PLANTS[name], 1.3, noise, push=0.2, steps=200)
    assert abs(errors[100:].mean()) < noise / 2
    assert errors[100:].std() < 1.5 * noise
    assert inputs[100:].std(axis=0).max() < 2 * noise


def estimator(plant, lead=0.0):
    spec = parse_scenario(scenario(plant | FREE)).agents["a"]
    return Estimator(spec, design_lqr(spec.model), lead), spec.model


def test_the_first_reading_of_an_output_moves_the_states_that_give_it():
    observer, _ = estimator(IDENTIFIED)
    x, z, y = observer.update(Measurement(np.array([3.0])), False).state
    assert (y, 0.1 * x + 0.05 * z) == pytest.approx((3, 3))


@pytest.mark.parametrize("lead", [0.0, 0.4])
def test_past_inputs_are_those_applied_whatever_the_sensors_say(lead):
    observer, _ = estimator(IDENTIFIED | {"delay": {"u": 3}}, lead)
    inputs = np.random.default_rng(0).normal(size=(8, 1))
    for step, u in enumerate(inputs):
        estimate = observer.update(Measurement(np.array([step**2.0]), u), step > 0)
        observer.commanded(u)
    assert estimate.state[3:] == pytest.approx(inputs[:-4:-1, 0])
    assert estimate.disturbance[:2].any()
    assert not estimate.disturbance[3:].any()


@pytest.mark.parametrize("seed", range(4))
def test_a_slow_model_of_high_order_stays_calm_in_any_coordinates(seed):
    random = np.random.default_rng(seed)
    denominator = np.poly([0.96, 0.9, 0.8])
    A, B, C, _ = tf2ss([denominator.sum()], denominator)
    T = np.diag(10.0 ** random.integers(-3, 4, 3)) @ np.linalg.qr(random.normal(size=(3, 3)))[0]
    back = np.linalg.inv(T)
    plant = costing(IDENTIFIED, Q={"y": 5}, R={}, rate={"u": 3}) | {"delay": {"u": 5}}
    plant |= {"states": ["x", "z", "w"], "A": T @ A @ back, "B": T @ B, "C": C @ back}
    errors, inputs = run(plant, 1.3, 0.02, push=0.2, steps=250)
    assert np.abs(inputs).max() < 5
    assert np.abs(errors[200:]).max() < 0.05
