"""The `AgentRunner` of a robot, which adds goals, paths, a map, a laser and its reservation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Point32, PolygonStamped, PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node

from dmpc_ros import msg
from dmpc_ros.agent.messages import Status
from dmpc_ros.floor.robot import RobotAgent
from dmpc_ros.floor.view import RobotView
from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.agent.duals import Wire
from dmpc_ros.nodes.agent.moves import move_from_ros, move_to_ros
from dmpc_ros.nodes.agent.robot.map_topic import MapTopic
from dmpc_ros.nodes.agent.robot.navigator import Navigator, action_type
from dmpc_ros.nodes.agent.robot.places import Places
from dmpc_ros.nodes.agent.runner import AgentRunner
from dmpc_ros.nodes.drivers.driver import Driver
from dmpc_ros.nodes.drivers.robot.driver import RobotDriver
from dmpc_ros.nodes.session import Session
from dmpc_ros.scenario.types import Array


class RobotRunner(AgentRunner):
    """Runs a robot's agent. The latest goal counts, whichever way it came."""

    wire = Wire(
        msg.Move, "move", lambda: partial(move_to_ros, out=msg.Move()), lambda: move_from_ros
    )

    def __init__(self, node: Node, *, session: Session, view: RobotView, **named: Any) -> None:
        super().__init__(node, session=session, view=view, **named)
        self._robot, self._now, warn = view.robot, session.clock, self._log.warn_once
        self._places = Places(session.clock, warn)
        self._driver: RobotDriver | None = None
        self._outlines = node.create_publisher(PolygonStamped, "reservation", 1)
        node.create_subscription(PoseStamped, "goal_pose", self._on_goal, qos.RELIABLE)
        node.create_subscription(Path, "path", self._on_path, qos.RELIABLE)
        topic = view.floor.map_topic
        self._map = None if topic is None else MapTopic(node, topic, self._places, warn)
        self._navigator: Navigator | None = None
        if (kind := action_type()) is not None:
            self._navigator = Navigator(
                session.node("navigator", view.name, served=False),
                kind,
                go=self._navigate,
                stop=partial(self._follow, np.zeros((0, 2))),
                warn=warn,
                speed=view.robot.speed[1],
            )
            self.tasks.append(self._navigator.server)

    def connect(self, driver: Driver) -> None:
        assert isinstance(driver, RobotDriver)
        self._driver, self._places.tree = driver, driver.tree

    def set_frame(self, frame: str) -> None:
        self._places.frame = frame.removeprefix("/")
        if isinstance(self._agent, RobotAgent):
            self._agent.set_frame(self._places.frame)

    def sense(self, moment: int) -> None:
        if self._driver is not None and isinstance(self._agent, RobotAgent):
            scan = self._driver.take_scan(moment)
            if scan is not None:
                self._agent.see(scan)

    def set_target(self, values: Mapping[str, float]) -> None:
        self._aim(values)
        self._abort("a new goal has replaced it")

    def crash(self) -> None:
        super().crash()
        self._abort("the agent has crashed")

    def close(self) -> None:
        super().close()
        self._abort("the agent was stopped")
        if self._navigator is not None:
            self._navigator.server.close()

    def report(self, status: Status) -> None:
        """Publish a step's status, the action's feedback, and the region that it must stay in."""
        super().report(status)
        if not isinstance(agent := self._agent, RobotAgent):
            return
        if self._map is not None:
            self._map.offer(agent, self.period)
        if self._navigator is not None and self._navigator.active:
            self._navigator.update(self._pose(status.state), agent.progress, self.period)
        if (corners := agent.outline()) is not None:
            message = PolygonStamped()
            message.header.stamp, message.header.frame_id = convert.stamp(), self._frame
            message.polygon.points = [Point32(x=x, y=y) for x, y in corners.tolist()]
            self._outlines.publish(message)

    @property
    def _frame(self) -> str:
        return self._places.frame or "map"

    def _pose(self, state: Array) -> PoseStamped:
        message = PoseStamped()
        message.header.stamp, message.header.frame_id = convert.stamp(self._now()), self._frame
        place, turn = message.pose.position, message.pose.orientation
        place.x, place.y, heading = state.tolist()
        turn.z, turn.w = math.sin(heading / 2), math.cos(heading / 2)
        return message

    def _on_goal(self, message: PoseStamped) -> None:
        try:
            self.set_target(self._places.goal(message, self._robot.goal_heading))
        except ValueError as error:
            self._log.warn_once(f"ignoring a goal: {error}")

    def _on_path(self, message: Path) -> None:
        try:
            self._follow(self._places.path(message))
        except ValueError as error:
            self._log.warn_once(f"ignoring a path: {error}")
        else:
            self._abort("a path has replaced it" if message.poses else "an empty path stopped it")

    def _navigate(self, message: PoseStamped) -> None:
        if (self._agent or self._idle) is None:
            raise ValueError("the agent is down")
        self._aim(self._places.goal(message, self._robot.differential))

    def _aim(self, values: Mapping[str, float]) -> None:
        super().set_target(values)
        if values and "heading" not in values:
            self._targets.pop("heading", None)

    def _follow(self, points: Array) -> None:
        if isinstance(agent := self._agent or self._idle, RobotAgent):
            agent.follow(points)
            self._targets.clear()

    def _abort(self, why: str) -> None:
        if self._navigator is not None:
            self._navigator.abort(why)
