"""The `AgentRunner` of a robot, which adds topics for goals, paths and its reservation."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Point32, PolygonStamped, PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node

from dmpc_ros import msg
from dmpc_ros.agent.messages import Status
from dmpc_ros.floor.robot import RobotAgent
from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.agent.duals import Wire
from dmpc_ros.nodes.agent.moves import move_from_ros, move_to_ros
from dmpc_ros.nodes.agent.runner import AgentRunner
from dmpc_ros.scenario.reading.errors import quoted


class RobotRunner(AgentRunner):
    """Runs a robot's agent. Goals and paths are assumed to be in the same frame as its poses."""

    wire = Wire(
        msg.Move, "move", lambda: partial(move_to_ros, out=msg.Move()), lambda: move_from_ros
    )

    def __init__(self, node: Node, **named: Any) -> None:
        super().__init__(node, **named)
        self._frame = ""
        self._outlines = node.create_publisher(PolygonStamped, "reservation", 1)
        node.create_subscription(PoseStamped, "goal_pose", self._on_goal, qos.RELIABLE)
        node.create_subscription(Path, "path", self._on_path, qos.RELIABLE)

    def set_frame(self, frame: str) -> None:
        self._frame = frame.removeprefix("/")
        if isinstance(self._agent, RobotAgent):
            self._agent.set_frame(self._frame)

    def report(self, status: Status) -> None:
        """Publish a step's status, and the reservation: the region that the robot must stay in."""
        super().report(status)
        corners = self._agent.outline() if isinstance(self._agent, RobotAgent) else None
        if corners is not None:
            message = PolygonStamped()
            message.header.stamp, message.header.frame_id = convert.stamp(), self._frame or "map"
            message.polygon.points = [Point32(x=x, y=y) for x, y in corners.tolist()]
            self._outlines.publish(message)

    def _on_goal(self, message: PoseStamped) -> None:
        self._check_frame("a goal", message.header.frame_id)
        try:
            self.set_target({"x": message.pose.position.x, "y": message.pose.position.y})
        except ValueError as error:
            self._log.warn_once(f"ignoring a goal: {error}")

    def _on_path(self, message: Path) -> None:
        self._check_frame("a path", message.header.frame_id)
        points = np.array([(each.pose.position.x, each.pose.position.y) for each in message.poses])
        if isinstance(agent := self._agent or self._idle, RobotAgent):
            try:
                agent.follow(points)
            except ValueError as error:
                self._log.warn_once(f"ignoring a path: {error}")

    def _check_frame(self, what: str, frame: str) -> None:
        if frame and self._frame and frame.removeprefix("/") != self._frame:
            self._log.warn_once(
                f"{what} has the frame_id {quoted(frame)}, and the poses {quoted(self._frame)}."
                " Nothing is transformed, so they are taken to be one frame"
            )
