"""Periodic announcements of one process's agents, on the topic `roster`.

From these a monitor discovers guests, and members whose models are not in its file.
"""

from __future__ import annotations

from collections.abc import Callable

from rclpy.node import Node
from rclpy.publisher import Publisher

from dmpc_ros import msg
from dmpc_ros.nodes import qos

_MIN_INTERVAL, _MAX_INTERVAL = 0.05, 1.0  # seconds between announcements, at first and at last
_GROWTH = 1.1


class Roster:
    """A `Task` that makes each agent announce itself, at growing intervals."""

    def __init__(self, namespace: str) -> None:
        self.wake_at: float | None = 0.0
        self._topic, self._publisher, self._gap = f"{namespace}/roster", None, _MIN_INTERVAL
        self.announcers: list[Callable[[], None]] = []  # one for each agent

    def publisher(self, node: Node) -> Publisher:
        """Return the process's shared `roster` publisher, creating it on `node` at first use."""
        self._publisher = self._publisher or node.create_publisher(
            msg.Dual, self._topic, qos.FAN_IN
        )
        return self._publisher

    def poll(self, now: float) -> None:
        self._gap = min(_GROWTH * self._gap, _MAX_INTERVAL)
        self.wake_at = now + max(self._gap, _MIN_INTERVAL * len(self.announcers))
        for announce in self.announcers:
            announce()
