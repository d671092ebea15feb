"""Relays received forecasts between the fleet's processes.

So a message that reached one process reaches all, and a late starter can request earlier ones. A
replay is a `Forecast` with its original stamp, and its agent's name (if any) in `frame_id`.
"""

from __future__ import annotations

from collections.abc import Callable

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Empty

from dmpc_ros import msg
from dmpc_ros.nodes import convert
from dmpc_ros.runtime.signals.heard import MOST_KEPT, ForecastLog, Received

HEARD, WANTED = "signals_heard", "signals_wanted"

_ASK_AGAIN = 4.0  # seconds until a second request, in case discovery lost a message
_MOST_DEPTH = 4000


class Replay:
    """Relays forecasts only at each `flush`, so a fast topic costs no more than a slow one."""

    def __init__(
        self,
        node: Node,
        namespace: str,
        log: ForecastLog,
        signals: int,
        hear: Callable[[msg.Forecast], None],
    ) -> None:
        """`signals` is the number of signals, the fleet's and all agents' together."""
        self._log = log
        self._sent: set[Received] = set()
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

    def skip(self, heard: Received) -> None:
        """Do not relay this forecast, since it came from another process's replay."""
        self._sent.add(heard)

    def flush(self, age: float, settling: bool) -> None:
        """Relay new forecasts, or all after a request. `age` is this process's, in seconds."""
        if age > _ASK_AGAIN and not self._asked_again:
            self._asked_again = True
            self._requests.publish(Empty())
        # Hold back unstamped ones at start-up: our arrival time would renew their timeouts.
        ready = [each for each in self._log if not (each.undated and settling)]
        for each in ready:
            if each not in self._sent:
                message = convert.forecast_to_ros(each.forecast, each.stamp)
                message.header.frame_id = each.agent or ""
                self._replays.publish(message)
        self._sent = set(ready)
