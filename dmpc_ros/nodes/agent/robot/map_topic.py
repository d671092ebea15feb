"""Takes a robot's map from a topic, and hands it to the agent outside its steps."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from geometry_msgs.msg import Quaternion
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from dmpc_ros.floor.robot import RobotAgent
from dmpc_ros.nodes import qos
from dmpc_ros.nodes.agent.robot.places import Places
from dmpc_ros.nodes.drivers.robot.tf import transform_of
from dmpc_ros.runtime.robot.frames import SILENCE, ChainError
from dmpc_ros.runtime.robot.transform import Transform
from dmpc_ros.runtime.robot.worker import Worker
from dmpc_ros.scenario.floor.maps import check_size, map_from_occupancy
from dmpc_ros.scenario.floor_types import Map

_LEVEL = 0.999  # the least cosine of a map's tilt


class MapTopic:
    """A bad map is ignored with a warning, and the robot keeps the one that it has."""

    def __init__(self, node: Node, topic: str, places: Places, warn: Callable[[str], None]) -> None:
        self._places, self._warn, self._worker = places, warn, Worker()
        self._topic = node.resolve_topic_name(topic)
        self._grid: OccupancyGrid | None = None  # the newest
        self._sent_to: RobotAgent | None = None  # who has been sent that
        self._waited = 0.0  # seconds for which its frame has been unknown
        self._refusals: deque[str] = deque()  # from the worker
        self._given: tuple[RobotAgent, Map] | None = None  # only the worker uses this
        node.create_subscription(OccupancyGrid, topic, self._on_grid, qos.LATCHED)

    def offer(self, agent: RobotAgent, period: float) -> None:
        """Call at each step. It starts the work on a map that this agent does not have yet."""
        while self._refusals:
            self._warn(f"ignoring a map on {self._topic}: {self._refusals.popleft()}")
        if self._grid is None or agent is self._sent_to:
            return
        try:
            frame = self._places.transform("the map", self._grid.header.frame_id)
        except ChainError as error:
            self._waited += period
            if self._waited > SILENCE:
                self._warn(f"the map on {self._topic} cannot be placed yet: {error}")
            return
        self._sent_to = agent
        self._worker.submit(partial(self._give, agent, self._grid, frame))

    def _on_grid(self, message: OccupancyGrid) -> None:
        self._grid, self._sent_to = message, None

    def _give(self, agent: RobotAgent, grid: OccupancyGrid, frame: Transform) -> None:
        try:
            new = map_from_ros(grid, frame)
            if self._given is None or self._given[0] is not agent or _differ(self._given[1], new):
                agent.set_map(new)
                self._given = agent, new
        except ValueError as error:
            self._refusals.append(str(error))


def map_from_ros(grid: OccupancyGrid, frame: Transform) -> Map:
    """Return the map of a grid whose own frame is at `frame`. Raise ValueError for a bad one."""
    info, turn = grid.info, grid.info.origin.orientation
    check_size(info.width, info.height)
    if len(grid.data) != info.width * info.height:
        raise ValueError(f"it has {len(grid.data):,} cells, and not {info.width} by {info.height}")
    unset = not any((turn.x, turn.y, turn.z, turn.w))
    origin = frame @ transform_of(info.origin.position, Quaternion(w=1.0) if unset else turn)
    if origin.rotation[2, 2] < _LEVEL:
        raise ValueError("it is tilted against the floor, or upside down")
    cells = np.asarray(grid.data, dtype=np.int8).reshape(info.height, info.width)
    # The message has only a float32, in which 0.05 is 0.05000000075.
    return map_from_occupancy(cells, float(f"{info.resolution:.7g}"), origin.planar)


def _differ(old: Map, new: Map) -> bool:
    same_place = (old.resolution, old.origin) == (new.resolution, new.origin)
    return not (same_place and np.array_equal(old.walls, new.walls))
