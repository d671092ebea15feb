"""Listens to `tf` and `tf_static`, and keeps the tree of frames."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.subscription import Subscription

from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.drivers.driver import Wiring
from dmpc_ros.nodes.drivers.fields import message_type
from dmpc_ros.runtime.robot.frames import FrameTree, Link
from dmpc_ros.runtime.robot.transform import Transform
from dmpc_ros.scenario.reading.errors import quoted
from dmpc_ros.scenario.sections.io import TF_MESSAGE


def transform_of(place: Any, turn: Any) -> Transform:
    """Return the transform of a point or vector, and a quaternion. Raise ValueError if bad."""
    return Transform.of((place.x, place.y, place.z), (turn.x, turn.y, turn.z, turn.w))


class TfListener:
    """Fills `tree` from `topic` plus `_static`. Raises ValueError without `tf2_msgs`."""

    def __init__(self, wiring: Wiring, topic: str) -> None:
        self._wiring, self._topic, self._type = wiring, topic, message_type(TF_MESSAGE)
        home = wiring.node.get_namespace().strip("/")
        self.tree = FrameTree((f"{home}/", f"{home.rpartition('/')[2]}/"))
        hear = partial(self._take, f"{topic}_static", static=True)
        wiring.node.create_subscription(self._type, f"{topic}_static", hear, qos.STATIC_FRAMES)

    def follow(self, on_news: Callable[[], None]) -> Subscription:
        """Listen to the transforms that move too, and call `on_news` after each message."""

        def hear(message: Any) -> None:
            self._take(self._topic, message, static=False)
            on_news()

        return self._wiring.node.create_subscription(self._type, self._topic, hear, qos.SENSOR)

    def _take(self, topic: str, message: Any, static: bool) -> None:
        clock = self._wiring.session.clock()
        for each in message.transforms:
            parent, child = each.header.frame_id, each.child_frame_id
            try:
                transform = transform_of(each.transform.translation, each.transform.rotation)
                stamp = None if static else convert.stamp_of(each) or clock
                self.tree.add(Link(parent, child, transform, stamp, clock))
            except ValueError as error:
                self._wiring.warn(
                    f"ignoring a transform from {quoted(parent)} to {quoted(child)} on {topic}:"
                    f" {error}"
                )
