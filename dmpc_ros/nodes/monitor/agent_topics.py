"""The monitor's subscriptions: to the agents in its file, and to others once they show up."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from dmpc_ros import msg
from dmpc_ros.agent.exchange.guests import NAME
from dmpc_ros.nodes import qos
from dmpc_ros.nodes.session import Session
from dmpc_ros.runtime.monitor.fleet_status import FleetStatus
from dmpc_ros.scenario.reading import caps

Hear = Callable[[str, Any], None]

# Best effort: a reliable reader stalls for seconds after a loss, as if the agent had died.
_STATUS = QoSProfile(depth=64, reliability=ReliabilityPolicy.BEST_EFFORT)


class AgentTopics:
    """Follows the topic `roster`, and tells `fleet` of the guests that come and go."""

    def __init__(
        self,
        session: Session,
        node: Node,
        fleet: FleetStatus,
        topics: Sequence[tuple[type, str, Hear]],
    ) -> None:
        """`topics` lists (type, name, callback) for each topic to read from every agent."""
        self._session, self._node, self._fleet = session, node, fleet
        self._topics = topics
        self._subscriptions: dict[str, list[Subscription]] = {}
        self._new: set[str] = set()
        self._left: set[str] = set()
        node.create_subscription(msg.Dual, "roster", self._on_roster, qos.FAN_IN)
        for name in fleet.scenario.agents:
            self._subscribe(name)

    def resubscribe(self) -> list[str]:
        """Update the subscriptions, which is unsafe in a callback. Return the guests that left."""
        gone = [*self._left, *self._fleet.lost_guests()]
        for name in gone:
            self._fleet.forget(name)
            if name not in self._fleet.scenario.agents:
                for subscription in self._subscriptions.pop(name, ()):
                    self._node.destroy_subscription(subscription)
        for name in self._new - self._left:
            self._subscribe(name)
        if gone or self._new:
            self._session.resubscribe()
        self._new, self._left = set(), set()
        return gone

    def _subscribe(self, name: str) -> None:
        self._subscriptions[name] = [
            self._node.create_subscription(kind, f"{name}/{topic}", partial(hear, name), _STATUS)
            for kind, topic, hear in self._topics
        ]

    def _on_roster(self, message: msg.Dual) -> None:
        fleet, name = self._fleet, message.sender
        if name not in fleet.scenario.members:
            ours = message.fingerprint == fleet.scenario.contract.fingerprint
            full = name not in fleet.guests and len(fleet.guests) >= caps.AGENTS
            if full or not ours or not NAME.fullmatch(name):
                return
            if message.leaving:
                self._left.add(name)
                return
            self._left.discard(name)
            fleet.add_guest(name, message.links[: caps.HOSTS])
        if name not in self._subscriptions:
            self._new.add(name)
