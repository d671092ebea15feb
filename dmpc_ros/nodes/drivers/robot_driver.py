"""The driver of a mobile base: reads odometry or a pose, and sends `Twist` or `TwistStamped`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from geometry_msgs.msg import Twist
from rclpy.node import Node

from dmpc_ros.nodes.drivers.driver import Driver, Wiring
from dmpc_ros.nodes.drivers.outlets import PortOutlet
from dmpc_ros.nodes.drivers.ports import CommandPort, Sensor
from dmpc_ros.nodes.drivers.robot_ports import TWISTS, PosePort, in_body_frame, twist_port
from dmpc_ros.scenario.floor.robots import USUAL_IO
from dmpc_ros.scenario.plants.robot import robot_of
from dmpc_ros.scenario.signal_types import Port
from dmpc_ros.scenario.types import AgentSpec, Array


class TwistOutlet(PortOutlet):
    """Publishes twists. Unless `io` gives a type, it waits for a subscriber and uses its type."""

    def __init__(self, node: Node, spec: AgentSpec) -> None:
        self._kind = ""  # the name of the publisher's type
        super().__init__(node, spec)
        if not self._kind:
            self.msg_type = Twist

    def match(self) -> None:
        if not self._given.type and not self.get_subscription_count():
            found = self._node.get_subscriptions_info_by_topic(self._given.topic)
            kinds = [kind for kind in TWISTS if any(each.topic_type == kind for each in found)]
            if kinds and self._kind not in kinds:
                self._open(kinds[0])

    def _port_for(self, kind: str) -> CommandPort:
        self._kind = kind
        return twist_port(self._spec, kind)


class RobotDriver(Driver):
    """Reads `odom` and sends `cmd_vel`, unless `io` names other topics."""

    strict, sensor, outlet = True, PosePort, TwistOutlet

    def __init__(self, spec: AgentSpec, wiring: Wiring) -> None:
        super().__init__(self.with_defaults(spec), wiring)
        self._on_frame, self._heading = wiring.on_frame, 0.0
        self._needs_body_frame = not robot_of(spec).differential

    @staticmethod
    def with_defaults(spec: AgentSpec) -> AgentSpec:
        state, command = (Port(*USUAL_IO[side]) for side in ("state", "command"))
        io = replace(spec.io, state=spec.io.state or state, command=spec.io.command or command)
        return replace(spec, io=io)

    @staticmethod
    def check_command(spec: AgentSpec) -> None:
        for kind in [spec.io.command.type] if spec.io.command and spec.io.command.type else TWISTS:
            twist_port(spec, kind)

    @staticmethod
    def timeout(spec: AgentSpec, period: float) -> float:
        return max(robot_of(spec).watchdog, Driver.timeout(spec, period))

    def send(self, step: int, values: Array) -> None:
        turned = in_body_frame(values, self._heading) if self._needs_body_frame else values
        super().send(step, turned)

    def _read(self, sensor: Sensor, message: Any) -> dict[int, float]:
        pose = sensor.read(message)
        if abs(pose.get(2, self._heading)) < 1e9:
            self._heading = pose.get(2, self._heading)
        self._on_frame(getattr(getattr(message, "header", None), "frame_id", ""))
        return pose
