"""Brings goals, paths and maps from their own frame into that of the robot's poses."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PoseStamped, Quaternion
from nav_msgs.msg import Path

from dmpc_ros.nodes.drivers.robot.tf import transform_of
from dmpc_ros.runtime.robot.frames import FrameTree
from dmpc_ros.runtime.robot.transform import IDENTITY, Transform
from dmpc_ros.scenario.reading.errors import quoted
from dmpc_ros.scenario.types import Array


class Places:
    """Raises ValueError for what cannot be placed, and ChainError if tf is the reason."""

    def __init__(self, clock: Callable[[], int], warn: Callable[[str], None]) -> None:
        self._clock, self._warn = clock, warn
        self.frame = ""  # of the poses, once it is known
        self.tree: FrameTree | None = None  # if the poses come from tf

    def transform(self, what: str, frame: str) -> Transform:
        """Return where `frame` is now. Without tf, every frame is taken for that of the poses."""
        if frame and self.tree is not None:
            return self.tree.lookup(self.frame, frame, self._clock())
        if frame and self.frame and frame.removeprefix("/") != self.frame:
            self._warn(
                f"{what} has the frame_id {quoted(frame)}, and the poses {quoted(self.frame)}."
                " Nothing is transformed, so they are taken to be one frame"
            )
        return IDENTITY

    def goal(self, message: PoseStamped, heading: bool) -> dict[str, float]:
        """Return a goal as set-points, with or without its heading."""
        turn = message.pose.orientation if heading else Quaternion(w=1.0)
        given = transform_of(message.pose.position, turn)
        x, y, angle = (self.transform("a goal", message.header.frame_id) @ given).planar
        return {"x": x, "y": y, "heading": angle} if heading else {"x": x, "y": y}

    def path(self, message: Path) -> Array:
        """Return a path's (x, y) by row. Its poses' own frames count only if it has none."""
        frames = [message.header.frame_id or each.header.frame_id for each in message.poses]
        transforms = {frame: self.transform("a path", frame) for frame in set(frames)}
        places = (each.pose.position for each in message.poses)
        points = np.reshape([(p.x, p.y, p.z) for p in places], (-1, 3))
        if not np.isfinite(points).all():
            raise ValueError("its points are not all finite")
        moved = [transforms[frame].apply(p) for frame, p in zip(frames, points, strict=True)]
        return np.reshape(moved, (-1, 3))[:, :2]
