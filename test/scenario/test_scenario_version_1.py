"""A file of version 1 means the same in every release."""

from math import inf
from pathlib import Path

import numpy as np
import pytest

from dmpc_ros.scenario.load import load_scenario
from dmpc_ros.scenario.model.terms import LogCoshTerm, PowerTerm
from dmpc_ros.scenario.signal_types import Port
from dmpc_ros.scenario.types import Event, Io, Link, SharedLimit, Simulation, SolverSettings


@pytest.fixture(scope="module")
def scenario():
    return load_scenario(Path(__file__).with_name("version_1.yaml"))


def test_fleet(scenario):
    assert (scenario.period, scenario.horizon, scenario.terminal_set) == (0.5, 10, False)
    assert list(scenario.agents) == ["cart_1", "tank_1", "tank_2"]
    assert list(scenario.shared_limits.values()) == [
        SharedLimit("inflow", low=0.25, high=2.0),
        SharedLimit("span", low=-4.0, high=inf),
    ]
    assert scenario.links == (Link("cart_1", "tank_1", 1.0), Link("tank_1", "tank_2", 2.5))
    assert scenario.solver == SolverSettings("admm", "osqp", 0.001, 20, alpha=0.2, beta=0.1)


def test_continuous_agent(scenario):
    agent = scenario.agents["cart_1"]
    cart = agent.model
    assert (cart.states, cart.inputs, cart.measured) == (("x", "v"), ("force",), (0,))
    np.testing.assert_allclose(cart.A, [[1, 0.5], [0, 1]], atol=1e-15)
    np.testing.assert_allclose(cart.B, [[2 * 0.5**2 / 2], [2 * 0.5]])
    assert cart.operating_point.tolist() == [0, 0, 0]
    assert (cart.low.tolist(), cart.high.tolist()) == ([-5, -inf, -1], [inf, 3, 1])
    assert cart.rate_limits.tolist() == [0.25]
    assert (cart.Q.tolist(), cart.R.tolist(), cart.P) == ([[4, 0], [0, 0]], [[0.5]], None)
    assert cart.terms == (
        PowerTerm(index=1, weight=2, scale=0.5, exponent=4),
        LogCoshTerm(index=2, weight=3, scale=1),
    )
    assert {name: use.tolist() for name, use in cart.uses.items()} == {"span": [-1, 0, 0]}
    assert cart.fail_safe is None
    assert (agent.initial.tolist(), agent.setpoint) == ([-6, 0], {"x": 2})
    assert agent.io == Io(
        Port("nav_msgs/msg/Odometry", "odom", {"x": "pose.pose.position.x"}),
        Port("geometry_msgs/msg/Twist", "/cart/cmd_vel", {"force": "linear.x"}),
    )


def test_discrete_agent(scenario):
    agent = scenario.agents["tank_1"]
    tank = agent.model
    assert (tank.A.tolist(), tank.B.tolist()) == ([[0.875, 0.125], [0.125, 0.8047]], [[0.3], [0]])
    assert tank.operating_point.tolist() == [1, 0.64, 0.3]
    assert (tank.low.tolist(), tank.high.tolist()) == ([0, -inf, 0], [2, inf, 0.6])
    assert (tank.Q.tolist(), tank.R.tolist()) == ([[10, 0], [0, 10]], [[1]])
    assert tank.P.tolist() == [[31.7459, 9.83], [9.83, 56.3415]]
    assert tank.uses["inflow"].tolist() == [0, 0, 1.5]
    assert (tank.fail_safe.tolist(), tank.rate_limits.tolist()) == ([0.1], [inf])
    assert tank.measured == (0, 1)
    assert (agent.initial.tolist(), agent.setpoint) == ([1, 0.64], {"q": 0.35})
    assert agent.io == Io(state=Port("sensor_msgs/msg/JointState", "/rig/joint_states"))


def test_an_agents_key_replaces_the_models_whole_value(scenario):
    agent = scenario.agents["tank_2"]
    assert agent.model.B.tolist() == [[0.2], [0.1]]
    assert agent.model.high.tolist() == [inf, inf, 0.5]
    assert agent.model.fail_safe is None
    assert (agent.initial.tolist(), agent.setpoint, agent.io) == ([0.5, 0.25], {}, Io())


def test_simulation(scenario):
    events = (
        Event(5, "crash", ("tank_2",)),
        Event(5, "cut", ("tank_1", "cart_1")),
        Event(10, "setpoint", ("tank_1",), {"h2": 0.7}),
        Event(15, "restart", ("tank_2",)),
        Event(20, "disturbance", ("tank_2",), {"h1": -0.02}),
        Event(25, "mend", ("cart_1", "tank_1")),
    )
    noise = {"x": 0.01, "h2": 0.002}
    assert scenario.simulation == Simulation(60, "linear", 7, noise, events, 0.1, 0.02, 4)
