"""One node of a ring that passes messages in lock step and solves nothing.

Arguments: its place, the ring's size, the bytes of a message, and `executor` or `wait-set`.
It prints the seconds that a round took, in each of several bursts.
"""

from __future__ import annotations

import array
import json
import os
import sys
import time
from functools import partial
from itertools import pairwise
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import serialize_message
from std_msgs.msg import Float64MultiArray

from dmpc_ros.nodes import qos
from dmpc_ros.nodes.session import Session
from dmpc_ros.nodes.wait_set import BareWaiter
from dmpc_ros.runtime.transport import transport_settings

_WARM_UP, _BURST, _BURSTS = 200, 25, 40  # rounds, rounds, and bursts
_LAST = _WARM_UP + _BURST * _BURSTS
_REPEAT_AFTER = 0.1  # seconds; messages sent before discovery are lost


class Member:
    """Sends a round's message once it has both neighbours' of the round before."""

    def __init__(self, node: Any, place: int, size: int, message_bytes: int) -> None:
        self.times = [time.monotonic()]
        self._message = Float64MultiArray(data=[0.0])
        padding = (message_bytes - len(serialize_message(self._message))) // 8
        self._message.data = array.array("d", [0.0] * (1 + padding))
        self._heard = dict.fromkeys([(place - 1) % size, (place + 1) % size], -1.0)
        self._publisher = node.create_publisher(Float64MultiArray, f"n{place}", qos.BEST_EFFORT)
        for other in self._heard:
            hear = partial(self._hear, other)
            node.create_subscription(Float64MultiArray, f"n{other}", hear, qos.BEST_EFFORT)
        self.send()

    def send(self) -> None:
        """Publish the present round."""
        self._message.data[0] = len(self.times) - 1
        self._publisher.publish(self._message)
        self.sent_at = time.monotonic()

    def _hear(self, other: int, message: Any) -> None:
        self._heard[other] = max(self._heard[other], message.data[0])
        while len(self.times) - 1 <= min(*self._heard.values(), _LAST):
            self.times.append(time.monotonic())
            self.send()


def main(place: int, size: int, message_bytes: int, waiting: str) -> None:
    """Run the rounds, with the transport and quality of service that agents have."""
    os.environ.update(transport_settings(size, os.environ))
    session = Session()
    node = session.node(f"ring_{place}")
    member = Member(node, place, size, message_bytes)
    if waiting == "executor":
        executor = SingleThreadedExecutor(context=node.context)
        executor.add_node(node)
        serve = executor.spin_once
    else:
        serve = BareWaiter([node]).deliver
    while len(member.times) <= _LAST:
        serve(_REPEAT_AFTER)
        if time.monotonic() - member.sent_at >= _REPEAT_AFTER:
            member.send()
    marks = member.times[_WARM_UP : _LAST + 1 : _BURST]
    print(json.dumps([(b - a) / _BURST for a, b in pairwise(marks)]), flush=True)
    time.sleep(_REPEAT_AFTER)
    os._exit(0)  # Fast DDS now and then hangs when all leave at once


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), sys.argv[4])
