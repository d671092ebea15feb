"""The fleet's processes tell each other what they have heard of the signals.

So a message that reached one reaches all, and one that starts late can ask for the past. A replay
is a `Forecast` with the first stamp that it had, and in `frame_id` the agent that it is for.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Empty

from dmpc_ros import msg
from dmpc_ros.nodes import convert
from dmpc_ros.nodes.signals.heard import MOST_KEPT, Heard, HeardLog

HEARD, WANTED = "signals_heard", "signals_wanted"

_ASK_AGAIN = 4.0  # seconds; a message may have passed while its publisher was being discovered
_MOST_DEPTH = 4000


class Replay:
    """Sends at each `flush`, so a fast topic costs no more than a slow one."""

    def __init__(
        self,
        node: Node,
        namespace: str,
        log: HeardLog,
        signals: int,
        hear: Callable[[Any], None],
    ) -> None:
        """`signals` is how many the fleet and its agents have between them."""
        self._log = log
        self._sent: set[Heard] = set()
        self._asked_again = False
        latched = DurabilityPolicy.TRANSIENT_LOCAL
        whole = QoSProfile(depth=min(MOST_KEPT * signals, _MOST_DEPTH), durability=latched)
        last = QoSProfile(depth=1, durability=latched)
        heard, wanted = f"{namespace}/{HEARD}", f"{namespace}/{WANTED}"
        node.create_subscription(msg.Forecast, heard, hear, whole)
        node.create_subscription(Empty, wanted, lambda _: self._sent.clear(), last)
        self._replays = node.create_publisher(msg.Forecast, heard, whole)
        self._requests = node.create_publisher(Empty, wanted, last)
        self._requests.publish(Empty())

    def skip(self, heard: Heard) -> None:
        """Note that the others have this one already."""
        self._sent.add(heard)

    def flush(self, age: float, settling: bool) -> None:
        """Send what is new, or after a request, everything. `age` is that of this process."""
        if age > _ASK_AGAIN and not self._asked_again:
            self._asked_again = True
            self._requests.publish(Empty())
        # While another may yet tell when an undated one was sent, ours would renew its timeout.
        ready = [each for each in self._log if not (each.undated and settling)]
        for each in ready:
            if each not in self._sent:
                message = convert.forecast_to_ros(each.forecast, each.stamp)
                message.header.frame_id = each.agent or ""
                self._replays.publish(message)
        self._sent = set(ready)
