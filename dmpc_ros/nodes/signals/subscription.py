"""Subscribes to a topic with the strongest QoS that its publishers offer."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from dmpc_ros.nodes.session import Session
from dmpc_ros.runtime.signals.heard import Delivery

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks  # type: ignore[no-redef,unused-ignore]

_DEPTH = 128  # forecasts of many signals share a topic
_PROFILES = {
    Delivery.BEST_EFFORT: QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT),
    Delivery.RELIABLE: QoSProfile(depth=_DEPTH),
    Delivery.LATCHED: QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL),
}


class AnySubscription:
    """Always reads best effort, and also reliably or transient local while a publisher offers it.

    A subscription that requests more than is offered makes the publisher warn of incompatible QoS.
    """

    def __init__(
        self,
        session: Session,
        node: Node,
        kind: type,
        topic: str,
        hear: Callable[[Delivery, Any], None],
        *,
        reliable: bool,
    ) -> None:
        """`reliable`: read reliably before any publisher appears, so no first message is lost."""
        self._session, self._node = session, node
        self._kind, self._topic, self._hear, self._expects = kind, topic, hear, reliable
        first = node.create_subscription(kind, topic, self._on_any, _PROFILES[Delivery.BEST_EFFORT])
        self.topic = first.topic_name  # as remapped
        self._readers: dict[Delivery, Subscription] = {}
        self.match()

    def match(self) -> None:
        """Create or destroy the optional subscriptions to match the current publishers' QoS."""
        offers = [each.qos_profile for each in self._node.get_publishers_info_by_topic(self.topic)]
        reliable = [each for each in offers if each.reliability == ReliabilityPolicy.RELIABLE]
        latched = any(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in reliable)
        self._keep(Delivery.RELIABLE, bool(reliable) if offers else self._expects)
        self._keep(Delivery.LATCHED, latched)

    def _on_any(self, message: object) -> None:
        latched = Delivery.LATCHED in self._readers
        self._hear(Delivery.BESIDE_LATCHED if latched else Delivery.BEST_EFFORT, message)

    def _keep(self, way: Delivery, wanted: bool) -> None:
        if wanted == (way in self._readers):
            return
        if wanted:
            self._readers[way] = self._node.create_subscription(
                self._kind,
                self._topic,
                partial(self._hear, way),
                _PROFILES[way],
                event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            )
        else:
            self._node.destroy_subscription(self._readers.pop(way))
        self._session.resubscribe()
