"""The loop, on rclpy's private wait set and on its public executor alike."""

import time

import pytest
from ros_harness import LOSSY, PATIENCE, shipped
from std_msgs.msg import Int32

from dmpc_ros.nodes import wait_set as waiting
from dmpc_ros.nodes.agent.group import AgentGroup
from dmpc_ros.nodes.plant.node import PlantNode
from dmpc_ros.nodes.reporting import Report
from dmpc_ros.runtime.options import Options
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import simulate

each_waiter = pytest.mark.parametrize("waiter", [waiting.BareWaiter, waiting.ExecutorWaiter])


class Alarm:
    def __init__(self, delay, action):
        self.wake_at, self._action = time.monotonic() + delay, action

    def poll(self, now):
        assert now >= self.wake_at
        self.wake_at = None
        self._action()


def loop_back(session, callback):
    node = session.node("both")
    node.create_subscription(Int32, "numbers", callback, 10)
    publisher = node.create_publisher(Int32, "numbers", 10)
    while not publisher.get_subscription_count():
        time.sleep(0.01)
    return publisher


@each_waiter
def test_all_waiting_messages_are_delivered_before_a_timeout(session, waiter):
    heard = []
    publisher = loop_back(session, lambda message: heard.append(message.data))
    for number in range(8):
        publisher.publish(Int32(data=number))
    publisher.wait_for_all_acked()
    session.spin([Alarm(-1, lambda: (heard.append("timeout"), session.stop()))], waiter)
    assert heard == [*range(8), "timeout"]


@each_waiter
def test_a_flood_starves_no_task(session, waiter):
    heard = []

    def echo(message):
        heard.append(message)
        assert len(heard) < 100_000
        publisher.publish(message)

    publisher = loop_back(session, echo)
    publisher.publish(Int32())
    publisher.wait_for_all_acked()
    session.spin([Alarm(0.2, session.stop)], waiter)
    assert heard


@pytest.mark.filterwarnings("ignore:Deprecated in favor of")  # from within rclpy
@each_waiter
def test_a_publisher_of_the_wrong_qos_is_named_and_keeps_no_core_busy(session, waiter, capfd):
    node = session.node("both")
    node.create_subscription(Int32, "numbers", print, 10)
    waits = waiter([node])
    node.create_publisher(Int32, "numbers", LOSSY)
    limit = time.monotonic() + PATIENCE
    while "offering incompatible QoS" not in capfd.readouterr().err:
        assert time.monotonic() < limit
        waits.deliver(0.01)
    began = time.monotonic()
    for _ in range(10):
        waits.deliver(0.01)
    waits.close()
    assert time.monotonic() - began > 0.05  # load can only add to it


@each_waiter
def test_a_fleet_in_one_session_acts_as_in_simulate(ros, clock, session, waiter, monkeypatch):
    clock.install(monkeypatch.setattr)
    scenario = parse_scenario(shipped("tanks") | {"period": 0.2}, steps=2, max_rounds=10)
    agents = AgentGroup(session, scenario, list(scenario.agents), Options())
    report = Report(session, scenario, str(ros.folder / "run.csv"), 2)
    plant = PlantNode(session, scenario, report)
    session.spin([*agents.nodes, plant, Alarm(PATIENCE, session.stop)], waiter)
    assert report.close() == 0
    for row, expected in zip(ros.record(), simulate(scenario), strict=True):
        for name, inputs in expected.inputs.items():
            assert row[f"{name}.q"] == pytest.approx(inputs[0], abs=0.01)


def test_the_executor_stands_in_where_the_private_calls_are_gone(session, monkeypatch):
    nodes = [session.node("any")]
    nodes[0].create_subscription(Int32, "numbers", print, 1)
    usual = waiting.fastest_waiter(nodes)
    with monkeypatch.context() as patch:
        patch.delattr("rclpy.impl.implementation_singleton.rclpy_implementation")
        fallback = waiting.fastest_waiter(nodes)
    usual.close()
    fallback.close()
    assert (type(usual), type(fallback)) == (waiting.BareWaiter, waiting.ExecutorWaiter)
