"""The driver of a mobile base: reads a pose and a laser, and sends `Twist` or `TwistStamped`."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from geometry_msgs.msg import Twist
from rclpy.node import Node
from rclpy.subscription import Subscription

from dmpc_ros.nodes.drivers.driver import Driver, Wiring
from dmpc_ros.nodes.drivers.fields import message_type
from dmpc_ros.nodes.drivers.outlets import PortOutlet
from dmpc_ros.nodes.drivers.ports import CommandPort, Sensor
from dmpc_ros.nodes.drivers.robot.ports import TWISTS, PosePort, in_body_frame, twist_port
from dmpc_ros.nodes.drivers.robot.tf import TfListener
from dmpc_ros.runtime.commands.carriers import Carrier
from dmpc_ros.runtime.robot.frames import ChainError, FrameTree
from dmpc_ros.scenario.floor.robots import USUAL_IO
from dmpc_ros.scenario.plants.robot import robot_of
from dmpc_ros.scenario.signal_types import Port
from dmpc_ros.scenario.types import AgentSpec, Array

if TYPE_CHECKING:
    from dmpc_ros.floor.laser.scan import Scan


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
        self._on_frame, self._heading = wiring.on_frame, 0.0
        self._needs_body_frame = not robot_of(spec).differential
        self._frames = spec.io.state.frames if spec.io.state else None
        self._body = self._frames[1] if self._frames else "base_link"
        self.tree: FrameTree | None = None  # if the pose comes from tf
        super().__init__(self.with_defaults(spec), wiring)
        self._laser = None
        if spec.io.scan is not None:
            from dmpc_ros.nodes.drivers.robot.laser import Laser  # only this needs sensor_msgs

            mounts = self.tree
            if mounts is None:
                with contextlib.suppress(ValueError):  # without tf2_msgs
                    mounts = TfListener(wiring, "tf").tree
            self._laser = Laser(wiring, spec.io.scan.topic, mounts)

    @staticmethod
    def with_defaults(spec: AgentSpec) -> AgentSpec:
        state, command = (Port(*USUAL_IO[side]) for side in ("state", "command"))
        io = replace(spec.io, state=spec.io.state or state, command=spec.io.command or command)
        return replace(spec, io=io)

    @classmethod
    def check_state(cls, spec: AgentSpec) -> None:
        if spec.io.state is not None and spec.io.state.frames:
            message_type(spec.io.state.type)
        else:
            super().check_state(spec)

    @staticmethod
    def check_command(spec: AgentSpec) -> None:
        for kind in [spec.io.command.type] if spec.io.command and spec.io.command.type else TWISTS:
            twist_port(spec, kind)

    @staticmethod
    def carriers(spec: AgentSpec) -> list[Carrier]:
        return []  # a robot has no share, and its fields are in the body frame

    @staticmethod
    def timeout(spec: AgentSpec, period: float) -> float:
        return max(robot_of(spec).watchdog, Driver.timeout(spec, period))

    def send(self, step: int, values: Array) -> None:
        turned = in_body_frame(values, self._heading) if self._needs_body_frame else values
        super().send(step, turned)

    def take_scan(self, moment: int) -> Scan | None:
        """Return the laser's newest scan, if it is new, with its age at this ROS time."""
        return None if self._laser is None else self._laser.take(self._body, moment)

    def missing_reading(self) -> str | None:
        if self.tree is not None and self._frames is not None:
            try:
                self.tree.locate(*self._frames, self._session.clock())
            except ChainError as error:
                return str(error)
        return None

    def _subscribe(self, spec: AgentSpec, wiring: Wiring) -> Subscription:
        if spec.io.state is None or self._frames is None:
            return super()._subscribe(spec, wiring)
        listener = TfListener(wiring, spec.io.state.topic)
        self.tree = listener.tree
        self._on_frame(self._frames[0])
        return listener.follow(partial(self._locate, listener.tree, *self._frames))

    def _locate(self, tree: FrameTree, floor: str, body: str) -> None:
        clock, self.readings.heard = self._session.clock(), True
        with contextlib.suppress(ChainError):  # `missing_reading` tells of it
            pose, stamp = tree.locate(floor, body, clock)
            values = dict(enumerate(pose.planar))
            self.readings.store(values, stamp, clock)
            self._heading = values[2]
            self._on_frame(floor)

    def _read(self, sensor: Sensor, message: Any) -> dict[int, float]:
        pose = sensor.read(message)
        if abs(pose.get(2, self._heading)) < 1e9:
            self._heading = pose.get(2, self._heading)
        self._on_frame(getattr(getattr(message, "header", None), "frame_id", ""))
        self._body = getattr(message, "child_frame_id", "") or self._body
        return pose
