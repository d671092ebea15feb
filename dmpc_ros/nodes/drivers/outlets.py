"""The publishers of an agent's inputs: as its own `Command`, or as the driver's message."""

from __future__ import annotations

from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher

from dmpc_ros import msg
from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.drivers.ports import CommandPort
from dmpc_ros.runtime.restart_marker import CLOCK
from dmpc_ros.scenario.types import AgentSpec, Array


class Outlet:
    """Publishes inputs on the agent's own `command`."""

    def __init__(self, publisher: Publisher | None, topic: str) -> None:
        self._publisher = publisher
        self.topic_name, self.msg_type = topic, msg.Command

    def get_subscription_count(self) -> int:
        """Return the number of matched subscribers."""
        return int(self._publisher.get_subscription_count()) if self._publisher else 0

    def wait_for_all_acked(self, timeout: Duration) -> None:
        """Wait up to `timeout` for reliable subscribers to acknowledge the last command."""
        if self._publisher:
            self._publisher.wait_for_all_acked(timeout)

    def match(self) -> None:
        """Take on a subscriber's type, if the type is free to choose."""

    def send(self, step: int, values: Array, clock: int) -> None:
        """Publish a step's inputs, at the ROS time `clock` in nanoseconds."""
        self.match()
        if self._publisher:
            self._publisher.publish(self._write(step, values, clock))

    def _write(self, step: int, values: Array, clock: int) -> Any:
        return convert.command_to_ros(CLOCK, step, values)


class PortOutlet(Outlet):
    """Publishes inputs as `io.command` says. Without a type there, it is not yet open."""

    def __init__(self, node: Node, spec: AgentSpec) -> None:
        assert spec.io.command is not None
        super().__init__(None, node.resolve_topic_name(spec.io.command.topic))
        self._node, self._spec, self._given = node, spec, spec.io.command
        self._port: CommandPort | None = None
        if self._given.type:
            self._open(self._given.type)

    def _port_for(self, kind: str) -> CommandPort:
        return CommandPort(self._spec)

    def _open(self, kind: str) -> None:
        if self._publisher:  # a participant cannot have two types on one topic
            self._node.destroy_publisher(self._publisher)
        self._port = port = self._port_for(kind)
        self.msg_type = port.type
        self._publisher = self._node.create_publisher(port.type, port.topic, qos.RELIABLE)

    def _write(self, step: int, values: Array, clock: int) -> Any:
        assert self._port is not None
        return self._port.write(values, clock)
