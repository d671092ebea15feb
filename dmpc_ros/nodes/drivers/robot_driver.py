"""The driver of a mobile base: reads odometry or a pose, and sends `Twist` or `TwistStamped`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from geometry_msgs.msg import Twist
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher

from dmpc_ros.nodes import qos
from dmpc_ros.nodes.drivers.driver import Driver, Wiring
from dmpc_ros.nodes.drivers.ports import CommandPort, Sensor
from dmpc_ros.nodes.drivers.robot_ports import TWISTS, PosePort, in_body_frame, twist_port
from dmpc_ros.scenario.floor.robots import USUAL_IO
from dmpc_ros.scenario.plants.robot import robot_of
from dmpc_ros.scenario.signal_types import Port
from dmpc_ros.scenario.types import AgentSpec, Array, Io


class TwistPublisher:
    """A publisher proxy. Unless `io` gives a type, it waits for a subscriber and uses its type."""

    def __init__(self, node: Node, spec: AgentSpec) -> None:
        assert spec.io.command is not None
        self._node, self._spec, self._given = node, spec, spec.io.command
        self._publisher: Publisher = None
        self._kind = ""  # its type's name
        self.port: CommandPort | None = None
        self.topic_name: str = node.resolve_topic_name(self._given.topic)
        self.msg_type: Any = Twist
        if self._given.type:
            self._open(self._given.type)

    def get_subscription_count(self) -> int:
        """Return the number of matched subscribers, or 0 before the publisher exists."""
        return int(self._publisher.get_subscription_count()) if self._publisher else 0

    def match_type(self) -> None:
        """Switch to a subscriber's twist type, if `io` gives no type and no subscriber matches."""
        if self._given.type or self.get_subscription_count():
            return
        found = self._node.get_subscriptions_info_by_topic(self._given.topic)
        kinds = [kind for kind in TWISTS if any(each.topic_type == kind for each in found)]
        if kinds and self._kind not in kinds:
            self._open(kinds[0])

    def publish(self, message: Any) -> None:
        """Send a command of `msg_type`."""
        self._publisher.publish(message)

    def wait_for_all_acked(self, timeout: Duration) -> None:
        """Wait up to `timeout` for reliable subscribers to acknowledge the last command."""
        if self._publisher:
            self._publisher.wait_for_all_acked(timeout)

    def _open(self, kind: str) -> None:
        if self._publisher:  # a participant cannot have two types on one topic
            self._node.destroy_publisher(self._publisher)
        self._kind, self.port = kind, twist_port(self._spec, kind)
        self.msg_type = self.port.type
        self._publisher = self._node.create_publisher(
            self.msg_type, self._given.topic, qos.RELIABLE
        )


class RobotDriver(Driver):
    """Reads `odom` and sends `cmd_vel`, unless `io` names other topics."""

    strict, sensor = True, PosePort

    def __init__(self, spec: AgentSpec, wiring: Wiring) -> None:
        spec = self.with_defaults(spec)
        super().__init__(replace(spec, io=Io(state=spec.io.state)), wiring)
        self.commands = TwistPublisher(wiring.node, spec)
        self._on_frame, self._heading = wiring.on_frame, 0.0
        self._needs_body_frame = not robot_of(spec).differential

    @staticmethod
    def with_defaults(spec: AgentSpec) -> AgentSpec:
        state, command = (Port(*USUAL_IO[side]) for side in ("state", "command"))
        return replace(spec, io=Io(spec.io.state or state, spec.io.command or command))

    @staticmethod
    def check_command(spec: AgentSpec) -> None:
        for kind in [spec.io.command.type] if spec.io.command and spec.io.command.type else TWISTS:
            twist_port(spec, kind)

    def send(self, step: int, values: Array) -> None:
        self.commands.match_type()
        if self.commands.port is not None:
            values = in_body_frame(values, self._heading) if self._needs_body_frame else values
            self.commands.publish(self.commands.port.write(values, self._session.clock()))

    def _read(self, sensor: Sensor, message: Any) -> dict[int, float]:
        pose = sensor.read(message)
        if abs(pose.get(2, self._heading)) < 1e9:
            self._heading = pose.get(2, self._heading)
        self._on_frame(getattr(getattr(message, "header", None), "frame_id", ""))
        return pose
