"""The topics on which an agent exchanges each round's messages, with simulated loss and cuts."""

from __future__ import annotations

import random
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.publisher import Publisher

from dmpc_ros import msg
from dmpc_ros.agent.messages import ROLL_CALL, Message
from dmpc_ros.nodes import qos
from dmpc_ros.nodes.agent.dual_bytes import DualReader, DualWriter
from dmpc_ros.simulation.agents import View


class Wire(NamedTuple):
    """A message type, its topic name, and factories for its encoder and decoder."""

    type: Any
    topic: str
    writer: Callable[[], Callable[[Any], Any]]
    reader: Callable[[], Callable[[Any], Message | None]]  # one per topic; None if undecodable
    raw: bool = False  # whether the encoder and decoder work on serialised bytes


DUAL = Wire(msg.Dual, "dual", DualWriter, DualReader, raw=True)


class DualTopics:
    """An agent reads each neighbouring member's `dual`, and all its guests on its own `guests`.

    So a host needs no new subscription for a guest, and finds its guests again after a restart.
    """

    def __init__(
        self,
        node: Node,
        namespace: str,
        view: View,
        wire: Wire,
        seed: int,
        hear: Callable[[str, Message], None],
        roster: Publisher,
        warn_once: Callable[[str], None],
    ) -> None:
        """`hear` gets the topic's owner and the message. `seed` seeds the simulated loss."""
        self._hear, self._roster, self._warn_once = hear, roster, warn_once
        self._chance = random.Random(f"{seed} {view.name}")
        self.loss = 0.0  # the probability of dropping an incoming round's message
        self.cut: Collection[str] = ()  # the senders whose rounds are all dropped
        self._write = wire.writer()
        topics = [wire.topic, *(f"{namespace}/{host}/guests" for host in view.spec.joins)]
        self._publishers = [node.create_publisher(wire.type, t, qos.BEST_EFFORT) for t in topics]
        if wire is DUAL and not view.guest:
            heard = partial(self._on_message, view.name, DualReader(view.spec.max_guests))
            node.create_subscription(msg.Dual, "guests", heard, qos.FAN_IN, raw=wire.raw)
        for other in view.neighbours:
            heard = partial(self._on_message, other, wire.reader())
            topic = f"{namespace}/{other}/{wire.topic}"
            node.create_subscription(wire.type, topic, heard, qos.BEST_EFFORT, raw=wire.raw)

    def publish(self, own: Message) -> None:
        """Send a message to all neighbours."""
        message = self._write(own)
        for publisher in self._publishers:
            publisher.publish(message)

    def announce(self, view: View, leaving: bool = False) -> None:
        """Publish this agent's name, and a guest's hosts, to the monitors on `roster`."""
        message = msg.Dual(sender=view.name, step=ROLL_CALL, links=list(view.spec.joins))
        message.fingerprint, message.leaving = view.contract.fingerprint, leaving
        self._roster.publish(message)

    def _on_message(self, via: str, read: Callable[[Any], Message | None], taken: Any) -> None:
        if (message := read(taken)) is None:
            self._warn_once(f"dropping a message on a topic of {via}: it is not a Dual")
            return
        lost = message.sender in self.cut or (self.loss and self._chance.random() < self.loss)
        if not lost or message.step == ROLL_CALL:
            self._hear(via, message)
