"""The subscription and the publisher that connect an agent to its plant's driver."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.subscription import Subscription

from dmpc_ros import msg
from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.drivers.ports import CommandPort, Sensor, StatePort
from dmpc_ros.nodes.session import Session
from dmpc_ros.runtime.readings import SECOND, Readings
from dmpc_ros.runtime.restart_marker import CLOCK
from dmpc_ros.runtime.step_clock import period_and_lead
from dmpc_ros.scenario.types import AgentSpec, Array

_DAY = 86_400 * SECOND


class Wiring(NamedTuple):
    """What a driver gets from its agent's node."""

    session: Session
    node: Node
    period: float
    states: Subscription | None  # the agent's own `state`, unless its `io` has that side
    commands: Publisher | None  # likewise its own `command`
    warn: Callable[[str], None]
    on_frame: Callable[[str], None]  # gets the `frame_id` of each pose


class Driver:
    """Fills `readings`, and sends commands, on the topics of `io` or else on the agent's own."""

    strict = False  # see `Readings`
    sensor: Callable[[AgentSpec], Sensor] = StatePort

    def __init__(self, spec: AgentSpec, wiring: Wiring) -> None:
        self._session, self._warn, node = wiring.session, wiring.warn, wiring.node
        period, sensors = period_and_lead(wiring.period)[0], len(spec.model.measured)
        self.readings = Readings(sensors, period, self._session.use_sim_time, self.strict)
        self.states: Subscription = wiring.states
        self.commands: Publisher = wiring.commands
        self._port = port = None if spec.io.command is None else CommandPort(spec)
        if port is not None:
            self.commands = node.create_publisher(port.type, port.topic, qos.RELIABLE)
        if spec.io.state is not None:
            sensor = type(self).sensor(spec)
            hear = partial(self._on_reading, sensor)
            self.states = node.create_subscription(sensor.type, sensor.topic, hear, qos.SENSOR)

    @staticmethod
    def with_defaults(spec: AgentSpec) -> AgentSpec:
        """Return the spec with the topics that this kind of driver has even without `io`."""
        return spec

    @staticmethod
    def check_command(spec: AgentSpec) -> None:
        """Raise ValueError unless the inputs can be written as `io.command` says."""
        CommandPort(spec)

    def send(self, step: int, values: Array) -> None:
        """Publish a step's inputs."""
        if self._port is None:
            self.commands.publish(convert.command_to_ros(CLOCK, step, values))
        else:
            self.commands.publish(self._port.write(values, self._session.clock()))

    def on_state(self, message: msg.State) -> None:
        """Take a reading from the agent's own `state`."""
        count, sensors = len(message.values), self.readings.sensors
        stamp = convert.stamp_of(message)
        if count != sensors:
            self._warn(f"ignoring a State with {count} values, not {sensors}")
            return
        if self._session.use_sim_time and abs(stamp - time.time_ns()) < _DAY:
            stamp = 0  # a State may be stamped with real time even under a simulator
        self.readings.store(dict(enumerate(message.values)), stamp, self._session.clock())

    def _read(self, sensor: Sensor, message: object) -> dict[int, float]:
        return sensor.read(message)

    def _on_reading(self, sensor: Sensor, message: object) -> None:
        try:
            values = self._read(sensor, message)
            self.readings.store(values, convert.stamp_of(message), self._session.clock())
        except ValueError as error:
            self._warn(f"ignoring a message on {sensor.topic}: {error}")
