"""Listens to a robot's laser, and hands over each new scan in the body frame."""

from __future__ import annotations

import numpy as np
from rclpy.subscription import Subscription
from sensor_msgs.msg import LaserScan

from dmpc_ros.floor.laser.scan import Scan
from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.drivers.driver import Wiring
from dmpc_ros.runtime.readings import SECOND
from dmpc_ros.runtime.robot.beams import Sweep, body_scan
from dmpc_ros.runtime.robot.frames import ChainError, FrameTree
from dmpc_ros.runtime.robot.transform import IDENTITY, Transform
from dmpc_ros.scenario.reading.errors import quoted

_DISCOVERY = 3 * SECOND  # for which scans wait for the transform that places the laser
_OTHER_EPOCH = 365 * 86_400 * SECOND


class Laser:
    """Keeps the newest scan. Without a `tree`, the laser is at the robot's centre."""

    def __init__(self, wiring: Wiring, topic: str, tree: FrameTree | None) -> None:
        self._clock, self._warn, self._tree = wiring.session.clock, wiring.warn, tree
        self._newest: LaserScan | None = None
        self._stamp = self._taken_at = 0
        self._first_at: int | None = None
        self._mounts: dict[str, Transform] = {}  # the last one known, by the scan's frame
        self._scans: Subscription = wiring.node.create_subscription(
            LaserScan, topic, self._on_scan, qos.NEWEST
        )

    def take(self, body: str, moment: int) -> Scan | None:
        """Return the newest scan, once. Its age is that at `moment`, in ROS nanoseconds."""
        message, self._newest = self._newest, None
        if message is None or (mount := self._mount(body, message.header.frame_id)) is None:
            return None
        sweep = Sweep(
            message.angle_min,
            message.angle_increment,
            message.range_min,
            message.range_max,
            np.array(message.ranges, dtype=float),
        )
        try:
            return body_scan(sweep, mount, max(moment - self._taken_at, 0) / SECOND)
        except ValueError as error:
            self._warn(f"ignoring a scan on {self._scans.topic_name}: {error}")
            return None

    def _on_scan(self, message: LaserScan) -> None:
        stamp, clock = convert.stamp_of(message), self._clock()
        if stamp and stamp == self._stamp:  # a driver that hangs may repeat itself
            return
        believed = stamp != 0 and clock - stamp < _OTHER_EPOCH
        if stamp and clock and abs(clock - stamp) > SECOND:
            self._warn(
                f"the stamps on {self._scans.topic_name} are over 1 s"
                f" {'behind' if stamp < clock else 'ahead of'} our clock: synchronise the laser's"
                " clock with ours, or give both the same use_sim_time"
            )
        self._newest, self._stamp = message, stamp
        self._taken_at = min(stamp, clock) if believed else clock

    def _mount(self, body: str, frame: str) -> Transform | None:
        if self._tree is None or not frame:
            return IDENTITY
        clock = self._clock()
        if self._first_at is None or clock < self._first_at:
            self._first_at = clock
        try:
            self._mounts = {frame: self._tree.lookup(body, frame, clock)}
        except ChainError as error:
            if frame in self._mounts or clock - self._first_at < _DISCOVERY:
                return self._mounts.get(frame)
            self._warn(
                f"the laser {quoted(frame)} is taken to be at the robot's centre, facing forward,"
                f" since {error}"
            )
        return self._mounts.get(frame, IDENTITY)
