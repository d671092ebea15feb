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
from dmpc_ros.nodes.drivers.outlets import Outlet, PortOutlet
from dmpc_ros.nodes.drivers.ports import CommandPort, Sensor, StatePort
from dmpc_ros.nodes.session import Session
from dmpc_ros.runtime.commands.carriers import Carrier
from dmpc_ros.runtime.readings import SECOND, Readings
from dmpc_ros.runtime.step_clock import period_and_lead
from dmpc_ros.runtime.timetable import LONGEST_SILENCE
from dmpc_ros.scenario.sections.io import JOINT_STATE
from dmpc_ros.scenario.types import AgentSpec, Array

_DAY = 86_400 * SECOND


class Wiring(NamedTuple):
    """What a driver gets from its agent's node."""

    session: Session
    node: Node
    period: float
    states: Subscription | None  # the agent's own `state`, unless its `io` has that side
    commands: Publisher | None  # its own `command`, unless its `io` replaces that
    warn: Callable[[str], None]
    on_frame: Callable[[str], None]  # gets the `frame_id` of each pose


class Driver:
    """Fills `readings`, and sends commands, on the topics of `io` or else on the agent's own."""

    strict = False  # see `Readings`
    sensor: Callable[[AgentSpec], Sensor] = StatePort
    outlet: type[PortOutlet] = PortOutlet

    def __init__(self, spec: AgentSpec, wiring: Wiring) -> None:
        self._session, self._warn, node = wiring.session, wiring.warn, wiring.node
        period, sensors = period_and_lead(wiring.period)[0], len(spec.model.measured)
        self.readings = Readings(sensors, period, self._session.use_sim_time, self.strict)
        self.states: Subscription = wiring.states
        own, port = wiring.commands, spec.io.command
        self.commands: Outlet
        if own is not None and (port is None or spec.io.relay):
            self.commands = Outlet(own, own.topic_name)
        else:
            self.commands = self.outlet(node, spec)
        self.by_joint = port is not None and port.type == JOINT_STATE  # agents may share its topic
        # The topic on which `dmpc watchdog` passes the commands on.
        self.relayed_to = node.resolve_topic_name(port.topic) if port and spec.io.relay else None
        if spec.io.state is not None:
            self.states = self._subscribe(spec, wiring)

    @staticmethod
    def with_defaults(spec: AgentSpec) -> AgentSpec:
        """Return the spec with the topics that this kind of driver has even without `io`."""
        return spec

    @classmethod
    def check_state(cls, spec: AgentSpec) -> None:
        """Raise ValueError unless the measured states can be read as `io.state` says."""
        cls.sensor(spec)

    @staticmethod
    def check_command(spec: AgentSpec) -> None:
        """Raise ValueError unless the inputs can be written as `io.command` says."""
        CommandPort(spec)

    @staticmethod
    def carriers(spec: AgentSpec) -> list[Carrier]:
        """Return the inputs whose fields hold only some values, and which `Rounding` must serve."""
        return CommandPort(spec).carriers if spec.io.command else []

    @staticmethod
    def timeout(spec: AgentSpec, period: float) -> float:
        """Return the seconds without a command after which `dmpc watchdog` sends `fail_safe`."""
        return 1.5 * min(period, LONGEST_SILENCE / SECOND)

    def missing_reading(self) -> str | None:
        """Return why the messages that arrive give no reading, if this driver can tell."""
        return None

    def send(self, step: int, values: Array) -> None:
        """Publish a step's inputs."""
        self.commands.send(step, values, self._session.clock())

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

    def _subscribe(self, spec: AgentSpec, wiring: Wiring) -> Subscription:
        sensor = type(self).sensor(spec)
        hear = partial(self._on_reading, sensor)
        return wiring.node.create_subscription(sensor.type, sensor.topic, hear, qos.SENSOR)

    def _read(self, sensor: Sensor, message: object) -> dict[int, float]:
        return sensor.read(message)

    def _on_reading(self, sensor: Sensor, message: object) -> None:
        try:
            values = self._read(sensor, message)
            self.readings.store(values, convert.stamp_of(message), self._session.clock())
        except ValueError as error:
            self._warn(f"ignoring a message on {sensor.topic}: {error}")
