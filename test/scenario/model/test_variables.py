"""Outputs, dead time and the weight on input changes, as they are read and simulated."""

import numpy as np
import pytest
from model_cases import HEATED, IDENTIFIED, LAG, TWO, WEATHER, costing, scenario

from dmpc_ros.api import ScenarioError, simulate
from dmpc_ros.scenario.load import parse_scenario

C = np.array([0.1, 0.05])
SQUARE = TWO | {"outputs": ["y", "w"], "C": [[1, 1], [0, 1]]}


def spec(plant):
    return parse_scenario(scenario(plant)).agents["a"]


def record(plant, steps=10, **simulation):
    data = scenario(plant, steps=steps)
    data["simulation"] |= simulation
    return simulate(data).columns


def test_the_state_is_the_written_one_then_outputs_then_past_inputs():
    model = spec(costing(SQUARE, rate={"u": 1}) | {"delay": {"v": 2}}).model
    assert model.states == ("x", "z", "y", "w", "u_lag_1", "v_lag_1", "v_lag_2")
    assert model.measured == (2, 3)


@pytest.mark.parametrize(
    ("written", "diagonal"),
    [
        (3, [0, 0, 3]),
        ([3], [0, 0, 3]),
        ([1, 2], [1, 2, 0]),
        ([1, 2, 3], [1, 2, 3]),
        ({"z": 2, "y": 3}, [0, 2, 3]),
    ],
)
def test_the_shape_of_a_weight_says_what_it_weighs(written, diagonal):
    model = spec(costing(IDENTIFIED, Q=written, P=written) | {"delay": {"u": 1}}).model
    assert model.Q.tolist() == model.P.tolist() == np.diag([*diagonal, 0]).tolist()


def test_a_number_for_q_leaves_past_inputs_unweighted():
    assert np.diag(spec(costing(LAG, Q=2, rate=1)).model.Q).tolist() == [2, 2, 0]


def test_a_matrix_for_rate_weighs_the_changes():
    rate, before, now = np.array([[2, 1], [1, 3]]), np.array([0.3, -1]), np.array([1, 0.5])
    model = spec(TWO | {"cost": {"Q": 1, "rate": rate}}).model
    z = np.concatenate([[0, 0], before, now])
    assert z @ model.weight @ z == pytest.approx((now - before) @ rate @ (now - before))


@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        (LAG | {"C": [1, 0]}, "C needs 'outputs'"),
        (LAG | {"outputs": ["y"]}, "the key 'C' is missing"),
        (IDENTIFIED | {"C": [1, 0, 0]}, "outputs by states"),
        (IDENTIFIED | {"C": [0, 0]}, "never moves"),
        (IDENTIFIED | {"outputs": ["x"]}, "both a state and an output"),
        (IDENTIFIED | {"outputs": ["a.b"]}, "has a dot"),
        (
            IDENTIFIED | {"A": [[1, 0], [0, 0.5]], "C": [0, 1], "cost": {"Q": [1, 1], "R": 1}},
            "cannot be observed",
        ),
        (IDENTIFIED | {"A": [[1, 0], [0, 0.5]], "C": [0, 1]}, "Q gives it no weight"),
        (IDENTIFIED | {"initial": {"x": 1, "z": 0, "y": 5}}, "C makes this output 0.1"),
        (costing(IDENTIFIED, Q=[1, 2, 3, 4]), r"outputs \(1\), the states \(2\)"),
        (costing(SQUARE, Q=[1, 2]), "could weigh either"),
        (LAG | {"delay": {"x": 1}}, "unknown input"),
        (LAG | {"delay": {"u": 1.5}}, "whole number"),
        (LAG | {"delay": {"u": -1}}, "whole number"),
        (LAG | {"delay": {"u": 6}}, "make the horizon of 6 longer"),
        (LAG | {"delay": {"u": 500}}, "with the past inputs"),
        (LAG | {"delay": {"u": 1}, "states": ["x", "u_lag_1"]}, "taken by a past input"),
        (LAG | {"delay": {"u": 1}, "measured": ["u_lag_1"]}, "unknown state"),
        (costing(LAG, rate=-1), "not convex"),
        (costing(LAG, R=0, rate=0), "not strictly convex"),
        (costing(TWO, R=0, rate={"u": 1}), "with R added"),
    ],
)
def test_refusals_name_the_cause(plant, cause):
    with pytest.raises(ScenarioError, match=cause):
        spec(plant)


def test_an_output_rests_at_c_x_unless_the_operating_point_names_it():
    point = {"x": 2, "z": 4}
    assert spec(IDENTIFIED | {"operating_point": point}).model.operating_point[2] == 0.4
    named = spec(IDENTIFIED | {"operating_point": point | {"y": 20}, "initial": {"x": 3}})
    assert named.initial == pytest.approx([3, 4, 20.1])


@pytest.mark.parametrize("unit", [1, 1e-8, 1e8])
def test_an_initial_output_starts_the_plant_in_a_steady_state(unit):
    units = {"A": [[1.3, -0.45 / unit], [unit, 0]], "C": [0.1, 0.05 / unit]}
    start = spec(IDENTIFIED | units | {"initial": {"y": 3}}).initial
    assert start == pytest.approx([20, 20 * unit, 3], rel=1e-4)


def test_an_initial_output_leaves_named_states_alone():
    assert spec(IDENTIFIED | {"initial": {"y": 3, "x": 10}}).initial == pytest.approx([10, 40, 3])


def test_outputs_agree_with_the_states_through_events():
    events = [
        {"step": 2, "agent": "a", "state": {"y": 2}},
        {"step": 4, "agent": "a", "state": {"x": 1}},
        {"step": 6, "agent": "a", "disturbance": {"y": 0.01}},
        {"step": 8, "agent": "a", "disturbance": {"z": 0.1}},
        {"step": 9, "agent": "a", "setpoint": {"y": 0.9}},
    ]
    columns = record(IDENTIFIED, 80, events=events)
    x, y, u = np.array([columns["a.x"], columns["a.z"]]), columns["a.y"], columns["a.u"]
    assert y == pytest.approx(C @ x)
    assert (y[2], x[0, 4]) == pytest.approx((2, 1))
    unpushed = C @ (IDENTIFIED["A"] @ x + IDENTIFIED["B"] @ u[None])
    assert y[7:] - unpushed[6:-1] == pytest.approx(0.01)
    assert (y[-1], columns["a.y.target"][-1]) == pytest.approx((0.9, 0.9), abs=1e-4)


def test_noise_and_drivers_take_an_output_by_name():
    quiet, noisy = record(IDENTIFIED, 30), record(IDENTIFIED, 30, noise={"y": 0.05})
    assert 1e-3 < np.abs(noisy["a.u"] - quiet["a.u"]).max() < 1
    data = scenario(IDENTIFIED | {"sensor_noise": {"y": 0.2}})
    port = {"type": "std_msgs/msg/Float64", "topic": "level", "fields": {"y": "data"}}
    data["agents"]["a"]["io"] = {"state": port}
    agent = parse_scenario(data).agents["a"]
    assert (agent.io.state.fields, agent.model.sensor_noise.tolist()) == ({"y": "data"}, [0.2])


def test_no_key_is_in_the_contract():
    plants = [
        *(IDENTIFIED | {"C": [0.1, c]} for c in (0.05, 0.06)),
        *(costing(LAG, rate=rate) | {"delay": {"u": d}} for rate in (1, 2) for d in (0, 1, 2)),
        *(LAG | WEATHER | {"E": [0, e]} for e in (1, 2)),
        LAG | WEATHER,
        LAG | WEATHER | {"operating_point": {"weather": 5}},
        *(LAG | {"disturbances": [name], "E": [1, 0]} for name in ("weather", "wish")),
        *(
            LAG | {"limits": {"u": pair}}
            for pair in ([None, "most"], [None, "wish"], ["most", None])
        ),
        *(costing(HEATED, price={k: price}) for k in "ux" for price in (1, "tariff", "swing")),
        *(
            HEATED | {"soft_limits": {"x": {s: 1, "weight": w}}}
            for s in ("min", "max")
            for w in (1, 2)
        ),
    ]
    assert len({parse_scenario(scenario(plant)).contract.fingerprint for plant in plants}) == 1
